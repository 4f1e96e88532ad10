"""Bounds on MES, on month ends."""

from functools import partial

from assets.engine.days import Days, month_ends
from assets.engine.step import Result, daily_asset
from assets.engine.work import Work
from assets.estimation import load_chunk, load_parameters, parameters
from assets.market import market_index, prices
from assets.options import options_from
from assets.studies.entropy.settings import EntropySettings
from srm_core.entropy.results import EntropyOptions, bound_results
from warehouse.studies.entropy.tables import ENTROPY_BOUNDS, ENTROPY_COVERAGE


@daily_asset(
    ENTROPY_BOUNDS,
    also=[ENTROPY_COVERAGE],
    deps=[parameters],
    history=[prices, market_index],
    settings=["grid", "simulation", "entropy"],
    version=2,
    days=month_ends,
    chunk=6,
)
def entropy_bounds(days: Days, work: Work) -> Result:
    options = work.settings.simulation.build(work.settings.estimation.returns)
    chunk, panel = load_chunk(days, work), load_parameters(days, work)
    own = options_from(work.settings.of(EntropySettings), EntropyOptions)
    return partial(bound_results, chunk, panel, options, own)
