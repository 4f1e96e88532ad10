"""Memory for rows of draws."""

import numpy as np

from srm_core.numerics.arrays import Singles
from srm_core.simulation.bits import CACHE_LINE
from srm_core.simulation.compile import bare_inline
from srm_core.simulation.vectors import LANES

_HUGE_PAGE = 2**19  # In singles.


def padded(count: int) -> int:
    """A length for `count` values that leaves room for one more vector.

    It is an odd number of cache lines, so that rows of that length do not evict each other.
    """
    return (-(-(count + LANES) // CACHE_LINE) | 1) * CACHE_LINE


@bare_inline
def vectors(row: Singles) -> range:
    """Where each whole vector of a row starts. They cover all that a padded row holds."""
    return range(0, len(row) - LANES + 1, LANES)


class Rows:
    """Named blocks of rows that are used day after day: fresh memory costs page faults."""

    def __init__(self, draws: int) -> None:
        self._length = padded(draws)
        self._blocks: dict[str, Singles] = {}

    def __call__(self, name: str, count: int) -> Singles:
        """`count` rows, padded for selection and aligned for vector loads."""
        if name not in self._blocks or len(self._blocks[name]) < count:
            size = count * self._length
            # NumPy asks for huge pages from 4 MB on, which spare the CPU most address look-ups.
            unit = _HUGE_PAGE if size > _HUGE_PAGE else CACHE_LINE
            memory = np.empty(size + 2 * unit, np.float32)
            start = -memory.ctypes.data // memory.itemsize % unit
            self._blocks[name] = memory[start : start + size].reshape(count, self._length)
            self._blocks[name].fill(0)
        return self._blocks[name][:count]
