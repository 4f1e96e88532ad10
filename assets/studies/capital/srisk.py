"""LRMES and SRISK over a grid of models, their totals, and SRISK under other policies.

Arrays are (fits, methods, days, institutions): a fit is a volatility, a correlation and a window.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from assets.engine.days import Days
from assets.engine.step import Result, Rows, daily_asset
from assets.engine.work import Work
from assets.grids import Frames, Parts, bucket_rows, spread_rows, stacked, variants
from assets.market import log_returns, market_index, market_returns, own_index, prices
from assets.options import options_from
from assets.project import Project
from assets.reasons import reason_codes, with_reasons
from assets.settings import Settings
from assets.studies.capital.settings import CapitalSettings
from assets.studies.capital.shared import (
    MONEY_INPUTS,
    MONEY_SETTINGS,
    currency,
    keys,
    model_names,
    study_days,
    unfit,
)
from assets.studies.dynamic import sample
from assets.studies.dynamic.capital import lacks_balance_sheets
from assets.studies.dynamic.liabilities import published_liabilities
from assets.studies.dynamic.settings import DynamicSettings
from srm_core.capital import lrmes as core
from srm_core.comparison.buckets import complete_only
from srm_core.comparison.model_risk import summarise
from srm_core.dynamic import FitOptions, Refit, TailOptions, capital_shortfall, lrmes_from_beta
from srm_core.dynamic.capital import SriskOptions, srisk_columns
from srm_core.dynamic.srisk import system_srisk
from srm_core.numerics.arrays import Bools, Floats
from warehouse.frames import Axis, to_arrays, to_frame
from warehouse.schema import Table
from warehouse.studies.capital import tables as tables
from warehouse.tables.market import CONSTITUENTS

_Grid = list[pl.Series]


@dataclass(frozen=True)
class _Cells:
    """The axes of a chunk's arrays."""

    grid: _Grid
    dates: pl.Series
    institutions: pl.Series
    weight: Floats
    """(days, institutions); NaN where not listed."""

    @classmethod
    def of(cls, days: Days, work: Work) -> "_Cells":
        own = _grid(work.settings)
        grid = [
            pl.Series("volatility", own.volatilities),
            pl.Series("correlation", [kind.value for kind in own.correlations]),
            pl.Series("sample_days", own.windows, pl.Int32),
            pl.Series("method", own.methods),
        ]
        weight = own_index(work).weight[days.rows]
        return cls(grid, days.dates, work.institutions, weight)

    @property
    def shape(self) -> tuple[int, ...]:
        return -1, len(self.grid[-1]), *self.weight.shape

    def frame(self, columns: dict[str, NDArray[Any]], size: Floats, of: str) -> pl.DataFrame:
        """A row for each model and listed institution."""
        usable = core.comparable_methods(columns[of], size)[..., None]
        complete = ~(np.isnan(columns[of]) & usable).any(axis=(0, 1))
        arrays = {**columns, "compared": usable & complete}
        shape = columns[of].shape
        flat = {k: np.broadcast_to(v, shape).reshape(-1, *shape[2:]) for k, v in arrays.items()}
        by_day = {name: np.moveaxis(values, 0, -1) for name, values in flat.items()}
        axes: list[Axis] = [self.dates, self.institutions, _models(self.grid)]
        rows = to_frame(axes, by_day, ~np.isnan(self.weight)[..., None])
        return with_reasons(rows.cast({"status": pl.Int64}))

    def alike(self, values: Floats, size: Floats) -> Iterator[tuple[_Grid, Bools, Bools]]:
        """The days that have the same comparable methods: their grid, those methods, and they."""
        usable = core.comparable_methods(values, size)
        for methods in np.unique(usable, axis=1).T:
            if methods.any():
                grid = [*self.grid[:-1], self.grid[-1].filter(methods)]
                yield grid, methods, (methods == usable.T).all(axis=1)


def _part(values: Floats, methods: Bools, days: Bools) -> Floats:
    """(models, days, institutions), for the institutions that have all of these models."""
    chosen = values[:, methods][:, :, days]
    return complete_only(chosen.reshape(-1, *chosen.shape[2:]))


def _models(grid: _Grid) -> pl.DataFrame:
    choices = variants(grid)
    return choices.with_columns(model_names(choices))


def _grid(settings: Settings) -> core.ModelGrid:
    own = settings.of(CapitalSettings)
    # It would put a difference of policy into the spread between models.
    is_standard = settings.of(DynamicSettings).crash_threshold == SriskOptions.crash_threshold
    methods = tuple(m for m in own.methods if is_standard or m != "exponential")
    return options_from(own, core.ModelGrid, methods=methods)


def _lacks_models(project: Project) -> str | None:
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
        *sample.keys("min_observations", "frozen_days", "tail", "event_scale", "min_events"),
        *sample.keys("crash_horizon", "crash_threshold", "paths", "max_gain"),
        "simulation.seed",
    ],
    skip_reason=_lacks_models,
    days=study_days,
    chunk=24,
)
def lrmes_variants(days: Days, work: Work) -> Result:
    own, shared = work.settings.of(CapitalSettings), work.settings.of(DynamicSettings)
    known = slice(days.rows[-1] + 1)
    fit = options_from(shared, FitOptions, refit=Refit(own.refit.value))
    tail = TailOptions(
        tail=shared.tail, event_scale=shared.event_scale, min_events=shared.min_events
    )
    options = options_from(shared, SriskOptions, precision=own.precision, fit=fit, tail=tail)
    estimate = partial(
        core.lrmes_variants,
        log_returns(work)[known],
        market_returns(work)[known],
        work.calendar[known].to_numpy(),
        days.rows,
        _grid(work.settings),
        options,
        work.settings.simulation.seed,
    )
    return partial(_lrmes_rows, estimate, _Cells.of(days, work))


def _lrmes_rows(estimate: partial[core.Losses], cells: _Cells) -> Rows:
    columns = {name: values.reshape(cells.shape) for name, values in estimate()._asdict().items()}
    lrmes = np.where(np.isnan(cells.weight), np.nan, columns["lrmes"])
    spreads = stacked(
        spread_rows(
            tables.LRMES_SPREADS,
            _part(lrmes, methods, days),
            grid,
            [cells.dates.filter(days), cells.institutions],
        )
        for grid, methods, days in cells.alike(lrmes, cells.weight)
    )
    return spreads | {tables.LRMES_VARIANTS: cells.frame(columns, cells.weight, "lrmes")}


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
    skip_reason=lacks_balance_sheets,
    days=study_days,
)
def srisk_variants(days: Days, work: Work) -> Rows:
    cells, settings = _Cells.of(days, work), work.settings
    axes = [_models(cells.grid)["model"], days.dates, work.institutions]
    rows = work.read(tables.LRMES_VARIANTS, days).with_columns(reason_codes())
    lrmes, beta, status = (
        values.reshape(cells.shape) for values in to_arrays(rows, axes, ["lrmes", "beta", "status"])
    )
    cap = work.arrays(CONSTITUENTS, days, axes[1:], ["market_cap"])[0]
    debts, _ = published_liabilities(days, work)
    ratio, count = settings.of(DynamicSettings).capital_ratio, settings.buckets.count
    columns, reasons, *_ = srisk_columns(
        lrmes, np.nan_to_num(status).astype(np.int64), cap, debts, ratio, count
    )
    del columns["share"]

    parts: list[Parts] = []
    for grid, methods, chosen in cells.alike(columns["srisk"], debts):
        srisk, shortfall = (_part(columns[c], methods, chosen) for c in ("srisk", "shortfall"))
        cases = [days.dates.filter(chosen), work.institutions]
        parts += [
            spread_rows(tables.SRISK_SPREADS, srisk, grid, cases),
            bucket_rows(tables.SRISK_RANKS, shortfall, grid, cases, count, srisk),
            _totals(srisk, ~np.isnan(cells.weight[chosen]), grid, cases[0], work),
        ]
    frames = stacked(parts) | _policies(complete_only(beta[:, 0]), cap, debts, cells, work)
    banks = cells.frame({**columns, "status": reasons}, debts, "srisk")
    return frames | {tables.SRISK_VARIANTS: banks.with_columns(currency(work))}


def _totals(srisk: Floats, listed: Bools, grid: _Grid, dates: pl.Series, work: Work) -> Parts:
    homes = work.inputs.frames["institutions"].drop_nulls("country")
    known = dict(zip(homes["institution"], homes["country"], strict=True))
    home = np.array([known.get(name, tables.NO_COUNTRY) for name in work.institutions])
    countries = sorted(set(home.tolist()) - {tables.SYSTEM}) if known else []
    members = np.array([np.ones(len(home), np.bool_), *(home == name for name in countries)])
    cases: list[Axis] = [dates, pl.Series("area", [tables.SYSTEM, *countries])]
    sums = np.stack([system_srisk(srisk[..., inside]) for inside in members], axis=-1)
    counted = (~np.isnan(srisk[0, :, None]) & members).sum(axis=-1)
    columns = {
        "srisk": np.moveaxis(sums, 0, -1),
        "institutions": counted[..., None],
        "missing": ((listed[:, None] & members).sum(axis=-1) - counted)[..., None],
    }
    rows = to_frame([*cases, _models(grid)], columns).with_columns(currency(work))
    return spread_rows(tables.TOTAL_SPREADS, sums, grid, cases) | {tables.SRISK_TOTALS: rows}


def _policies(beta: Floats, cap: Floats, debts: Floats, cells: _Cells, work: Work) -> Frames:
    """From `beta` of (fits, days, institutions)."""
    own, shared = work.settings.of(CapitalSettings), work.settings.of(DynamicSettings)
    policies = variants(
        [
            pl.Series("capital_ratio", sorted({*own.capital_ratios, shared.capital_ratio})),
            pl.Series("crash_threshold", sorted({*own.crash_thresholds, shared.crash_threshold})),
        ]
    )
    shortfalls = [
        capital_shortfall(lrmes_from_beta(beta, -crash), cap, debts, ratio)
        for ratio, crash in policies.rows()
    ]
    srisk = np.maximum(np.stack(shortfalls, axis=2), 0.0)

    def rows(table: Table, values: Floats, *axes: Axis) -> Frames:
        found = to_frame([cells.dates, policies, *axes], summarise(values))
        return {table: found.with_columns(currency(work)).select(table.names)}

    banks = rows(tables.SRISK_POLICIES, srisk, cells.institutions)
    return banks | rows(tables.SRISK_POLICY_TOTALS, system_srisk(srisk))
