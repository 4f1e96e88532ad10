"""How far each series usually moves, as known before each day."""

import math

import numpy as np

from srm_core.numerics.arrays import Floats
from srm_core.numerics.jit import kernel

_FAST, _SLOW = 0.94, 0.99
_PRIOR_WEIGHT = 2.0
_LARGEST_COUNTED = 5.0


@kernel
def usual_moves(moves: Floats, prior: float, least: float) -> Floats:
    """The standard deviation of (days, series) `moves` before each day, and at least `least`.

    It is the larger of a fast and a slow exponential average, which both start from `prior`. A move
    counts as five standard deviations at most, so that one wrong value does not excuse the next.
    """
    usual = np.empty(moves.shape)
    fast_weight = np.full(moves.shape[1], _PRIOR_WEIGHT)
    slow_weight, fast, slow = fast_weight.copy(), fast_weight * prior**2, fast_weight * prior**2
    for t in range(len(moves)):
        for i in range(moves.shape[1]):
            variance = max(fast[i] / fast_weight[i], slow[i] / slow_weight[i], least**2)
            usual[t, i] = math.sqrt(variance)
            if not math.isnan(moves[t, i]):
                square = min(moves[t, i] ** 2, _LARGEST_COUNTED**2 * variance)
                fast[i], fast_weight[i] = square + _FAST * fast[i], 1 + _FAST * fast_weight[i]
                slow[i], slow_weight[i] = square + _SLOW * slow[i], 1 + _SLOW * slow_weight[i]
    return usual
