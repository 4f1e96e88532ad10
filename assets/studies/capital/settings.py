"""The `[capital]` section."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from assets.options import KeysOf, options_from
from assets.sizes import FLOAT, Counts, Size
from assets.study import Study
from srm_core.capital.options import CapitalOptions, checked_rates
from warehouse.options import Section


class CapitalSettings(KeysOf[CapitalOptions], Section):
    """The study `capital`: what the choice of model means in money.

    It also follows [sensitivity.score], and [dynamic] for the crash, the capital ratio, what a fit
    or an MES needs, and the lag and age of liabilities, which hold for risk-weighted assets too.
    """

    days: Literal["month_ends", "all"] = "month_ends"
    """The days that have results: "month_ends" or "all"."""
    rates: tuple[Annotated[float, Field(ge=0)], ...] = CapitalOptions.rates
    """Each bucket's buffer as a fraction of risk-weighted assets, from bucket 0 up."""

    _are_rising_fractions = field_validator("rates")(checked_rates)

    def build(self) -> CapitalOptions:
        """Without `rates`, which only the buffers need."""
        return options_from(self, CapitalOptions)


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
