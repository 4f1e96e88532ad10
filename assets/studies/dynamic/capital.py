"""LRMES by three methods, SRISK, and how far the methods differ.

Arrays are (methods, days, institutions).
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from assets.engine.days import Days
from assets.engine.step import Ranked, Result, Rows, daily_asset
from assets.engine.work import Work
from assets.grids import agreement_rows
from assets.market import own_index
from assets.project import Project
from assets.reasons import reason_codes
from assets.studies.dynamic.liabilities import (
    LIABILITY_INPUTS,
    LIABILITY_SETTINGS,
    published_liabilities,
)
from assets.studies.dynamic.multi_period import dynamic_multi_period
from assets.studies.dynamic.one_day import dynamic_mes
from assets.studies.dynamic.sample import keys, labelled
from assets.studies.dynamic.settings import DynamicSettings
from srm_core.comparison.buckets import Field, count_votes, meaningful_buckets
from srm_core.comparison.model_risk import summarise
from srm_core.comparison.ranks import Ranking
from srm_core.dynamic import capital
from srm_core.dynamic.srisk import system_srisk
from srm_core.numerics.arrays import Bools, Floats, Ints
from warehouse.frames import to_arrays, to_frame
from warehouse.schema import Table
from warehouse.studies.dynamic import tables as tables

METHODS = pl.Series("method", capital.METHODS)


@dataclass(frozen=True)
class _Lrmes:
    dates: pl.Series
    institutions: pl.Series
    values: Floats
    status: Ints
    present: Bools
    """Where the institution is listed, and the method is used that day."""
    settings: DynamicSettings
    buckets: int

    def frame(self, columns: dict[str, Floats], status: Ints, buckets: Floats) -> pl.DataFrame:
        """A row wherever `present`, in date order."""
        arrays = {**columns, "bucket": buckets, "status": status}
        by_day = {k: np.moveaxis(np.broadcast_to(v, status.shape), 0, 2) for k, v in arrays.items()}
        axes = [self.dates, self.institutions, METHODS]
        rows = to_frame(axes, by_day, np.moveaxis(self.present, 0, 2))
        return rows.with_columns(pl.col("bucket").fill_nan(None).cast(pl.Int32))


def lacks_balance_sheets(project: Project) -> str | None:
    inputs = project.inputs
    if not inputs.frames["liabilities"]["institution"].is_in(project.institutions.implode()).any():
        return (
            f"{inputs.source('liabilities')}: there are no liabilities for these institutions, "
            "which SRISK needs. Put a file there with the columns date, institution, liabilities."
        )
    if project.settings.index.weights == "equal":
        return 'srm.toml, [index] weights = "equal": SRISK needs market caps, and this leaves none.'
    return None


@daily_asset(
    tables.LRMES,
    also=tables.LRMES_COMPARISON,
    deps=[dynamic_mes, dynamic_multi_period],
    ranks=[Ranked(tables.LRMES, "lrmes", pl.lit("lrmes"), pl.col("method"))],
    settings=["buckets"],
    version=2,
    chunk=1024,
)
def lrmes(days: Days, work: Work) -> Result:
    return partial(_lrmes_rows, _load_lrmes(days, work))


@daily_asset(
    tables.SRISK,
    also=[tables.SRISK_SYSTEM, *tables.SRISK_COMPARISON],
    deps=[dynamic_mes, dynamic_multi_period],
    ranks=[Ranked(tables.SRISK, "srisk", pl.lit("srisk"), pl.col("method"))],
    inputs=LIABILITY_INPUTS,
    settings=["buckets", *keys("capital_ratio"), *LIABILITY_SETTINGS],
    skip_reason=lacks_balance_sheets,
    version=2,
    chunk=1024,
)
def srisk(days: Days, work: Work) -> Result:
    market_cap = own_index(work).market_cap[days.rows]
    return partial(
        _srisk_rows, _load_lrmes(days, work), market_cap, *published_liabilities(days, work)
    )


def _load_lrmes(days: Days, work: Work) -> _Lrmes:
    settings, axes = work.settings.of(DynamicSettings), [days.dates, work.institutions]

    def with_status(rows: pl.DataFrame, column: str, status: str = "status") -> Floats:
        return to_arrays(rows.with_columns(reason_codes(status)), axes, [column, status])

    paths = work.read(tables.DYNAMIC_MULTI_PERIOD, days)
    crash = paths.filter(horizon=settings.crash_horizon, threshold=settings.crash_threshold)
    simulated, simulation_status = with_status(crash, "mes")
    beta, fit_status = with_status(work.read(tables.DYNAMIC_FORECASTS, days), "beta")
    one_day = work.read(tables.DYNAMIC_MES, days)
    mes, mes_status = with_status(one_day, "mes_at_2_percent", "status_at_2_percent")
    values = capital.lrmes_by_method(simulated, mes, beta, settings.crash_threshold)
    codes = np.array([simulation_status, mes_status, fit_status])
    status = np.nan_to_num(codes).astype(np.int64)
    count = work.settings.buckets.count
    return _Lrmes(days.dates, work.institutions, values, status, ~np.isnan(codes), settings, count)


def _lrmes_rows(given: _Lrmes) -> Rows:
    buckets, field = meaningful_buckets(-given.values, given.buckets, Ranking.LOSS)
    frames = _compare(given, given.values, buckets, field, tables.LRMES_COMPARISON)
    frames[tables.LRMES] = given.frame({"lrmes": given.values}, given.status, buckets)
    return {table: labelled(rows, given.settings) for table, rows in frames.items()}


def _srisk_rows(given: _Lrmes, market_cap: Floats, liabilities: Floats, reported: Floats) -> Rows:
    ratio = given.settings.capital_ratio
    columns, status, buckets, field = capital.srisk_columns(
        given.values, given.status, market_cap, liabilities, ratio, given.buckets
    )
    columns["liabilities_date"], amounts = reported, columns["srisk"]
    total = system_srisk(amounts)
    counted = (~np.isnan(amounts)).sum(axis=-1)
    system = {"srisk": total, "institutions": counted, "missing": given.present.sum(-1) - counted}

    frames = _compare(given, amounts, buckets, field, tables.SRISK_COMPARISON)
    frames[tables.SRISK] = given.frame(columns, status, buckets).with_columns(
        pl.col("liabilities_date").fill_nan(None).cast(pl.Int32).cast(pl.Date)
    )
    frames[tables.SRISK_SYSTEM] = to_frame(
        [given.dates, METHODS], {name: values.T for name, values in system.items()}
    )
    return {table: labelled(rows, given.settings) for table, rows in frames.items()}


def _compare(
    given: _Lrmes, values: Floats, buckets: Floats, field: Field, into: tables.Comparison
) -> dict[Table, pl.DataFrame]:
    return {
        into.model_risk: to_frame([given.dates, given.institutions], summarise(values)),
        into.agreement: agreement_rows(count_votes(buckets, given.buckets), [given.dates], field),
    }
