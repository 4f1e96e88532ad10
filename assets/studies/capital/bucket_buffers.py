"""The capital buffer that follows from each model's bucket."""

from assets.engine.days import Days
from assets.engine.step import Rows, daily_asset
from assets.engine.work import Work
from assets.market import universe
from assets.model_risk import buckets
from assets.options import options_from
from assets.project import Project
from assets.reading import reader
from assets.settings import Settings
from assets.studies.capital.settings import CapitalSettings
from assets.studies.capital.shared import (
    MONEY_INPUTS,
    MONEY_SETTINGS,
    currency,
    keys,
    study_days,
    unfit,
)
from assets.studies.dynamic.liabilities import published_liabilities
from assets.studies.validation.reactive import reactive_forecasts
from srm_core.capital.buffers import buffer_results, system_buffer_results
from srm_core.capital.options import CapitalOptions
from warehouse.studies.capital import tables


def _level(settings: Settings) -> float:
    return settings.of(CapitalSettings).build().level(settings.simulation.confidences)


def _skip_without_rates(project: Project) -> str | None:
    settings, own = project.settings, project.settings.of(CapitalSettings)
    if own.confidence != _level(settings) and "confidence" in own.model_fields_set:
        levels = ", ".join(map(str, settings.simulation.confidences))
        advice = "Choose one, or add it under [simulation] confidences."
        return unfit(project, "confidence", f"the project has only {levels}. {advice}")
    if (given := len(own.rates)) != (count := settings.buckets.count):
        return unfit(project, "rates", f"there are {given} for {count} buckets. Give one for each.")
    return None


def _skip_without_rwa(project: Project) -> str | None:
    if project.inputs.frames["rwa"]["institution"].is_in(project.institutions.implode()).any():
        return None
    return (
        f"{project.inputs.source('rwa')}: there are no risk-weighted assets for these "
        "institutions, so buffers have rates but no amounts. Put a file there with the columns "
        "date, institution, rwa."
    )


@daily_asset(
    tables.BUFFERS,
    also=[tables.BUFFER_VARIANTS],
    deps=[buckets],
    history=[reactive_forecasts],  # Without `validation`, nothing else would fill its other days.
    inputs=["rwa", *MONEY_INPUTS],
    settings=[*keys("rates", "measure", "confidence", "review_month"), *MONEY_SETTINGS],
    skip_reason=_skip_without_rates,
    days=study_days,
    chunk=24,
)
def buffers(days: Days, work: Work) -> Rows:
    settings, own = work.settings, work.settings.of(CapitalSettings)
    return buffer_results(
        reader(work, days),
        universe(work).axes(days.rows),
        published_liabilities(days, work, "rwa"),
        currency(work),
        options_from(own, CapitalOptions, rates=own.rates),
        settings.grid.build(),
        _level(settings),
        settings.buckets.rank,
    )


@daily_asset(
    tables.SYSTEM_BUFFERS, deps=[buffers], skip_reason=_skip_without_rwa, days=study_days, chunk=256
)
def system_buffers(days: Days, work: Work) -> Rows:
    grid = work.settings.grid.build()
    return system_buffer_results(
        reader(work, days), universe(work), days.rows, currency(work), grid
    )
