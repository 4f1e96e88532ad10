"""The sections that decide the main job's numbers."""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictInt, model_validator

from srm_core.comparison.ranks import Ranking
from srm_core.estimation.parameters import EstimationOptions
from srm_core.estimation.variants import Dependence, Distribution, Grid, WindowType
from srm_core.market.index import ShareChanges
from srm_core.market.returns import ReturnKind
from srm_core.simulation import SimulationOptions
from warehouse.options import Choices, Confidence, Section

_GRID, _ESTIMATION, _SIMULATION = Grid(), EstimationOptions(), SimulationOptions()


class IndexSettings(Section):
    """The market index."""

    share_changes: ShareChanges = ShareChanges.PAPER
    """"neutral" absorbs a change in share count in the divisor, as index providers do, because a
    share issue is no return to anyone who held the index. "paper" lets it move the index."""
    weights: Literal["market_cap", "equal"] = "market_cap"
    """"market_cap", or "equal", which needs no share counts."""
    source: Literal["own", "external"] = "own"
    """The market of every variant and study: "own", or "external" for data/index."""
    max_gap: StrictInt = Field(60, ge=1)
    """Trading days without a quote after which an institution leaves the market."""


class GridSettings(Section):
    """The variants: every combination of these values."""

    dependences: Choices[Dependence] = _GRID.dependences
    """"independent" ties institutions to the market alone; "multivariate" uses all correlations."""
    distributions: Choices[Distribution] = _GRID.distributions
    """The law of the shocks."""
    window_types: Choices[WindowType] = _GRID.window_types
    """Equal weights over the period, or exponential weights with the period as centre of mass."""
    periods: Choices[Annotated[StrictInt, Field(ge=5, le=100_000)]] = _GRID.periods
    """Window lengths in trading days."""

    def build(self) -> Grid:
        return Grid(self.dependences, self.distributions, self.window_types, self.periods)

    @model_validator(mode="after")
    def _has_rivals(self) -> Self:
        if self.build().size < 2:
            raise ValueError("model risk needs at least two variants")
        return self


class EstimationSettings(Section):
    """How parameters are estimated."""

    returns: ReturnKind = ReturnKind.LOG
    """"log" or "simple" returns."""
    min_coverage: float = Field(_ESTIMATION.min_coverage, gt=0, le=1)
    """The share of a period's days on which an institution needs a return."""
    min_overlap: float = Field(_ESTIMATION.min_overlap, gt=0, le=1)
    """The share of a period's days on which both of a pair need a return."""
    nu_min: float = Field(_ESTIMATION.nu_min, gt=2)
    """The lowest degrees of freedom of Student's t."""
    nu_max: float = Field(_ESTIMATION.nu_max, gt=2, le=1e6)
    """The highest. Equal bounds fix the degrees of freedom."""

    def build(self) -> EstimationOptions:
        return EstimationOptions(**self.model_dump(exclude={"returns"}))

    @model_validator(mode="after")
    def _bounds_are_ordered(self) -> Self:
        if self.nu_min > self.nu_max:
            raise ValueError(f"nu_min = {self.nu_min} is above nu_max = {self.nu_max}")
        return self


class SimulationSettings(Section):
    """The Monte Carlo simulation."""

    draws: StrictInt = Field(_SIMULATION.draws, ge=1, le=10_000_000)
    """Draws per variant and day."""
    seed: StrictInt = _SIMULATION.seed
    """With the date and the institution's name, this decides every random number."""
    confidences: Choices[Confidence] = _SIMULATION.confidences
    """Confidence levels."""
    epsilon: float = Field(_SIMULATION.epsilon, gt=0, lt=0.25)
    """Half the width, in probability, of the bands on which ΔCoVaR conditions."""
    unit_variance: bool = _SIMULATION.unit_variance
    """Rescale t draws to a variance of 1."""
    drift: bool = _SIMULATION.drift
    """Add the mean return to the draws."""

    def build(self, returns: ReturnKind = ReturnKind.LOG) -> SimulationOptions:
        return SimulationOptions(**dict(self), returns=returns)

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        self.build()
        return self


class BucketSettings(Section):
    """Capital buckets."""

    count: StrictInt = Field(6, ge=2, le=100)
    """The number of buckets, of equal size by rank."""
    rank: Ranking = Ranking.LOSS
    """"loss" ranks a gain as the safest. "magnitude", the paper's rule, ranks it as a loss of the
    same size. Every rank in the studies follows this."""
