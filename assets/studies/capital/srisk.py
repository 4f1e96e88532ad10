"""LRMES and SRISK over a grid of models, their totals, and SRISK under other policies."""

from functools import partial

from assets.engine.days import Days
from assets.engine.step import Result, Rows, daily_asset
from assets.engine.work import Work
from assets.market import market_index, prices, universe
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
from assets.studies.dynamic.capital import skip_without_balance_sheets
from assets.studies.dynamic.forecasts import keys as dynamic_keys
from assets.studies.dynamic.liabilities import published_liabilities
from assets.studies.dynamic.settings import DynamicSettings
from srm_core.capital.lrmes import ModelGrid
from srm_core.capital.srisk import BalanceSheets, lrmes_results, srisk_results
from srm_core.dynamic import FitOptions, TailOptions
from srm_core.dynamic.capital import SriskOptions
from warehouse.studies.capital import tables


def _grid(settings: Settings) -> ModelGrid:
    return settings.of(CapitalSettings).build().models(settings.of(DynamicSettings).crash_threshold)


def _skip_without_models(project: Project) -> str | None:
    settings, least = project.settings, project.settings.of(DynamicSettings).min_observations
    if not _grid(settings).methods:
        return unfit(project, "methods", '"exponential" is only for a crash of 40%. Add another.')
    if short := [window for window in settings.of(CapitalSettings).windows if 0 < window < least]:
        fault = f"{short[0]} is shorter than min_observations = {least} under [dynamic]."
        return unfit(project, "windows", f"{fault} Lengthen it.")
    return None


@daily_asset(
    tables.LRMES_VARIANTS,
    also=tables.LRMES_SPREADS,
    history=[prices, market_index],
    settings=[
        *keys("volatilities", "correlations", "windows", "methods", "refit", "precision"),
        *dynamic_keys("min_observations", "frozen_days", "tail", "event_scale", "min_events"),
        *dynamic_keys("crash_horizon", "crash_threshold", "paths", "max_gain"),
        "simulation.seed",
    ],
    skip_reason=_skip_without_models,
    days=study_days,
    chunk=24,
)
def lrmes_variants(days: Days, work: Work) -> Result:
    own, shared = work.settings.of(CapitalSettings).build(), work.settings.of(DynamicSettings)
    tail = TailOptions(
        tail=shared.tail, event_scale=shared.event_scale, min_events=shared.min_events
    )
    fit = options_from(shared, FitOptions)
    crash = own.crash(options_from(shared, SriskOptions, fit=fit, tail=tail))
    known, seed = universe(work).up_to(days.rows), work.settings.simulation.seed
    return partial(lrmes_results, *known, _grid(work.settings), crash, seed)


@daily_asset(
    tables.SRISK_VARIANTS,
    also=[
        *tables.SRISK_SPREADS,
        *tables.SRISK_RANKS,
        tables.SRISK_TOTALS,
        *tables.TOTAL_SPREADS,
        tables.SRISK_POLICIES,
        tables.SRISK_POLICY_TOTALS,
    ],
    deps=[lrmes_variants],
    inputs=["liabilities", *MONEY_INPUTS],
    settings=[
        *keys("capital_ratios", "crash_thresholds"),
        "dynamic.capital_ratio",
        "buckets.count",
        *MONEY_SETTINGS,
    ],
    skip_reason=skip_without_balance_sheets,
    days=study_days,
)
def srisk_variants(days: Days, work: Work) -> Rows:
    homes = work.inputs.frames["institutions"].select("institution", "country").drop_nulls()
    liabilities, _ = published_liabilities(days, work)
    sheets = BalanceSheets(liabilities, dict(homes.iter_rows()), currency(work))
    own, count = work.settings.of(CapitalSettings).build(), work.settings.buckets.count
    shared = options_from(work.settings.of(DynamicSettings), SriskOptions)
    return srisk_results(reader(work, days), universe(work), days.rows, sheets, own, shared, count)
