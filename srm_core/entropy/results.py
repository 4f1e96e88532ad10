"""The study `entropy`, as results."""

from collections.abc import Sequence

import numpy as np

from srm_core.entropy.mes import MesBounds, mes_bounds
from srm_core.entropy.samples import Divergence
from srm_core.estimation.parameters import ParameterPanel
from srm_core.labelled import Axis, Labelled, Results, gathered, reasons
from srm_core.main_job import Chunk
from srm_core.numerics.arrays import Floats
from srm_core.simulation import SimulationOptions, Simulator
from srm_core.status import Status


def bound_results(
    chunk: Chunk,
    panel: ParameterPanel,
    simulation: SimulationOptions,
    budgets: Sequence[float],
    divergences: Sequence[Divergence],
    min_effective_draws: float,
) -> Results:
    """`entropy_bounds` and `entropy_coverage`."""
    grid, simulator, sizes = chunk.stretch.grid, Simulator(simulation), np.array(budgets, float)
    return gathered(
        _labelled(bounds, {"date": [np.datetime64(day)]}, sizes, min_effective_draws)
        for day, (models, _) in chunk.models(panel)
        for bounds in mes_bounds(simulator, day, models, grid, sizes, divergences)
    )


def _labelled(bounds: MesBounds, day: Axis, budgets: Floats, least: float) -> Results:
    case = bounds.variant._asdict() | {
        "confidence": bounds.confidence,
        "divergence": bounds.divergence,
    }
    axes = [day, {name: [label] for name, label in case.items()}, {"institution": bounds.names}]
    lower, upper, covering = bounds.lower, bounds.upper, bounds.covering_budget
    values = {
        "lower": lower.value,
        "nominal": bounds.nominal[:, None],
        "upper": upper.value,
        "lower_theta": _finite(lower.theta),
        "upper_theta": _finite(upper.theta),
        "lower_effective_draws": lower.effective_draws,
        "upper_effective_draws": upper.effective_draws,
        "few_draws": lower.few_draws(least) | upper.few_draws(least),
        "unbounded": bounds.unbounded,
    }
    status = np.where(np.isinf(covering), Status.BEYOND_DRAWS, Status.OK)
    reach = {"covering_budget": _finite(covering), "status": reasons(status)}
    return {
        "entropy_bounds": Labelled([*axes, {"budget": budgets}], values),
        "entropy_coverage": Labelled(axes, reach, ~np.isnan(covering)),
    }


def _finite(values: Floats) -> Floats:
    return np.where(np.isinf(values), np.nan, values)
