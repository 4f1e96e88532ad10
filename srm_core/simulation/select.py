"""Exact order statistics without sorting.

Counting the values below a limit takes two instructions a register, and a short search finds the
limit of a wanted rank. Guesses only steer the search: they never change its result.
"""

import numpy as np
from numpy import float32, int32

from srm_core.numerics.arrays import Singles
from srm_core.simulation.bits import append, count_true, load, repeat, store
from srm_core.simulation.compile import bare_inline, bare_kernel
from srm_core.simulation.vectors import LANES, REGISTER

INFINITY = float32(np.inf)


@bare_inline
def pad(values: Singles, count: int) -> None:
    """Complete the last vector with NaN, which no comparison selects."""
    store(values, count, repeat(float32(np.nan), LANES))


@bare_inline
def count_below(values: Singles, count: int, limit: float32) -> int:
    below = int32(0)  # As narrow as the values, so that the loop vectorises well.
    for k in range((count + LANES - 1) // LANES * LANES):
        below = int32(below + (values[k] < limit))
    return int(below)


@bare_inline
def keep_between(
    keys: Singles, count: int, low: float32, high: float32, values: Singles, out: Singles
) -> int:
    """Copy the values at which `low <= key < high`, and return how many there are."""
    kept = 0
    for k in range(0, count, REGISTER):
        key = load(keys, k, REGISTER)
        between = (key >= low) & (key < high)
        append(out, kept, load(values, k, REGISTER), between)
        kept += count_true(between)
    pad(out, kept)
    return kept


@bare_kernel
def cut(
    values: Singles, count: int, rank: int, guess: float32, gap: float32
) -> tuple[float32, float32]:
    """Limits (low, high) that have `rank` values below them; `gap` guesses their spacing there.

    The two are equal unless tied values straddle the rank. Then `low` is that value, and `high`
    the next float.
    """
    if rank <= 0:
        return -INFINITY, -INFINITY
    if rank >= count:
        return INFINITY, INFINITY
    low, high, below_low, below_high = -INFINITY, INFINITY, 0, count
    limit = guess
    while np.isfinite(limit):
        below = count_below(values, count, limit)
        if below == rank:
            return limit, limit
        stalled = below in (below_low, below_high)
        if below < rank:
            low, below_low = limit, below
        else:
            high, below_high = limit, below
        if low == -INFINITY or high == INFINITY:
            limit += float32(rank - below) * gap
            gap += gap
            continue
        share = float32(rank - below_low) / float32(below_high - below_low)
        limit = low + (high - low) * share
        if stalled or not low < limit < high:
            limit = low + (high - low) * float32(0.5)
            if not low < limit < high:
                break
    return low, high


@bare_kernel
def quantile(
    values: Singles, count: int, level: float, guess: float32, gap: float32, spare: Singles
) -> float:
    """The linearly interpolated quantile, as NumPy's default. Fast for low levels."""
    position = level * (count - 1)
    rank = int(position)
    low, high = cut(values, count, rank + 2, guess, gap)
    # The two largest values below the cut are the neighbours; ties at the cut fill in any lack.
    found = keep_between(values, count, -INFINITY, low, values, spare)
    largest = second = -INFINITY
    for value in spare[:found]:
        second = max(second, min(largest, value))
        largest = max(largest, value)
    if low < high:
        second, largest = (largest if found == rank + 1 else low), low
    return float(second) + (position - rank) * (float(largest) - float(second))
