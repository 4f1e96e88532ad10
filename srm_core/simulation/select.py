"""Exact order statistics without sorting.

Comparing 64 values with a limit gives one word of bits, in a few vector instructions on any CPU.
Counting bits ranks the limit, and a short search finds the limit of a wanted rank. Guesses only
steer the search: they never change its result.
"""

import numpy as np
from numpy import float32, uint64
from numpy.typing import NDArray

from srm_core.numerics.arrays import Singles
from srm_core.simulation.bits import (
    AT_ONCE,
    WORD,
    bits_below,
    count_bits,
    lowest_bit,
    store_positions,
)
from srm_core.simulation.compile import bare_inline, bare_kernel

Positions = NDArray[np.uint32]
INFINITY = float32(np.inf)


def padded(count: int) -> int:
    """A length for `count` values that leaves room for a whole last word, and for `append_bits`.

    It is an odd number of cache lines, so that rows of that length do not evict each other.
    """
    return (count // WORD + 2) * WORD + 16


@bare_inline
def words(count: int) -> int:
    return (count + WORD - 1) // WORD


@bare_inline
def pad(values: Singles, count: int) -> None:
    """Complete the last word with values that lie below no limit."""
    for k in range(WORD):
        values[uint64(count + k)] = INFINITY


@bare_inline
def append_bits(bits: uint64, word: int, positions: Positions, count: int, batch: int) -> int:
    """Append the positions of a word's set bits, and return the new count.

    Without AVX-512, `batch` are written at a time, needed or not, which spares a wrong branch.
    """
    end = count + count_bits(bits)
    if store_positions(bits, word * WORD, positions, count) and end - count <= AT_ONCE:
        return end
    while True:
        for k in range(batch):
            positions[uint64(count + k)] = word * WORD + lowest_bit(bits)
            bits &= bits - uint64(1)
        count += batch
        if count >= end:
            return end


@bare_inline
def find_between(values: Singles, count: int, low: float32, high: float32, out: Positions) -> int:
    """Write the positions at which `low <= value < high`, and return how many there are."""
    found = 0
    for word in range(words(count)):
        bits = bits_below(values, word, high) & ~bits_below(values, word, low)
        found = append_bits(bits, word, out, found, 8)
    return found


@bare_inline
def gather(values: Singles, positions: Positions, count: int, out: Singles) -> None:
    for k in range(count):
        out[k] = values[positions[k]]
    pad(out, count)


@bare_inline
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
        below = 0
        for word in range(words(count)):
            below += count_bits(bits_below(values, word, limit))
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
    values: Singles, count: int, level: float, guess: float32, gap: float32, spare: Positions
) -> float:
    """The linearly interpolated quantile, as NumPy's default. Fast for low levels."""
    position = level * (count - 1)
    rank = int(position)
    low, high = cut(values, count, rank + 2, guess, gap)
    # The two largest values below the cut are the neighbours; ties at the cut fill in any lack.
    found = find_between(values, count, -INFINITY, low, spare)
    largest = second = -INFINITY
    for k in range(found):
        value = values[spare[k]]
        second = max(second, min(largest, value))
        largest = max(largest, value)
    if low < high:
        second, largest = (largest if found == rank + 1 else low), low
    return float(second) + (position - rank) * (float(largest) - float(second))
