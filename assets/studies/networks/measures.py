"""Spillovers, Granger networks, absorption and turbulence, under each variant."""

from collections.abc import Callable
from functools import partial

import polars as pl

from assets.engine.days import Days, days_set_by
from assets.engine.step import Ranked, Result, Rows, Step, daily_asset
from assets.engine.work import Work
from assets.market import market_index, prices, universe
from assets.options import options_from
from assets.reading import reader
from assets.studies.networks.settings import NetworksSettings
from srm_core.networks import results
from srm_core.networks.windows import NetworkDay, NetworkOptions, network_days
from warehouse.schema import Table
from warehouse.studies.networks import tables

_MEANS = Ranked(tables.SPREADS.model_risk, "average", pl.col("measure"), pl.lit("variants_mean"))
_DAYS = days_set_by("networks.days")


def _options(work: Work) -> NetworkOptions:
    return options_from(work.settings.of(NetworksSettings), NetworkOptions)


def _windows(days: Days, work: Work) -> list[NetworkDay]:
    options, estimation = _options(work), work.settings.estimation
    recent = universe(work).up_to(days.rows, lookback=max(options.windows))
    seed = work.settings.simulation.seed
    return network_days(*recent, options, estimation.returns, estimation.min_coverage, seed)


def _declared(table: Table, also: list[Table], *keys: str) -> Callable[..., Step]:
    shared = ["estimation.returns", "estimation.min_coverage", "simulation.seed"]
    settings = shared + [f"networks.{key}" for key in ("windows", *keys)]
    history = [prices, market_index]
    return daily_asset(table, also=also, history=history, settings=settings, days=_DAYS, chunk=12)


@_declared(
    tables.SPILLOVER_INDEX,
    [tables.SPILLOVERS, tables.SPILLOVER_LINKS],
    *results.SPILLOVER_LISTS,
    "floor_draws",
)
def spillover_index(days: Days, work: Work) -> Result:
    return partial(results.spillover_results, _windows(days, work))


@_declared(
    tables.GRANGER_DENSITY, [tables.GRANGER_DEGREES, tables.GRANGER_LINKS], "lags", "significance"
)
def granger_density(days: Days, work: Work) -> Result:
    return partial(results.granger_results, _windows(days, work))


@_declared(tables.ABSORPTION, [tables.TURBULENCE], "components", "turbulence_days", "floor_draws")
def absorption(days: Days, work: Work) -> Result:
    return partial(results.absorption_results, _windows(days, work))


@daily_asset(
    tables.SPREADS.model_risk,
    also=[tables.SPREADS.attribution, *tables.BUCKETS, *tables.SYSTEM_SPREADS],
    deps=[spillover_index, granger_density, absorption],
    ranks=[_MEANS],
    settings=["buckets.count"],
    days=_DAYS,
)
def network_model_risk(days: Days, work: Work) -> Rows:
    axes, count = universe(work).axes(days.rows), work.settings.buckets.count
    return results.comparison_results(reader(work, days), axes, _options(work), count)
