"""The systemic stress distribution, and the supervisory score under each variant."""

from functools import partial

from assets.engine.days import Days
from assets.engine.step import Result, daily_asset
from assets.engine.work import Work
from assets.estimation import estimates
from assets.market import universe
from assets.model_risk import fetch_rivals
from assets.studies.capital.shared import study_days
from assets.studies.dynamic.liabilities import (
    LIABILITY_INPUTS,
    LIABILITY_SETTINGS,
    published_liabilities,
)
from assets.studies.sensitivity.settings import SensitivitySettings
from srm_core.capital.system import score_results, stress_results
from warehouse.studies.capital import tables


@daily_asset(
    tables.SYSTEM_STRESS,
    also=[tables.STRESS_VARIANTS, tables.STRESS_DISTRIBUTION],
    deps=[estimates],
    days=study_days,
)
def system_stress(days: Days, work: Work) -> Result:
    rivals = fetch_rivals(estimates.table, days, work)()
    return partial(stress_results, rivals, universe(work).weight[days.rows])


@daily_asset(
    tables.SCORE_RANGES,
    deps=[estimates],
    inputs=LIABILITY_INPUTS,
    settings=["sensitivity.score", "buckets", *LIABILITY_SETTINGS],
    days=study_days,
)
def score_ranges(days: Days, work: Work) -> Result:
    rivals, buckets = fetch_rivals(estimates.table, days, work)(), work.settings.buckets
    liabilities, _ = published_liabilities(days, work)
    sizes = universe(work).weight[days.rows], universe(work).market_cap[days.rows], liabilities
    weights = work.settings.of(SensitivitySettings).score.build()
    return partial(score_results, rivals, *sizes, weights, buckets.count, buckets.rank)
