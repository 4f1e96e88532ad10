"""The study `entropy`, as results."""

from dataclasses import dataclass
from datetime import date
from operator import attrgetter

import numpy as np

from srm_core.entropy.mes import MesBounds, mes_bounds
from srm_core.entropy.samples import MIN_EFFECTIVE_DRAWS, Divergence
from srm_core.estimation.parameters import ParameterPanel
from srm_core.estimation.variants import Variant
from srm_core.labelled import Array, Labelled, Results, gathered, reasons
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
    found: list[Results] = [{"entropy_bounds": [], "entropy_coverage": []}]
    for day, (models, _) in chunk.models(panel):
        if bounds := mes_bounds(simulator, day, models, grid, sizes, options.divergences):
            found.append(_labelled(bounds, day, sizes, options.min_effective_draws))
    return gathered(found)


def _labelled(bounds: list[MesBounds], day: date, budgets: Floats, least: float) -> Results:
    """A day's cases, each with its own institutions, end to end along one axis."""

    def each(field: str) -> Array:
        return np.concatenate([attrgetter(field)(case) for case in bounds])

    def shared(field: str) -> Array:
        return np.repeat([*map(attrgetter(field), bounds)], [len(case.names) for case in bounds])

    cases = {
        "institution": each("names"),
        **{choice: shared(f"variant.{choice}") for choice in Variant._fields},
        "confidence": shared("confidence"),
        "divergence": shared("divergence"),
    }
    few = [case.lower.few_draws(least) | case.upper.few_draws(least) for case in bounds]
    values = {
        "lower": each("lower.value"),
        "nominal": each("nominal")[:, None],
        "upper": each("upper.value"),
        "lower_theta": _finite(each("lower.theta")),
        "upper_theta": _finite(each("upper.theta")),
        "lower_effective_draws": each("lower.effective_draws"),
        "upper_effective_draws": each("upper.effective_draws"),
        "few_draws": np.concatenate(few),
        "unbounded": shared("unbounded")[:, None],
    }
    covering, when = each("covering_budget"), np.datetime64(day)
    status = np.where(np.isinf(covering), Status.BEYOND_DRAWS, Status.OK)
    reach = {"covering_budget": _finite(covering), "status": reasons(status)}
    return {
        "entropy_bounds": Labelled([cases, {"budget": budgets}], values).at(date=when),
        "entropy_coverage": Labelled([cases], reach, ~np.isnan(covering)).at(date=when),
    }


def _finite(values: Floats) -> Floats:
    return np.where(np.isinf(values), np.nan, values)
