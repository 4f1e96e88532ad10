"""The study `exact`: the main job's variants without simulation noise."""

from functools import partial

from assets.engine.days import Days, month_ends
from assets.engine.step import Result, daily_asset
from assets.engine.work import Work
from assets.estimation import load_chunk, load_parameters, parameters
from assets.market import market_index, prices
from assets.model_risk import fetch_rivals, risk_assets
from srm_core.exact import results
from warehouse.studies.exact.tables import EXACT_ESTIMATES, EXACT_RISK, EXACT_SCALE_SHAPE

MODEL_SETTINGS = [
    f"simulation.{key}" for key in ("confidences", "epsilon", "unit_variance", "drift")
]
"""What the exact formulas take from `[simulation]`: neither draws nor seed."""


@daily_asset(
    EXACT_ESTIMATES,
    deps=[parameters],
    history=[prices, market_index],
    settings=["grid", *MODEL_SETTINGS],
    version=3,
    chunk=128,
)
def exact_estimates(days: Days, work: Work) -> Result:
    options = work.settings.simulation.build(work.settings.estimation.returns)
    return partial(
        results.exact_estimates, load_chunk(days, work), load_parameters(days, work), options
    )


exact_model_risk, exact_buckets, exact_agreement = risk_assets(exact_estimates, EXACT_RISK)


# The t variants take most of the study's time, so computing them twice every day would double it.
@daily_asset(
    EXACT_SCALE_SHAPE,
    deps=[parameters, exact_estimates],
    history=[prices, market_index],
    days=month_ends,
    chunk=48,
)
def exact_scale_shape(days: Days, work: Work) -> Result:
    options = work.settings.simulation.build(work.settings.estimation.returns)
    exact = fetch_rivals(EXACT_ESTIMATES, days, work)()
    chunk, panel = load_chunk(days, work), load_parameters(days, work)
    return partial(results.scale_and_shape, exact, chunk, panel, options)
