"""Fits, daily forecasts, and MES over one day and over many."""

from functools import partial

from assets.engine.days import Days, every_day, month_ends
from assets.engine.step import Result, daily_asset
from assets.engine.work import Work
from assets.market import market_index, models_log_returns, prices, universe
from assets.options import options_from
from assets.project import Project
from assets.studies.dynamic.settings import DynamicSettings
from srm_core.dynamic.results import DynamicOptions, multi_period_results, one_day_results
from srm_core.numerics.arrays import Bools
from warehouse.studies.dynamic import tables


def keys(*names: str) -> list[str]:
    """These settings of the study, as an asset declares them."""
    return [f"dynamic.{name}" for name in names]


FIT_KEYS = keys("refit", "window", "min_observations", "asymmetric", "frozen_days")
_TAIL_KEYS = keys(
    "threshold_type",
    "threshold",
    "quantile",
    "tail",
    "event_scale",
    "min_events",
    "historical_window",
    "confidence",
)
_PATH_KEYS = keys(
    "horizons", "thresholds", "crash_horizon", "crash_threshold", "paths", "precision", "max_gain"
)


def looks_ahead(project: Project) -> bool:
    return project.settings.of(DynamicSettings).looks_ahead


def simulated_days(project: Project) -> Bools:
    settings, calendar = project.settings.of(DynamicSettings), project.calendar
    chosen = every_day(project) if settings.simulate == "daily" else month_ends(project)
    for day in settings.simulation_dates:
        if len(calendar) and calendar[0] <= day <= calendar[-1]:
            chosen[calendar.search_sorted(day, "right") - 1] = True
    return chosen


def _is_comparable(project: Project) -> bool:
    """A fixed threshold is another event than the market's VaR, on which other models condition."""
    own = project.settings.of(DynamicSettings)
    return own.threshold_type != "fixed" and not own.looks_ahead and models_log_returns(project)


@daily_asset(
    tables.DYNAMIC_MES,
    also=[tables.DYNAMIC_FORECASTS, tables.DYNAMIC_FITS, tables.DYNAMIC_MARKET_FITS],
    history=[prices, market_index],
    settings=FIT_KEYS + _TAIL_KEYS,
    looks_ahead=looks_ahead,
    version=2,
    comparable=_is_comparable,
    chunk=256,
)
def dynamic_mes(days: Days, work: Work) -> Result:
    options = work.settings.of(DynamicSettings).build()
    known = universe(work).up_to(days.rows, hindsight=options.looks_ahead)
    return partial(one_day_results, *known, options)


@daily_asset(
    tables.DYNAMIC_MULTI_PERIOD,
    history=[prices, market_index],
    settings=[*FIT_KEYS, *_PATH_KEYS, "simulation.seed"],
    looks_ahead=looks_ahead,
    days=simulated_days,
    version=2,
    chunk=24,
)
def dynamic_multi_period(days: Days, work: Work) -> Result:
    settings = work.settings.of(DynamicSettings)
    options = options_from(settings, DynamicOptions, fit=settings.fit_options())
    known = universe(work).up_to(days.rows, hindsight=options.looks_ahead)
    return partial(multi_period_results, *known, options, work.settings.simulation.seed)
