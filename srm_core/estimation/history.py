"""Return history, cut into self-contained stretches that can be worked on anywhere."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass

import numpy as np

from srm_core.estimation.variants import Grid, Window, WindowType
from srm_core.estimation.windows import ExponentialWindow, Moments, rolling_moments
from srm_core.numerics.arrays import Floats, Ints


@dataclass(frozen=True)
class Stretch:
    """Some days, with all that their windows need. The market is the last column."""

    grid: Grid
    returns: Floats
    days: Ints
    """Ascending rows of `returns`."""
    exponential: dict[int, ExponentialWindow]
    """By period, as they stood before the first of `days`."""
    external: bool = False
    """Whether the market is a series of its own, and not the index of these institutions."""

    def recent(self, day: int, period: int) -> Floats:
        """The returns of the `period` days that end with `day`."""
        return self.returns[max(day + 1 - period, 0) : day + 1]

    def moments(self) -> Iterator[dict[Window, Moments]]:
        """Each day's moments under each window, in the grid's order."""
        exponential, reached = deepcopy(self.exponential), self.days[0]
        for day in self.days:
            for window in exponential.values():
                window.advance(self.returns[reached : day + 1])
            reached = day + 1
            yield {
                Window(kind, period): exponential[period].moments()
                if kind == WindowType.EWM
                else rolling_moments(self.recent(day, period))
                for kind, period in self.grid.windows
            }


class History:
    """Hands out stretches. Taken in date order, they cost one pass over history in all."""

    def __init__(self, returns: Floats, market: Floats, grid: Grid, external: bool = False) -> None:
        """`returns` is (days, institutions) and `market` is (days,), with NaN for no return.

        `external` is as in `Stretch`.
        """
        self._returns = np.ascontiguousarray(np.column_stack([returns, market]))
        self._grid, self._external = grid, external
        self._reached = 0
        self._rewind()

    def stretch(self, days: Ints) -> Stretch:
        """The stretch for these ascending rows."""
        first, last = int(days[0]), int(days[-1])
        if first < self._reached:
            self._rewind()
        for window in self._exponential.values():
            window.advance(self._returns[self._reached : first])
        self._reached = first
        start = max(first + 1 - max(self._grid.periods), 0)
        returns = self._returns[start : last + 1]
        exponential = deepcopy(self._exponential)
        return Stretch(self._grid, returns, np.asarray(days) - start, exponential, self._external)

    def _rewind(self) -> None:
        periods = self._grid.periods if WindowType.EWM in self._grid.window_types else ()
        self._exponential = {p: ExponentialWindow(self._returns.shape[1], p) for p in periods}
        self._reached = 0
