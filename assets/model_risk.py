"""Spread, attribution, buckets and agreement, for any table of estimates."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from assets import axes
from assets.engine.days import Days
from assets.engine.step import Result, Rows, Step, daily_asset
from assets.engine.work import Work
from assets.estimation import estimates
from assets.reasons import unless_ok
from assets.settings.method import BucketSettings
from srm_core.comparison import buckets as bucketing
from srm_core.comparison import model_risk as risk
from srm_core.comparison.buckets import Field
from srm_core.comparison.ranks import Ranking, severity
from srm_core.estimation.variants import Grid, Variant
from srm_core.numerics.arrays import Floats, Ints
from warehouse.frames import Axis, Cube, to_frame
from warehouse.schema import Table
from warehouse.tables.model_risk import RISK, RiskTables


@dataclass(frozen=True)
class _Estimates:
    values: Floats
    """(variants, *cases)."""
    cases: list[Axis]
    """Days, measures, confidences and institutions."""
    grid: Grid


def risk_assets(source: Step, tables: RiskTables) -> tuple[Step, Step, Step]:
    """The model-risk, bucket and agreement assets downstream of an asset of estimates."""

    @daily_asset(tables.model_risk, also=[tables.attribution], deps=[source], chunk=192)
    def model_risk(days: Days, work: Work) -> Result:
        return partial(_spreads, _load(source.table, days, work), tables)

    @daily_asset(
        tables.buckets,
        also=[tables.bucket_shares],
        deps=[source],
        settings=["buckets"],
        version=2,
        chunk=192,
    )
    def buckets(days: Days, work: Work) -> Result:
        return partial(_buckets, _load(source.table, days, work), work.settings.buckets, tables)

    @daily_asset(tables.agreement, deps=[buckets], version=2, chunk=512)
    def agreement(days: Days, work: Work) -> Result:
        cases, settings = _cases(days, work), work.settings.buckets
        numbers = pl.Series("bucket", range(settings.count), pl.Int32)
        [votes] = work.arrays(tables.bucket_shares, days, [*cases, numbers], ["variants"])
        ranked = (votes > 0).any(axis=-1).sum(axis=-1)
        field = Field(ranked, np.zeros_like(ranked))
        if not ranked.all():  # The estimates are many, and only a case without votes needs them.
            values = severity(_load(source.table, days, work).values, settings.rank)
            field = bucketing.judge_field(values, settings.count)
        return partial(_agreement, votes, cases[:-1], field, settings.rank)

    return model_risk, buckets, agreement


model_risk, buckets, agreement = risk_assets(estimates, RISK)


def _cases(days: Days, work: Work) -> list[Axis]:
    return [days.dates, axes.MEASURES, axes.confidences(work.settings), work.institutions]


def _load(table: Table, days: Days, work: Work) -> _Estimates:
    grid, cases = work.settings.grid.build(), _cases(days, work)
    shape = [axes.variants(grid), cases[0], *cases[2:]]
    values = work.arrays(table, days, shape, axes.MEASURES.to_list())
    return _Estimates(np.moveaxis(values, 0, 2), cases, grid)


def _spreads(given: _Estimates, tables: RiskTables) -> Rows:
    parts = risk.attribution(given.values, given.grid.shape).swapaxes(0, 1)
    day, *rest = given.cases
    return {
        tables.model_risk: to_frame(given.cases, risk.summarise(given.values)),
        tables.attribution: Cube(
            [day, pl.Series("parameter", Variant._fields), *rest], {"contribution": parts}
        ),
    }


def _buckets(given: _Estimates, settings: BucketSettings, tables: RiskTables) -> Rows:
    count = settings.count
    chosen, _ = bucketing.meaningful_buckets(given.values, count, settings.rank)
    votes = bucketing.count_votes(chosen, count)
    by_day = chosen.swapaxes(0, 1)
    day, *rest = given.cases
    return {
        tables.buckets: Cube([day, axes.variants(given.grid), *rest], {"bucket": by_day}),
        tables.bucket_shares: to_frame(
            [*given.cases, pl.Series("bucket", range(count), pl.Int32)],
            {"variants": votes, "share": votes / given.grid.size},
            keep=votes > 0,
        ).sort("date", "variants", maintain_order=True),  # Runs of equal shares take no space.
    }


def _agreement(votes: Floats, cases: list[Axis], field: Field, rank: Ranking) -> pl.DataFrame:
    return agreement_rows(votes, cases, field).with_columns(ranked_by=pl.lit(rank.value))


def agreement_rows(votes: Floats | Ints, cases: list[Axis], field: Field) -> pl.DataFrame:
    """A row for each case with an institution, from votes of (*cases, institutions, buckets)."""
    values = bucketing.agreement_columns(np.nan_to_num(votes).astype(np.int64), field)
    return unless_ok(to_frame(cases, values, keep=field.institutions > 0), "reason")
