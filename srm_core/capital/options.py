"""The options of the study `capital`."""

from dataclasses import dataclass
from typing import Literal

from srm_core.capital.lrmes import ModelGrid
from srm_core.dynamic.capital import SriskOptions, holds_for
from srm_core.dynamic.schedule import Refit
from srm_core.options import altered, option
from srm_core.volatility.schedule import Schedule

_HIGHEST_RATE = 0.25


@dataclass(frozen=True, kw_only=True)
class CapitalOptions(ModelGrid):
    rates: tuple[float, ...] = (0.0, 0.01, 0.015, 0.02, 0.025, 0.035)
    measure: Literal["mes", "delta_covar"] = option("mes")
    """The measure whose buckets set the buffers: "mes" or "delta_covar"."""
    confidence: float = option(0.95, gt=0.5, lt=1)
    """The confidence level of the measure that sets the buffers. If this is not set and the project
    has no level of 0.95, the project's lowest level is used."""
    review_month: int = option(12, ge=1, le=12)
    """The month at whose end the yearly review of buckets falls."""
    refit: Schedule = option(Schedule.QUARTERLY)
    """How often SRISK's variants are fitted again, on the first trading day of each period:
    "daily", "weekly", "monthly", "quarterly" or "yearly"."""
    precision: float = option(0.06, ge=1e-3)
    """The largest standard error of a simulated LRMES. It takes 1 / precision² crash paths."""
    capital_ratios: tuple[float, ...] = option((0.055, 0.08, 0.1), gt=0, lt=1)
    """Capital ratios to show as policy choices, beside `capital_ratio` under [dynamic]."""
    crash_thresholds: tuple[float, ...] = option((-0.2, -0.4, -0.6), gt=-1, lt=0)
    """Returns of the market in a crash to show as policy choices, beside `crash_threshold` under
    [dynamic]."""

    def __post_init__(self) -> None:
        try:
            checked_rates(self.rates)
        except ValueError as error:
            raise ValueError(f"rates {error}") from None

    def models(self, crash_threshold: float) -> ModelGrid:
        """The exponential approximation is for one crash, and would add policy to the spread."""
        methods = tuple(method for method in self.methods if holds_for(method, crash_threshold))
        return ModelGrid(self.volatilities, self.correlations, self.windows, methods)

    def crash(self, shared: SriskOptions) -> SriskOptions:
        """The options of `[dynamic]`, with this study's precision and schedule."""
        fit = altered(shared.fit, refit=Refit(self.refit))
        return altered(shared, precision=self.precision, fit=fit)

    def level(self, confidences: tuple[float, ...]) -> float:
        return self.confidence if self.confidence in confidences else min(confidences)


def checked_rates(rates: tuple[float, ...]) -> tuple[float, ...]:
    if max(rates, default=0) > _HIGHEST_RATE:
        raise ValueError(f"takes fractions up to {_HIGHEST_RATE}, such as 0.015 for 1.5%")
    if list(rates) != sorted(rates):
        raise ValueError("must not fall from one bucket to the next")
    return rates
