"""Spread, attribution, buckets and agreement, for any table of estimates."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from assets import axes
from assets.engine.days import Days
from assets.engine.step import Result, Rows, Step, daily_asset
from assets.engine.work import Work
from assets.estimation import estimates
from assets.grids import agreement_rows, spread_rows, vote_rows
from assets.settings.method import BucketSettings
from srm_core.comparison import buckets as bucketing
from srm_core.comparison.buckets import Field
from srm_core.comparison.ranks import Ranking, severity
from srm_core.numerics.arrays import Floats
from warehouse.frames import Axis
from warehouse.schema import Table
from warehouse.tables.grids import BucketTables, SpreadTables
from warehouse.tables.model_risk import RISK, RiskTables


class _Estimates(NamedTuple):
    arrays: Callable[[], Floats]
    grid: list[pl.Series]
    cases: list[Axis]
    """Days, measures, confidences and institutions."""

    def values(self) -> Floats:
        """(variants, *cases)."""
        return np.moveaxis(self.arrays(), 0, 2)


def risk_assets(source: Step, tables: RiskTables) -> tuple[Step, Step, Step]:
    """The model-risk, bucket and agreement assets downstream of an asset of estimates."""

    @daily_asset(tables.model_risk, also=[tables.attribution], deps=[source], chunk=192)
    def model_risk(days: Days, work: Work) -> Result:
        return partial(_spread, _load(source.table, days, work), SpreadTables(*tables[:2]))

    @daily_asset(
        tables.buckets,
        also=[tables.bucket_shares],
        deps=[source],
        settings=["buckets"],
        version=2,
        chunk=192,
    )
    def buckets(days: Days, work: Work) -> Result:
        given = _load(source.table, days, work)
        return partial(_buckets, given, work.settings.buckets, BucketTables(*tables[2:]))

    @daily_asset(tables.agreement, deps=[buckets], version=2, chunk=512)
    def agreement(days: Days, work: Work) -> Result:
        cases, settings = _cases(days, work), work.settings.buckets
        numbers = pl.Series("bucket", range(settings.count), pl.Int32)
        [votes] = work.arrays(tables.bucket_shares, days, [*cases, numbers], ["variants"])
        ranked = (votes > 0).any(axis=-1).sum(axis=-1)
        field = Field(ranked, np.zeros_like(ranked))
        if not ranked.all():  # The estimates are many, and only a case without votes needs them.
            values = severity(_load(source.table, days, work).values(), settings.rank)
            field = bucketing.judge_field(values, settings.count)
        return partial(_agreement, votes, cases[:-1], field, settings.rank)

    return model_risk, buckets, agreement


model_risk, buckets, agreement = risk_assets(estimates, RISK)


def _cases(days: Days, work: Work) -> list[Axis]:
    return [days.dates, axes.MEASURES, axes.confidences(work.settings), work.institutions]


def _load(table: Table, days: Days, work: Work) -> _Estimates:
    variants, cases = axes.variants(work.settings.grid.build()), _cases(days, work)
    arrays = work.fetch(table, days, [variants, cases[0], *cases[2:]], axes.MEASURES.to_list())
    grid = [choice.unique(maintain_order=True) for choice in variants]
    return _Estimates(arrays, grid, cases)


def _spread(given: _Estimates, tables: SpreadTables) -> Rows:
    return spread_rows(tables, given.values(), given.grid, given.cases)


def _buckets(given: _Estimates, settings: BucketSettings, tables: BucketTables) -> Rows:
    chosen, _ = bucketing.meaningful_buckets(given.values(), settings.count, settings.rank)
    return vote_rows(tables, chosen, given.grid, given.cases, settings.count)


def _agreement(votes: Floats, cases: list[Axis], field: Field, rank: Ranking) -> pl.DataFrame:
    return agreement_rows(votes, cases, field).with_columns(ranked_by=pl.lit(rank.value))
