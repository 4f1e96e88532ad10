"""Return history, cut into self-contained stretches that can be worked on anywhere."""

from collections.abc import Callable, Hashable, Iterator
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from operator import methodcaller
from typing import Any, NamedTuple, TypeVar

import numpy as np

from srm_core.estimation.variants import Grid, Window, WindowType
from srm_core.estimation.windows import ExponentialWindow, Moments, rolling_moments
from srm_core.numerics.arrays import Floats, Ints
from srm_core.numerics.threads import side_by_side

T = TypeVar("T")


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
    threads: int = 1
    """How many of a day's windows are worked on at a time. No result depends on it."""
    shared: dict[Hashable, Any] | None = None
    """For a single day, what its stretches have computed. Several days would fill the memory."""

    def once(self, key: Hashable, compute: Callable[[], T]) -> T:
        """`compute()`, or what an earlier stretch of the same single day got for this key."""
        if self.shared is None:
            return compute()
        if key not in self.shared:
            self.shared[key] = compute()
        found: T = self.shared[key]
        return found

    def recent(self, day: int, period: int) -> Floats:
        """The returns of the `period` days that end with `day`."""
        return self.returns[max(day + 1 - period, 0) : day + 1]

    def moments(self) -> Iterator[dict[Window, Moments]]:
        """Each day's moments under each window, in the grid's order."""
        exponential, reached = deepcopy(self.exponential), self.days[0]

        def under(since: int, day: int, window: Window) -> Moments:
            if window.window_type == WindowType.ROLLING:
                return rolling_moments(self.recent(day, window.period))
            exponential[window.period].advance(self.returns[since : day + 1])
            return exponential[window.period].moments()

        windows = self.grid.windows
        for day in self.days:
            compute = partial(side_by_side, partial(under, reached, day), windows, self.threads)
            found = self.once(tuple(windows), compute)
            reached = day + 1
            yield dict(zip(windows, found, strict=True))


class Checkpoint(NamedTuple):
    """The exponential windows as they stood before a row. The arrays lead with the periods."""

    row: int
    sums: Floats
    squared_weights: Floats


class History:
    """Hands out stretches. Taken in date order, they cost one pass over history in all."""

    def __init__(self, returns: Floats, market: Floats, grid: Grid, external: bool = False) -> None:
        """`returns` is (days, institutions) and `market` is (days,), with NaN for no return.

        `external` is as in `Stretch`.
        """
        self.returns = np.ascontiguousarray(np.column_stack([returns, market]))
        self.periods = grid.periods if WindowType.EWM in grid.window_types else ()
        """Those of the exponential windows."""
        self._grid, self._external = grid, external
        self._kept: Checkpoint | None = None
        self._reached = self._start()
        self._shared: dict[int, dict[Hashable, Any]] = {}

    def stretch(self, days: Ints, threads: int = 1) -> Stretch:
        """The stretch for these ascending rows."""
        first, last = int(days[0]), int(days[-1])
        exponential = self._windows(self.checkpoint(first, threads))
        start = max(first + 1 - max(self._grid.periods), 0)
        returns, rows = self.returns[start : last + 1], np.asarray(days) - start
        self._shared = {first: self._shared.get(first, {})} if len(days) == 1 else {}
        shared = self._shared.get(first)
        return Stretch(self._grid, returns, rows, exponential, self._external, threads, shared)

    def checkpoint(self, row: int, threads: int = 1) -> Checkpoint:
        """The earliest that is asked for is kept, since the next asset will start there too."""
        kept = self._kept
        if row < self._reached.row:
            self._reached = self._start()
        if kept and self._reached.row < kept.row <= row:
            self._reached = deepcopy(kept)
        advance = methodcaller("advance", self.returns[self._reached.row : row])
        side_by_side(advance, self._windows(self._reached).values(), threads)
        self._reached = self._reached._replace(row=row)
        if kept is None or row < kept.row:
            self.keep(deepcopy(self._reached))
        return deepcopy(self._reached)

    def keep(self, checkpoint: Checkpoint) -> None:
        """Go on from here for later rows. It must come from the same returns and periods."""
        self._kept = checkpoint

    def _start(self) -> Checkpoint:
        count, n = len(self.periods), self.returns.shape[1]
        return Checkpoint(0, np.zeros((count, 4, n, n)), np.zeros((count, n)))

    def _windows(self, at: Checkpoint) -> dict[int, ExponentialWindow]:
        states = zip(self.periods, at.sums, at.squared_weights, strict=True)
        return {period: ExponentialWindow(period, *arrays) for period, *arrays in states}
