"""The sections that decide the main job's numbers."""

from typing import Self

from pydantic import Field, StrictInt, model_validator

from assets.options import KeysOf, options_from
from srm_core.comparison.ranks import Ranking
from srm_core.estimation.parameters import EstimationOptions
from srm_core.estimation.variants import Grid
from srm_core.market.panel import IndexChoices
from srm_core.market.returns import ReturnKind
from srm_core.simulation import SimulationOptions
from warehouse.options import Section


class IndexSettings(KeysOf[IndexChoices], Section):
    """The market index."""

    def build(self) -> IndexChoices:
        return options_from(self, IndexChoices)


class GridSettings(KeysOf[Grid], Section):
    """The variants: every combination of these values."""

    def build(self) -> Grid:
        return options_from(self, Grid)

    @model_validator(mode="after")
    def _has_rivals(self) -> Self:
        if self.build().size < 2:
            raise ValueError("model risk needs at least two variants")
        return self


class EstimationSettings(KeysOf[EstimationOptions], Section):
    """How parameters are estimated."""

    returns: ReturnKind = ReturnKind.LOG
    """The returns that the variants model: "log" or "simple"."""

    def build(self) -> EstimationOptions:
        return options_from(self, EstimationOptions)

    def model_post_init(self, _context: object) -> None:
        """It precedes the library's check, whose message also speaks of an infinite ν."""
        if self.nu_min > self.nu_max:
            raise ValueError(f"nu_min = {self.nu_min} is above nu_max = {self.nu_max}")


class SimulationSettings(KeysOf[SimulationOptions], Section):
    """The Monte Carlo simulation."""

    def build(self, returns: ReturnKind = ReturnKind.LOG) -> SimulationOptions:
        return options_from(self, SimulationOptions, returns=returns)


class BucketSettings(Section):
    """Capital buckets."""

    count: StrictInt = Field(6, ge=2, le=100)
    """The number of buckets, of equal size by rank."""
    rank: Ranking = Ranking.LOSS
    """How institutions are ranked, in the studies too. "loss" ranks a gain as the safest.
    "magnitude", the paper's rule, ranks it as a loss of the same size."""
