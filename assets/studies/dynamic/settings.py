"""The `[dynamic]` section."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, StrictInt, model_validator

from assets.study import Study
from srm_core.dynamic import EventScale, FitOptions, Refit, Tail, TailOptions
from srm_core.dynamic.capital import SriskOptions
from srm_core.volatility.garch import MIN_OBSERVATIONS
from warehouse.options import Choices, Confidence, Section

Horizon = Annotated[StrictInt, Field(ge=1, le=2520)]
Fall = Annotated[float, Field(gt=-1, le=0)]
_FIT, _TAIL, _SRISK = FitOptions(), TailOptions(), SriskOptions()


class DynamicSettings(Section):
    """The study `dynamic`: GJR-GARCH and DCC forecasts of MES, and SRISK."""

    refit: Refit = _FIT.refit
    """Refit on the first trading day of each period: "daily", "weekly", "monthly", "quarterly" or
    "yearly". "full_sample" fits once to all data, as the paper does, and so looks ahead."""
    window: StrictInt = Field(0, ge=0)
    """Trading days in a fit's sample; 0 for all so far."""
    min_observations: StrictInt = Field(_FIT.min_observations, ge=MIN_OBSERVATIONS)
    """Days of the sample on which both an institution and the market need a return."""
    asymmetric: bool = _FIT.asymmetric
    """Let joint falls raise correlations more than joint rises do. false gives plain DCC."""
    frozen_days: StrictInt = Field(_FIT.frozen_days, ge=2)
    """A price counts as frozen, and is left out, from this many zero returns in a row."""

    threshold_type: Literal["fixed", "unconditional", "conditional"] = "fixed"
    """A one-day systemic event is a market return below `threshold` ("fixed"), or below `quantile`
    of the sample's returns ("unconditional") or of the next day's forecast ("conditional")."""
    threshold: Fall = _TAIL.threshold
    """The fixed threshold, as a daily log return."""
    quantile: float = Field(0.01, gt=0, le=0.5)
    """The market quantile, unless `threshold_type` is "fixed"."""
    tail: Tail = _TAIL.tail
    """How residuals count towards tail expectations: "indicator" or "kernel"."""
    event_scale: EventScale = _TAIL.event_scale
    """Compare past residuals with the threshold over the next day's volatility ("forecast"), or
    over their own day's ("own_day"), as the MATLAB code of Benoit et al. does."""
    min_events: StrictInt = Field(_TAIL.min_events, ge=1)
    """The fewest residuals, or days, beyond the threshold that give a one-day or historical MES."""
    historical_window: StrictInt = Field(250, ge=1)
    """Trading days behind the historical MES."""
    confidence: Confidence = _TAIL.confidence
    """The confidence level of ΔCoVaR."""

    simulate: Literal["month_ends", "daily"] = "month_ends"
    """The days with a multi-period simulation: "month_ends" or "daily"."""
    simulation_dates: tuple[date, ...] = ()
    """Further days to simulate, such as [2008-09-12]. A closed day means the trading day before."""
    horizons: Choices[Horizon] = (125,)
    """Trading days to simulate. Each horizon is combined with each of `thresholds`."""
    thresholds: Choices[Fall] = (-0.4,)
    """Simple returns of the market over the horizon, below which a path is a crash."""
    paths: StrictInt = Field(_SRISK.paths, ge=1, le=10_000_000)
    """Simulated paths. They follow `seed` under [simulation]. If too few crash to reach
    `precision`, up to as many again are drawn by importance sampling."""
    precision: float = Field(_SRISK.precision, ge=1e-4)
    """The largest standard error at which a simulated MES or LRMES is given; 0.02 is two points."""
    max_gain: float = Field(_SRISK.max_gain, gt=0, le=1e100)
    """The most that an institution's return on a crash path counts as; 1.0 is a doubling."""

    crash_horizon: Horizon = _SRISK.crash_horizon
    """The length in trading days of the crash behind LRMES and SRISK. It is always simulated."""
    crash_threshold: float = Field(_SRISK.crash_threshold, gt=-1, lt=0)
    """The market's return in that crash. The exponential approximation is always for -0.4."""
    capital_ratio: float = Field(_SRISK.capital_ratio, gt=0, lt=1)
    """k, the share of its assets that an institution must hold as equity."""
    publication_lag: StrictInt = Field(_SRISK.publication_lag, ge=0, le=3650)
    """Calendar days from the date of a liabilities figure until it is known."""
    max_liabilities_age: StrictInt = Field(_SRISK.max_liabilities_age, ge=0)
    """Calendar days from the date of a liabilities figure until it is too old to use."""

    @property
    def scenarios(self) -> list[tuple[int, float]]:
        """Each horizon and threshold to simulate."""
        asked = {(horizon, level) for horizon in self.horizons for level in self.thresholds}
        return sorted(asked | {(self.crash_horizon, self.crash_threshold)})

    @property
    def looks_ahead(self) -> bool:
        return self.refit == Refit.FULL_SAMPLE

    @property
    def event_confidence(self) -> float | None:
        return None if self.threshold_type == "fixed" else round(1 - self.quantile, 10)

    def fit_options(self) -> FitOptions:
        return FitOptions(
            refit=self.refit,
            window=self.window or None,
            min_observations=self.min_observations,
            asymmetric=self.asymmetric,
            frozen_days=self.frozen_days,
        )

    def tail_options(self) -> TailOptions:
        return TailOptions(
            threshold=self.threshold,
            quantile=None if self.threshold_type == "fixed" else self.quantile,
            conditional=self.threshold_type == "conditional",
            tail=self.tail,
            confidence=self.confidence,
            event_scale=self.event_scale,
            min_events=self.min_events,
        )

    @model_validator(mode="after")
    def _can_give_results(self) -> Self:
        if 0 < self.window < self.min_observations:
            raise ValueError(
                f"window = {self.window} is shorter than min_observations = {self.min_observations}"
            )
        if self.publication_lag > self.max_liabilities_age:
            raise ValueError(
                f"publication_lag = {self.publication_lag} is above max_liabilities_age = "
                f"{self.max_liabilities_age}, so no liabilities could be used"
            )
        return self


STUDY = Study(section=DynamicSettings)
