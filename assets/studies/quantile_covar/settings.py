"""The `[quantile_covar]` section."""

from typing import Self

from pydantic import Field, StrictInt, model_validator

from assets.options import KeysOf, options_from
from assets.sizes import FLOAT, Counts, Size
from assets.study import Study
from srm_core.quantile_covar.daily import QuantileCovarOptions
from srm_core.volatility.schedule import Schedule
from warehouse.options import Section


class QuantileCovarSettings(KeysOf[QuantileCovarOptions], Section):
    """The study `quantile_covar`."""

    use_states: bool = True
    """Regress on the lagged state variables, if there are any."""
    ignored_states: tuple[str, ...] = ()
    """State variables to leave out of the regressions."""
    bootstrap: Schedule = Schedule.YEARLY
    """How often bootstrap intervals are computed: "daily", "weekly", "monthly", "quarterly" or
    "yearly"."""
    resamples: StrictInt = Field(1000, ge=0, le=20_000)
    """The number of resamples behind an interval; 0 skips the intervals."""
    interval: float = Field(0.99, gt=0, lt=1)
    """The intervals' nominal coverage."""

    def build(self) -> QuantileCovarOptions:
        return options_from(self, QuantileCovarOptions)

    @model_validator(mode="after")
    def _has_enough_resamples(self) -> Self:
        needed = round(2 / (1 - self.interval))
        if 0 < self.resamples < needed:
            raise ValueError(f"interval = {self.interval} needs at least {needed} resamples")
        return self


def _size(count: Counts) -> Size:
    states = count.distinct("state_variables", "variable", "variables", usual=10) + 2
    returns = min(count.number("quantile_covar.window"), count.days)
    resamples = 3 * count.number("quantile_covar.resamples") * returns
    return Size(
        columns={"confidence": 1, "term": states},
        memory=FLOAT * (resamples + 3 * states * count.days),
    )


STUDY = Study(section=QuantileCovarSettings, size=_size)
