"""Series, and their large moves set against their own habits and their peers.

Sizes of moves are log ratios, so that a rise and the fall that undoes it are equally large.
"""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from math import expm1, log
from typing import NamedTuple

import numpy as np

from srm_core.market.dated import Dated
from srm_core.market.habits import usual_moves
from srm_core.market.returns import lagged, last_known
from srm_core.numerics.arrays import Dates, Floats, Ints

JUMP = log(1.25)
UNUSUAL = 7
"""Standard deviations. Only a swap can be told from a move that is below both this and `JUMP`."""


@dataclass(frozen=True)
class Series:
    """One input's values as (dates, names), with NaN where there is none."""

    input: str
    noun: str
    dates: Dates
    names: list[str]
    values: Floats

    @classmethod
    def of(cls, input: str, noun: str, given: Dated | None, names: list[str]) -> "Series":
        """Positive values, on the dates that any of them has."""
        if given is None:
            return cls(input, noun, np.array([], "M8[D]"), names, np.empty((0, len(names))))
        dates = np.unique(given.positive().date)
        return cls(input, noun, dates, names, given.positive().panel(dates, len(names)))

    @cached_property
    def before(self) -> Floats:
        """The last value before each date."""
        return lagged(last_known(self.values))

    @cached_property
    def moves(self) -> Floats:
        """There is none to or from 0."""
        with np.errstate(divide="ignore", invalid="ignore"):
            moves: Floats = self.values / self.before
            np.log(moves, out=moves)
        moves[np.isinf(moves)] = np.nan
        return moves

    @cached_property
    def middle_moves(self) -> Floats:
        """(3, dates): the median move without the highest, with all, and without the lowest."""
        ordered, count = np.sort(self.moves, axis=1), (~np.isnan(self.moves)).sum(axis=1)
        halves = count[:, None] + np.arange(-2, 2)
        middle = np.take_along_axis(ordered, np.clip(halves // 2, 0, len(self.names) - 1), 1).T
        medians = (middle[:-1] + middle[1:]) / 2
        return np.where(count > np.array([[1], [0], [1]]), medians, 0.0)

    @property
    def middle_move(self) -> Floats:
        median: Floats = self.middle_moves[1]
        return median

    @property
    def swap_limit(self) -> float:
        """The standard deviations by which two series must each move to count as swapped.

        With tails as heavy as returns', the odds of such a pair by chance stay the same if the
        limit grows with the fourth root of the number of series.
        """
        return float(3.2 * len(self.names) ** 0.25)

    def day(self, row: int | np.integer) -> date:
        day: date = self.dates[row].astype("datetime64[D]").item()
        return day

    def step(self, row: int, column: int) -> str:
        before, value = self.before[row, column], self.values[row, column]
        return f"the {self.noun} goes from {figure(before)} to {figure(value)}"


class Jump(NamedTuple):
    row: int
    column: int
    move: float
    peers: float
    """Their median move over the same days."""
    usual: float
    """The standard deviation of the series' departure from its peers, over so many days."""

    @property
    def excess(self) -> float:
        """What its peers do not explain. In a crash, one bank falls twice as far as the next."""
        return max(self.move - max(2 * self.peers, 0), min(2 * self.peers, 0) - self.move, 0)


@dataclass(frozen=True)
class Jumps:
    """The moves that are large, or unusual for their series, oldest first."""

    series: Series
    found: list[Jump]

    @classmethod
    def among_peers(cls, series: Series, max_gap: int) -> "Jumps":
        """Each series against the others. A move across `max_gap` missing days is none."""
        lower, median, upper = series.middle_moves[:, :, None]
        peers = np.where(series.moves > median, lower, upper)
        return cls._of(series, peers, series.middle_move, 0.03, max_gap)

    @classmethod
    def beside(cls, series: Series, peers: Floats, prior: float = 0.015) -> "Jumps":
        """Against the (dates,) moves of others. `prior` is the usual move until it has a habit."""
        each = np.broadcast_to(peers[:, None], series.values.shape)
        return cls._of(series, each, peers, prior, len(peers))

    @classmethod
    def _of(
        cls, series: Series, peers: Floats, common: Floats, prior: float, max_gap: int
    ) -> "Jumps":
        moves, level = series.moves, np.cumsum(common)
        # A value that stands still says nothing of how far it goes when it does move.
        departures = np.where(moves == 0, np.nan, moves - peers)
        usual, limit = usual_moves(departures, prior, prior / 6), min(UNUSUAL, series.swap_limit)
        is_large = np.abs(moves) >= JUMP - 1e-12
        rows, columns = np.nonzero(is_large | (np.abs(departures, out=departures) > limit * usual))
        earlier = _rows_before(series.values, rows, columns)
        span = rows - earlier
        alike = np.where(span == 1, peers[rows, columns], level[rows] - level[earlier])
        parts = rows, columns, moves[rows, columns], alike, usual[rows, columns] * np.sqrt(span)
        kept = (part[span <= max_gap].tolist() for part in parts)
        return cls(series, [Jump(*values) for values in zip(*kept, strict=True)])

    def in_words(self, jump: Jump) -> str:
        return f"{self.series.step(jump.row, jump.column)} ({percent(jump.move)})"


def _rows_before(values: Floats, rows: Ints, columns: Ints) -> Ints:
    """The last earlier row with a value, for cells that have one."""
    earlier = rows - 1
    for k in np.flatnonzero(np.isnan(values[earlier, columns])):
        earlier[k] = np.flatnonzero(~np.isnan(values[: rows[k], columns[k]]))[-1]
    return earlier


def undoes(first: float, second: float) -> bool:
    return abs(first + second) < abs(first) / 5


def figure(value: float, digits: int = 6) -> str:
    return np.format_float_positional(value, digits, fractional=False, trim="-")


def percent(move: float) -> str:
    change = expm1(move)
    return f"{change:+,.{1 if change < -0.99 or abs(change) < 0.1 else 0}%}"
