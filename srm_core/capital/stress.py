"""The system's figure, a weighted mean of the institutions', as a distribution over model error."""

import numpy as np

from srm_core.comparison.model_risk import average
from srm_core.numerics.arrays import Floats
from srm_core.numerics.totals import total

_STEPS = 2**14


def deviations(parts: Floats) -> tuple[Floats, Floats]:
    """Standard deviations of the sum of (models, ..., institutions) `parts` over the models.

    The first has one model for all institutions. In the second each draws its own, so the two
    differ only by how far a model's errors move together.
    """
    errors = parts - average(parts)
    return np.sqrt(average(total(errors) ** 2)), np.sqrt(total(average(errors**2)))


def independent_quantiles(scenarios: Floats, probabilities: Floats) -> Floats:
    """Quantiles of the sum when each institution takes one of its scenarios, all equally likely.

    `scenarios` is (scenarios, institutions), and an institution with NaN is left out. The
    distribution is convolved on 16,384 steps between its ends, so a quantile is off by half a step
    per institution at most. Those at 0 and 1 are exact.
    """
    known = scenarios[:, ~np.isnan(scenarios).any(axis=0)]
    if not known.size:
        return np.full(len(probabilities), np.nan)
    low, high = total(known.min(axis=0)), total(known.max(axis=0))
    step = (high - low) / _STEPS or 1.0
    shifts = np.rint((known - known.min(axis=0)) / step).astype(np.int64).T
    mass = np.ones(1)
    for own in sorted(shifts.tolist(), key=max):  # The narrow ones first keep the array short.
        before, mass = mass / len(own), np.zeros(len(mass) + max(own))
        for shift in own:
            mass[shift : shift + len(before)] += before
    found = low + step * np.searchsorted(mass.cumsum(), probabilities - 1e-12)
    return np.where(probabilities == 1, high, np.minimum(found, high))
