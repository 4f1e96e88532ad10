"""Means over the days on which something was in its tail, and how many days they rest on."""

import math

import numpy as np

from srm_core.numerics.arrays import Bools, Floats, Ints
from srm_core.numerics.jit import kernel
from srm_core.status import Status

MIN_EVENTS = 10
"""The fewest tail days, or residuals, that a published mean rests on by default."""


def tail_means(returns: Floats, in_tail: Bools) -> tuple[Floats, Ints]:
    """Each row's mean over its tail days that have a return, and their number. NaN without one.

    The arguments broadcast to (series, days).
    """
    shape = np.broadcast_shapes(returns.shape, in_tail.shape)
    return _means(np.broadcast_to(returns, shape), np.broadcast_to(in_tail, shape))


def scarcity(events: Floats | Ints, fewest: int) -> Ints:
    """`Status.OK` for a mean over this many events, or why there is none."""
    return np.select(
        [events == 0, events < fewest], [Status.NO_EVENT, Status.FEW_EVENTS], Status.OK
    )


@kernel
def _means(returns: Floats, in_tail: Bools) -> tuple[Floats, Ints]:
    means, counts = np.empty(len(returns)), np.empty(len(returns), np.int64)
    for i in range(len(returns)):
        total, days = 0.0, 0
        for t in range(returns.shape[1]):
            if in_tail[i, t] and not math.isnan(returns[i, t]):
                total += returns[i, t]
                days += 1
        means[i], counts[i] = total / days, days
    return means, counts
