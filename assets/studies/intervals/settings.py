"""The `[intervals]` section."""

from typing import Annotated, Self

from pydantic import Field, StrictInt, model_validator

from assets.study import Study
from srm_core.estimation.variants import Dependence, Distribution, Grid, WindowType
from srm_core.intervals import BootstrapOptions
from warehouse.options import Choices, Section

_DEFAULT = BootstrapOptions()


class IntervalsSettings(Section):
    """The study `intervals`: a block bootstrap of rolling windows, on month ends."""

    dependences: Choices[Dependence] = (Dependence.INDEPENDENT,)
    """The variants that get intervals are all combinations of this and the next two."""
    distributions: Choices[Distribution] = tuple(Distribution)
    """The law of the shocks."""
    periods: Choices[Annotated[StrictInt, Field(ge=5, le=100_000)]] = (250,)
    """Lengths of the rolling window, in trading days."""
    level: float = Field(0.95, gt=0, lt=1)
    """The intervals' nominal coverage."""
    replicates: StrictInt = Field(_DEFAULT.replicates, ge=2, le=100_000)
    """Resamples per month end. One less than a round number makes the percentiles exact."""
    block: StrictInt = Field(_DEFAULT.block, ge=1)
    """Consecutive trading days that are drawn together. With 1, days count as independent, and
    intervals are for the window's own level of volatility instead of the long run's."""

    def grids(self) -> list[Grid]:
        """A grid for each period."""
        rolling = (WindowType.ROLLING,)
        return [Grid(self.dependences, self.distributions, rolling, (p,)) for p in self.periods]

    def build(self) -> BootstrapOptions:
        return BootstrapOptions(replicates=self.replicates, block=self.block)

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if (self.replicates + 1) * (1 - self.level) < 2 - 1e-9:
            raise ValueError(
                f"replicates = {self.replicates} leaves none outside an interval at level = "
                f"{self.level}. Raise replicates or lower level"
            )
        if 2 * self.block > min(self.periods):
            raise ValueError(
                f"block = {self.block} is more than half of a period of {min(self.periods)} days, "
                "so the resamples would hardly differ. Lower block"
            )
        return self


STUDY = Study(section=IntervalsSettings)
