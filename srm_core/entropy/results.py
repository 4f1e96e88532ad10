"""The study `entropy`, as results."""

from dataclasses import dataclass

import numpy as np

from srm_core.entropy.mes import MesBounds, mes_bounds
from srm_core.entropy.samples import MIN_EFFECTIVE_DRAWS, Divergence
from srm_core.estimation.parameters import ParameterPanel
from srm_core.labelled import Axis, Labelled, Results, gathered, reasons
from srm_core.main_job import Chunk
from srm_core.numerics.arrays import Floats
from srm_core.options import option
from srm_core.simulation import SimulationOptions, Simulator
from srm_core.status import Status


@dataclass(frozen=True, kw_only=True)
class EntropyOptions:
    budgets: tuple[float, ...] = option((0.01, 0.1, 0.5), ge=0)
    """How far a model may lie from the variant. A budget δ moves MES by about sqrt(2δ) standard
    deviations of the tail's returns. The view entropy_budget_guide helps to choose."""
    divergences: tuple[Divergence, ...] = option(tuple(Divergence))
    """How a model's distance from the variant is measured: "kl" (relative entropy), or
    "chi_squared" for heavy tails."""
    min_effective_draws: float = option(MIN_EFFECTIVE_DRAWS, ge=0)
    """The effective sample size below which a bound is flagged as resting on few draws."""


def bound_results(
    chunk: Chunk, panel: ParameterPanel, simulation: SimulationOptions, options: EntropyOptions
) -> Results:
    """`entropy_bounds` and `entropy_coverage`."""
    grid, simulator, sizes = chunk.stretch.grid, Simulator(simulation), np.array(options.budgets)
    return gathered(
        _labelled(bounds, {"date": [np.datetime64(day)]}, sizes, options.min_effective_draws)
        for day, (models, _) in chunk.models(panel)
        for bounds in mes_bounds(simulator, day, models, grid, sizes, options.divergences)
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
