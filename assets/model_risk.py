"""Spread, attribution, buckets and agreement, for any table of estimates."""

from collections.abc import Callable
from functools import partial

import numpy as np

from assets.engine.days import Days
from assets.engine.step import Result, Rows, Step, daily_asset
from assets.engine.work import Work
from assets.estimation import estimates
from assets.market import universe
from assets.settings.method import BucketSettings
from srm_core.comparison.buckets import Field, judge_field
from srm_core.comparison.ranks import severity
from srm_core.estimation.variants import Grid
from srm_core.labelled import Axis
from srm_core.main_job import MEASURES, Rivals, ranked_agreement, variant_axis
from srm_core.numerics.arrays import Floats
from warehouse.schema import Table
from warehouse.tables.model_risk import RISK, RiskTables


def risk_assets(source: Step, tables: RiskTables) -> tuple[Step, Step, Step]:
    """The model-risk, bucket and agreement assets downstream of an asset of estimates."""

    @daily_asset(tables.model_risk, also=[tables.attribution], deps=[source], chunk=192)
    def model_risk(days: Days, work: Work) -> Result:
        return partial(_spreads, fetch_rivals(source.table, days, work))

    @daily_asset(
        tables.buckets,
        also=[tables.bucket_shares],
        deps=[source],
        settings=["buckets"],
        version=2,
        chunk=192,
    )
    def buckets(days: Days, work: Work) -> Result:
        return partial(_buckets, fetch_rivals(source.table, days, work), work.settings.buckets)

    @daily_asset(tables.agreement, deps=[buckets], version=2, chunk=512)
    def agreement(days: Days, work: Work) -> Result:
        cases, settings = _cases(days, work), work.settings.buckets
        axes = [*cases, {"bucket": range(settings.count)}]
        [votes] = work.arrays(tables.bucket_shares, days, axes, ["variants"])
        ranked = (votes > 0).any(axis=-1).sum(axis=-1)
        field = Field(ranked, np.zeros_like(ranked))
        if not ranked.all():  # The estimates are many, and only a case without votes needs them.
            rivals = fetch_rivals(source.table, days, work)()
            field = judge_field(severity(rivals.values, settings.rank), settings.count)
        return partial(ranked_agreement, votes, cases, field, settings.rank)

    return model_risk, buckets, agreement


model_risk, buckets, agreement = risk_assets(estimates, RISK)


def fetch_rivals(table: Table, days: Days, work: Work) -> Callable[[], Rivals]:
    """Read a table of estimates. The task arranges them, on a worker if it is sent there."""
    grid, cases = work.settings.grid.build(), _cases(days, work)
    dates, measures, levels, institutions = cases
    axes = [variant_axis(grid), dates, levels, institutions]
    arrays = work.fetch(table, days, axes, [*measures["measure"]])
    return partial(_rivals, arrays, grid, cases, table.name.removesuffix("estimates"))


def _cases(days: Days, work: Work) -> list[Axis]:
    dates, institutions = universe(work).axes(days.rows)
    return [dates, MEASURES, {"confidence": work.settings.simulation.confidences}, institutions]


def _rivals(by_measure: Callable[[], Floats], grid: Grid, cases: list[Axis], prefix: str) -> Rivals:
    return Rivals(np.moveaxis(by_measure(), 0, 2), grid, cases, prefix)


def _spreads(rivals: Callable[[], Rivals]) -> Rows:
    return rivals().spreads()


def _buckets(rivals: Callable[[], Rivals], settings: BucketSettings) -> Rows:
    return rivals().buckets(settings.count, settings.rank)
