"""The `[quantile_covar]` section."""

from typing import Self

from pydantic import Field, StrictInt, model_validator

from assets.settings.method import Confidence
from srm_core.volatility.schedule import Schedule
from warehouse.options import Section


class QuantileCovarSettings(Section):
    """The study `quantile_covar`."""

    confidence: Confidence = 0.99
    """The confidence level of VaR and CoVaR."""
    horizon: StrictInt = Field(1, ge=1, le=250)
    """Trading days in a return. Returns do not overlap, so 5 gives weekly data."""
    window: StrictInt = Field(1000, ge=20, le=100_000)
    """The most returns in a regression."""
    min_observations: StrictInt = Field(500, ge=20)
    """The fewest."""
    frozen_days: StrictInt = Field(10, ge=2)
    """Zero returns in a row from which a price counts as frozen, and has no figures."""
    use_states: bool = True
    """Regress on the lagged state variables, if there are any."""
    ignored_states: tuple[str, ...] = ()
    """State variables to leave out."""
    refit: Schedule = Schedule.MONTHLY
    """How often the regressions are run: "daily", "weekly", "monthly", "quarterly" or "yearly"."""
    bootstrap: Schedule = Schedule.YEARLY
    """How often intervals are computed."""
    resamples: StrictInt = Field(1000, ge=0, le=20_000)
    """Bootstrap resamples; 0 skips the intervals."""
    interval: float = Field(0.99, gt=0, lt=1)
    """The intervals' nominal coverage."""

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
