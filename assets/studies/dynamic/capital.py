"""LRMES by three methods, and SRISK."""

from functools import partial

import polars as pl

from assets.engine.days import Days
from assets.engine.step import Ranked, Result, daily_asset
from assets.engine.work import Work
from assets.market import universe
from assets.project import Project
from assets.reading import reader
from assets.studies.dynamic.forecasts import dynamic_mes, dynamic_multi_period, keys
from assets.studies.dynamic.liabilities import (
    LIABILITY_INPUTS,
    LIABILITY_SETTINGS,
    published_liabilities,
)
from assets.studies.dynamic.settings import DynamicSettings
from srm_core.dynamic.shortfalls import Lrmes
from warehouse.studies.dynamic import tables


def skip_without_balance_sheets(project: Project) -> str | None:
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
    comparable=lambda project: not project.settings.of(DynamicSettings).looks_ahead,
    settings=["buckets"],
    version=3,
    chunk=1024,
)
def lrmes(days: Days, work: Work) -> Result:
    return partial(_read_lrmes(days, work).lrmes_results, work.settings.buckets.count)


@daily_asset(
    tables.SRISK,
    also=[tables.SRISK_SYSTEM, *tables.SRISK_COMPARISON],
    deps=[dynamic_mes, dynamic_multi_period],
    ranks=[Ranked(tables.SRISK, "srisk", pl.lit("srisk"), pl.col("method"))],
    inputs=LIABILITY_INPUTS,
    settings=["buckets", *keys("capital_ratio"), *LIABILITY_SETTINGS],
    skip_reason=skip_without_balance_sheets,
    version=3,
    chunk=1024,
)
def srisk(days: Days, work: Work) -> Result:
    amounts = universe(work).market_cap[days.rows], published_liabilities(days, work)
    policy = work.settings.of(DynamicSettings).capital_ratio, work.settings.buckets.count
    return partial(_read_lrmes(days, work).srisk_results, *amounts, *policy)


def _read_lrmes(days: Days, work: Work) -> Lrmes:
    options = work.settings.of(DynamicSettings).build()
    return Lrmes.read(reader(work, days), universe(work).axes(days.rows), options)
