"""Bounds on MES: the institution's return is tilted, given that the market is in its tail.

The nominal MES is the simulation's, taken again here because the bounds need the tail's draws.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from srm_core.entropy.samples import Divergence, Extremes, Samples
from srm_core.estimation.variants import Distribution, Grid, Variant, Window
from srm_core.numerics.arrays import Floats
from srm_core.simulation import Parameters, Simulator


@dataclass(frozen=True)
class MesBounds:
    """One day's bounds around one variant's MES. These are returns: `lower` is the worst case."""

    variant: Variant
    confidence: float
    divergence: Divergence
    names: tuple[str, ...]
    nominal: Floats
    """(names,): the variant's MES."""
    lower: Extremes
    upper: Extremes
    covering_budget: Floats
    """(names,): the smallest budget whose bounds hold every variant's MES. It is NaN for an
    institution that lacks a variant, and inf if a variant's MES lies beyond every draw."""

    @property
    def unbounded(self) -> bool:
        """Student's t has no exponential moment, so only the sample keeps a KL bound finite."""
        heavy = self.variant.distribution == Distribution.STUDENT_T
        return heavy and self.divergence == Divergence.KL


def mes_bounds(
    simulator: Simulator,
    day: date,
    models: Mapping[Window, Parameters],
    grid: Grid,
    budgets: Floats,
    divergences: Sequence[Divergence],
) -> list[MesBounds]:
    """Bound the MES of every variant that has parameters, on the draws that define that MES."""
    confidences = simulator.options.confidences
    names = sorted({name for model in models.values() for name in model.names})
    columns = {window: np.searchsorted(names, model.names) for window, model in models.items()}
    nominal = np.full((len(confidences), grid.size, len(names)), np.nan)
    tails: dict[tuple[Variant, int], Samples] = {}
    for place, variant in enumerate(grid.variants):
        if variant.window not in models:
            continue
        market, returns = simulator.returns(day, models[variant.window], variant)
        for level, threshold in enumerate(np.quantile(market, 1 - np.array(confidences))):
            tails[variant, level] = Samples(returns.compress(market <= threshold, axis=1))
            nominal[level, place, columns[variant.window]] = tails[variant, level].nominal

    lowest, highest = nominal.min(axis=1), nominal.max(axis=1)
    results = []
    for (variant, level), samples in tails.items():
        own = level, columns[variant.window]
        results += [
            MesBounds(
                variant,
                confidences[level],
                divergence,
                models[variant.window].names,
                samples.nominal,
                *samples.bounds(budgets, divergence),
                samples.budgets_to_cover(lowest[own], highest[own], divergence),
            )
            for divergence in divergences
        ]
    return results
