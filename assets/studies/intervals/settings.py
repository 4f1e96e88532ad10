"""The `[intervals]` section."""

from typing import Annotated, Self

from pydantic import Field, StrictInt, model_validator

from assets.options import KeysOf, options_from
from assets.sizes import FLOAT, Counts, Size
from assets.study import Study
from srm_core.estimation.variants import Dependence, Distribution, Grid, WindowType
from srm_core.intervals import BootstrapOptions
from warehouse.options import Choices, Section


class IntervalsSettings(KeysOf[BootstrapOptions], Section):
    """The study `intervals`: a block bootstrap of rolling windows, on month ends."""

    dependences: Choices[Dependence] = (Dependence.INDEPENDENT,)
    """The dependence models that get intervals: "independent" and "multivariate". Each is combined
    with each of `distributions` and `periods`."""
    distributions: Choices[Distribution] = tuple(Distribution)
    """The distributions that get intervals: "normal" and "student_t"."""
    periods: Choices[Annotated[StrictInt, Field(ge=5, le=100_000)]] = (250,)
    """The lengths of the rolling windows that get intervals, in trading days."""
    level: float = Field(0.95, gt=0, lt=1)
    """The intervals' nominal coverage."""

    def grids(self) -> list[Grid]:
        """A grid for each period."""
        rolling = (WindowType.ROLLING,)
        return [Grid(self.dependences, self.distributions, rolling, (p,)) for p in self.periods]

    def build(self) -> BootstrapOptions:
        return options_from(self, BootstrapOptions)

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


def _size(count: Counts) -> Size:
    keys = ("dependences", "distributions", "periods")
    dependences, distributions, periods = (count.listed("intervals", key) for key in keys)
    figures = 2 * dependences * distributions * count.listed("simulation", "confidences")
    days = min(count.number("intervals.periods"), count.days)
    resample = (figures + 4) * count.institutions + 3 * days
    return Size(
        columns={
            "dependence": dependences,
            "distribution": distributions,
            "window_type": 1,
            "period": periods,
        },
        variants=dependences * distributions * periods,
        memory=FLOAT * count.number("intervals.replicates") * resample,
    )


STUDY = Study(section=IntervalsSettings, size=_size)
