"""The `[dynamic]` section."""

from datetime import date
from typing import Literal, Self

from pydantic import Field, StrictInt, model_validator

from assets.options import KeysOf, options_from
from assets.sizes import Counts, Size
from assets.study import Study
from srm_core.dynamic import FitOptions, Refit, TailOptions
from srm_core.dynamic.results import DynamicOptions
from warehouse.options import Section


# `tail` is the key of `TailOptions`. The field of that name in `SriskOptions` is no key.
class DynamicSettings(KeysOf[TailOptions], KeysOf[DynamicOptions], KeysOf[FitOptions], Section):  # type: ignore[misc]
    """The study `dynamic`: GJR-GARCH and DCC forecasts of MES, and SRISK."""

    window: StrictInt = Field(0, ge=0)
    """Trading days in a fit's sample; 0 for all so far."""

    threshold_type: Literal["fixed", "unconditional", "conditional"] = "fixed"
    """A one-day systemic event is a market return below `threshold` ("fixed"), or below `quantile`
    of the sample's returns ("unconditional") or of the next day's forecast ("conditional")."""
    quantile: float = Field(0.01, gt=0, le=0.5)
    """The quantile of market returns below which a day is a systemic event, unless `threshold_type`
    is "fixed"."""

    simulate: Literal["month_ends", "daily"] = "month_ends"
    """The days with a multi-period simulation: "month_ends" or "daily"."""
    simulation_dates: tuple[date, ...] = ()
    """Further days to simulate, such as [2008-09-12]. A closed day means the trading day before."""

    @property
    def looks_ahead(self) -> bool:
        return self.refit == Refit.FULL_SAMPLE

    @property
    def event_confidence(self) -> float | None:
        return None if self.threshold_type == "fixed" else round(1 - self.quantile, 10)

    def fit_options(self) -> FitOptions:
        return options_from(self, FitOptions, window=self.window or None)

    def tail_options(self) -> TailOptions:
        quantile = None if self.threshold_type == "fixed" else self.quantile
        conditional = self.threshold_type == "conditional"
        return options_from(self, TailOptions, quantile=quantile, conditional=conditional)

    def build(self) -> DynamicOptions:
        return options_from(self, DynamicOptions, fit=self.fit_options(), tail=self.tail_options())

    @model_validator(mode="after")
    def _can_give_results(self) -> Self:
        if 0 < self.window < self.min_observations:
            raise ValueError(
                f"window = {self.window} is shorter than min_observations = {self.min_observations}"
            )
        return self


def _size(count: Counts) -> Size:
    horizons = count.listed("dynamic", "horizons")
    thresholds = count.listed("dynamic", "thresholds")
    days_ahead = count.number("dynamic.horizons") + count.number("dynamic.crash_horizon")
    return Size(
        columns={"horizon": horizons, "threshold": thresholds, "method": 3},
        variants=horizons * thresholds,
        # The paths that crash are kept, at 4 bytes a day, and at most about half of them do.
        memory=4 * count.number("dynamic.paths") * days_ahead,
    )


STUDY = Study(section=DynamicSettings, size=_size)
