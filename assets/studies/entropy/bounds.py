"""Bounds on MES, on month ends."""

from functools import partial

import numpy as np
import polars as pl

from assets import axes
from assets.engine.days import Days, month_ends
from assets.engine.step import Result, Rows, daily_asset
from assets.engine.work import Work
from assets.estimation import Chunk, load_chunk, load_parameters, parameters
from assets.market import market_index, prices
from assets.reasons import with_reasons
from assets.studies.entropy.settings import EntropySettings
from srm_core.entropy.mes import MesBounds, mes_bounds
from srm_core.estimation.parameters import ParameterPanel
from srm_core.numerics.arrays import Floats
from srm_core.simulation import SimulationOptions, Simulator
from srm_core.status import Status
from warehouse.frames import Axis, to_frame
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
    return partial(_rows, chunk, panel, options, work.settings.of(EntropySettings))


def _rows(
    chunk: Chunk, panel: ParameterPanel, options: SimulationOptions, settings: EntropySettings
) -> Rows:
    grid, simulator, budgets = chunk.stretch.grid, Simulator(options), np.array(settings.budgets)
    cases: list[Axis] = [
        chunk.dates,
        axes.variants(grid),
        pl.Series("confidence", options.confidences),
        pl.Series("divergence", [str(divergence) for divergence in settings.divergences]),
        chunk.institutions,
    ]
    shape = tuple(map(len, cases))
    values = {c.name: np.full((*shape, budgets.size), np.nan) for c in ENTROPY_BOUNDS.values}
    covering = np.full(shape, np.nan)
    column = {name: i for i, name in enumerate(chunk.institutions)}
    variants = grid.variants
    for d, (day, (models, _)) in enumerate(zip(chunk.dates, chunk.models(panel), strict=True)):
        for result in mes_bounds(simulator, day, models, grid, budgets, settings.divergences):
            cells = (
                d,
                variants.index(result.variant),
                options.confidences.index(result.confidence),
                settings.divergences.index(result.divergence),
                [column[name] for name in result.names],
            )
            covering[cells] = result.covering_budget
            for name, value in _columns(result, settings.min_effective_draws).items():
                values[name][cells] = value

    bounds = to_frame([*cases, pl.Series("budget", budgets)], values)
    beyond = np.isinf(covering)
    reach = {
        "covering_budget": np.where(beyond, np.nan, covering),
        "status": np.where(beyond, Status.BEYOND_DRAWS, Status.OK),
    }
    return {
        ENTROPY_BOUNDS: bounds.with_columns(pl.col("few_draws", "unbounded") == 1),
        ENTROPY_COVERAGE: with_reasons(to_frame(cases, reach, ~np.isnan(covering))),
    }


def _columns(result: MesBounds, least: float) -> dict[str, Floats | float]:
    few = result.lower.few_draws(least) | result.upper.few_draws(least)
    columns: dict[str, Floats | float] = {
        "nominal": result.nominal[:, None],
        "few_draws": few.astype(np.float64),
        "unbounded": result.unbounded,
    }
    for side, bound in (("lower", result.lower), ("upper", result.upper)):
        columns[side] = bound.value
        columns[f"{side}_theta"] = np.where(np.isinf(bound.theta), np.nan, bound.theta)
        columns[f"{side}_effective_draws"] = bound.effective_draws
    return columns
