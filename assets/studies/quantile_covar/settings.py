"""The `[quantile_covar]` section."""

from typing import Self

from pydantic import Field, StrictInt, model_validator

from assets.study import Study
from srm_core.quantile_covar.daily import QuantileCovarOptions
from srm_core.volatility.schedule import Schedule
from warehouse.options import Confidence, Section

_MODEL = QuantileCovarOptions()


class QuantileCovarSettings(Section):
    """The study `quantile_covar`."""

    confidence: Confidence = _MODEL.confidence
    """The confidence level of VaR and CoVaR."""
    horizon: StrictInt = Field(_MODEL.horizon, ge=1, le=250)
    """Trading days in a return. Returns do not overlap, so 5 gives weekly data."""
    window: StrictInt = Field(_MODEL.window, ge=20, le=100_000)
    """The most returns in a regression."""
    min_observations: StrictInt = Field(_MODEL.min_observations, ge=20)
    """The fewest."""
    frozen_days: StrictInt = Field(_MODEL.frozen_days, ge=2)
    """Zero returns in a row from which a price counts as frozen, and has no figures."""
    use_states: bool = True
    """Regress on the lagged state variables, if there are any."""
    ignored_states: tuple[str, ...] = ()
    """State variables to leave out."""
    refit: Schedule = _MODEL.refit
    """How often the regressions are run: "daily", "weekly", "monthly", "quarterly" or "yearly"."""
    bootstrap: Schedule = Schedule.YEARLY
    """How often intervals are computed."""
    resamples: StrictInt = Field(1000, ge=0, le=20_000)
    """Bootstrap resamples; 0 skips the intervals."""
    interval: float = Field(0.99, gt=0, lt=1)
    """The intervals' nominal coverage."""

    def build(self) -> QuantileCovarOptions:
        return QuantileCovarOptions(**{key: getattr(self, key) for key in vars(_MODEL)})

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.min_observations > self.window:
            raise ValueError(
                f"min_observations = {self.min_observations} is above window = {self.window}"
            )
        needed = round(2 / (1 - self.interval))
        if 0 < self.resamples < needed:
            raise ValueError(f"interval = {self.interval} needs at least {needed} resamples")
        return self


STUDY = Study(section=QuantileCovarSettings)
