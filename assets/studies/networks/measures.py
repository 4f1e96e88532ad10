"""Spillovers, Granger networks, absorption and turbulence, under each variant."""

from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl

from assets.engine.days import Days
from assets.engine.step import Result, Step, daily_asset
from assets.engine.work import Work
from assets.grids import Frames, stacked
from assets.market import market_index, prices
from assets.studies.networks.windows import Day, chosen_days, day_by_day
from srm_core.networks import absorption as concentration
from srm_core.networks.granger import Network, granger_network
from srm_core.networks.spillovers import Spillovers, spillovers
from srm_core.numerics.arrays import Floats
from warehouse.schema import Table
from warehouse.studies.networks import tables as tables

SERIES = {"return": np.positive, "volatility": np.abs}
SPILLOVER_LISTS = ("lags", "horizons", "shrinkage")


def _declared(table: Table, also: list[Table], *keys: str) -> Callable[..., Step]:
    shared = ["estimation.returns", "estimation.min_coverage", "simulation.seed"]
    settings = shared + [f"networks.{key}" for key in ("windows", *keys)]
    history = [prices, market_index]
    return daily_asset(
        table, also=also, history=history, settings=settings, days=chosen_days, chunk=12
    )


@_declared(
    tables.SPILLOVER_INDEX,
    [tables.SPILLOVERS, tables.SPILLOVER_LINKS],
    *SPILLOVER_LISTS,
    "floor_draws",
)
def spillover_index(days: Days, work: Work) -> Result:
    return day_by_day(_spillovers, days, work)


@_declared(
    tables.GRANGER_DENSITY, [tables.GRANGER_DEGREES, tables.GRANGER_LINKS], "lags", "significance"
)
def granger_density(days: Days, work: Work) -> Result:
    return day_by_day(_granger, days, work)


@_declared(tables.ABSORPTION, [tables.TURBULENCE], "components", "turbulence_days", "floor_draws")
def absorption(days: Days, work: Work) -> Result:
    return day_by_day(_absorption, days, work)


def _spillovers(day: Day) -> Frames:
    return stacked(_spillovers_of(day, series) for series in SERIES)


def _spillovers_of(day: Day, series: str) -> Frames:
    own, grid = day.settings, day.settings.grid(*SPILLOVER_LISTS)

    def fit(returns: Floats, lags: int, random: np.random.Generator) -> dict[str, Any]:
        values, choices = SERIES[series](returns), (own.horizons, own.shrinkage)
        return spillovers(values, lags, *choices, random, own.floor_draws)._asdict()

    axes = dict(zip(Spillovers._fields, (0, 0, 0, 1, 1, 1, 2, 2), strict=True))
    found = day.figures(fit, grid, **axes)
    shares, count = found["shares"], (~np.isnan(found["shares"])).sum(axis=0)
    links = {
        "average": (sum(np.nan_to_num(shares)) / np.maximum(count, 1)).round(5),
        "minimum": np.fmin.reduce(shares).round(5),
        "maximum": np.fmax.reduce(shares).round(5),
        "variants": count,
        "agreeing": (found["above_floor"] > 0).sum(axis=0),
    }
    rows = {t: day.rows(t, grid, found) for t in (tables.SPILLOVER_INDEX, tables.SPILLOVERS)}
    rows[tables.SPILLOVER_LINKS] = day.pairs(links, (count > 0) & ~np.eye(len(count), dtype=bool))
    return {table: frame.with_columns(series=pl.lit(series)) for table, frame in rows.items()}


def _granger(day: Day) -> Frames:
    level, grid = day.settings.significance, day.settings.grid("lags")

    def fit(returns: Floats, lags: int, random: np.random.Generator) -> dict[str, Any]:
        network = granger_network(returns, lags, random, level)
        return network._asdict() if network else {}

    axes = dict(zip(Network._fields, (0, 0, 0, 0, 1, 1, 1, 2), strict=True))
    found = day.figures(fit, grid, **axes)
    tested, agreeing = (~np.isnan(found["p_value"])).sum(axis=0), (found["p_value"] < level).sum(0)
    rows = {t: day.rows(t, grid, found) for t in (tables.GRANGER_DENSITY, tables.GRANGER_DEGREES)}
    links = day.pairs({"variants": tested, "agreeing": agreeing}, agreeing > 0)
    return rows | {tables.GRANGER_LINKS: links}


def _absorption(day: Day) -> Frames:
    own, grid = day.settings, day.settings.grid("components")

    def fit(returns: Floats, _: int, random: np.random.Generator) -> dict[str, Any]:
        return concentration.absorption(returns, own.components, random, own.floor_draws)._asdict()

    def distance(returns: Floats, *_: object) -> dict[str, Any]:
        return {"turbulence": concentration.turbulence(returns, own.turbulence_days)}

    absorbed = day.figures(fit, grid, **dict.fromkeys(concentration.Absorption._fields, 0))
    turbulent = day.figures(distance, own.grid(), turbulence=0)
    return {
        tables.ABSORPTION: day.rows(tables.ABSORPTION, grid, absorbed),
        tables.TURBULENCE: day.rows(tables.TURBULENCE, own.grid(), turbulent),
    }
