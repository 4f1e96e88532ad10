"""Memory for rows of draws."""

import numpy as np

from srm_core.numerics.arrays import Singles
from srm_core.simulation.bits import CACHE_LINE
from srm_core.simulation.select import padded

_HUGE_PAGE = 2**19  # In singles.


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
