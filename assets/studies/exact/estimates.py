"""The study `exact`: the main job's variants without simulation noise."""

from functools import partial

from assets import axes
from assets.engine.days import Days, month_ends
from assets.engine.step import Result, Rows, daily_asset
from assets.engine.work import Work
from assets.estimation import Chunk, load_chunk, load_parameters, parameters
from assets.market import market_index, prices
from assets.model_risk import risk_assets
from srm_core.estimation.parameters import ParameterPanel
from srm_core.exact import exact_stretch
from srm_core.exact.split import at_unit_variance, split_distribution
from srm_core.numerics.arrays import Floats
from srm_core.simulation import SimulationOptions
from warehouse.frames import Axis, to_frame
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
    version=2,
    chunk=128,
)
def exact_estimates(days: Days, work: Work) -> Result:
    options = work.settings.simulation.build(work.settings.estimation.returns)
    return partial(_rows, load_chunk(days, work), load_parameters(days, work), options)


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
    variants, levels = axes.variants(work.settings.grid.build()), axes.confidences(work.settings)
    cases: list[Axis] = [levels, days.dates, work.institutions]
    stored = work.arrays(EXACT_ESTIMATES, days, [variants, *cases], axes.MEASURES.to_list())
    chunk, panel = load_chunk(days, work), load_parameters(days, work)
    return partial(_split_rows, stored, [axes.MEASURES, *cases], chunk, panel, options)


def _split_rows(
    estimates: Floats,
    cases: list[Axis],
    chunk: Chunk,
    panel: ParameterPanel,
    options: SimulationOptions,
) -> Rows:
    names = chunk.institutions.to_list()
    rescaled = at_unit_variance(estimates, chunk.stretch, panel, chunk.weight, names, options)
    split = split_distribution(
        estimates.swapaxes(0, 1), rescaled.swapaxes(0, 1), chunk.stretch.grid
    )
    return to_frame(cases, split._asdict())


def _rows(chunk: Chunk, panel: ParameterPanel, options: SimulationOptions) -> Rows:
    names = chunk.institutions.to_list()
    estimates = exact_stretch(chunk.stretch, panel, chunk.weight, names, options)
    return chunk.estimates_rows(estimates, options.confidences)
