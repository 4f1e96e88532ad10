"""The `[capital]` section."""

from typing import Annotated, Literal

from pydantic import Field, StrictInt, field_validator

from assets.options import KeysOf
from assets.sizes import FLOAT, Counts, Size
from assets.study import Study
from srm_core.capital.lrmes import ModelGrid
from srm_core.volatility.schedule import Schedule
from warehouse.options import Choices, Confidence, Section

_HIGHEST_RATE = 0.25


class CapitalSettings(KeysOf[ModelGrid], Section):
    """The study `capital`: what the choice of model means in money.

    It also follows [sensitivity.score], and [dynamic] for the crash, the capital ratio, what a fit
    or an MES needs, and the lag and age of liabilities, which hold for risk-weighted assets too.
    """

    days: Literal["month_ends", "all"] = "month_ends"
    """The days that have results: "month_ends" or "all"."""

    rates: tuple[Annotated[float, Field(ge=0)], ...] = (0.0, 0.01, 0.015, 0.02, 0.025, 0.035)
    """Each bucket's buffer as a fraction of risk-weighted assets, from bucket 0 up."""
    measure: Literal["mes", "delta_covar"] = "mes"
    """The measure whose buckets set the buffers: "mes" or "delta_covar"."""
    confidence: Confidence = 0.95
    """The confidence level of the measure that sets the buffers. If this is not set and the project
    has no level of 0.95, the project's lowest level is used."""
    review_month: StrictInt = Field(12, ge=1, le=12)
    """The month at whose end the yearly review of buckets falls."""

    refit: Schedule = Schedule.QUARTERLY
    """How often SRISK's variants are fitted again, on the first trading day of each period:
    "daily", "weekly", "monthly", "quarterly" or "yearly"."""
    precision: float = Field(0.06, ge=1e-3)
    """The largest standard error of a simulated LRMES. It takes 1 / precision² crash paths."""

    capital_ratios: Choices[Annotated[float, Field(gt=0, lt=1)]] = (0.055, 0.08, 0.1)
    """Capital ratios to show as policy choices, beside `capital_ratio` under [dynamic]."""
    crash_thresholds: Choices[Annotated[float, Field(gt=-1, lt=0)]] = (-0.2, -0.4, -0.6)
    """Returns of the market in a crash to show as policy choices, beside `crash_threshold` under
    [dynamic]."""

    @field_validator("rates")
    @classmethod
    def _are_rising_fractions(cls, rates: tuple[float, ...]) -> tuple[float, ...]:
        if max(rates, default=0) > _HIGHEST_RATE:
            raise ValueError(f"takes fractions up to {_HIGHEST_RATE}, such as 0.015 for 1.5%")
        if list(rates) != sorted(rates):
            raise ValueError("must not fall from one bucket to the next")
        return rates


def _size(count: Counts) -> Size:
    models = count.listed("capital", "volatilities", "correlations", "windows", "methods")
    ratios = count.listed("capital", "capital_ratios") + 1  # And the one under [dynamic].
    crashes = count.listed("capital", "crash_thresholds") + 1
    return Size(
        columns={
            "model": models,
            "sample_days": models,
            "capital_ratio": ratios,
            "crash_threshold": crashes,
        },
        variants=max(models, ratios * crashes),
        memory=FLOAT * count.number("dynamic.paths") * count.number("dynamic.crash_horizon"),
    )


STUDY = Study(section=CapitalSettings, size=_size)
