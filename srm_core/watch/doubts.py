"""Keeping doubtful data apart from risk."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from srm_core.judging.delivery import EVERYONE, EXTERNAL_INDEX, Finding
from srm_core.judging.moves import undoes
from srm_core.judging.prices import SPLITS, UNIT_BREAK
from srm_core.market.universe import Universe
from srm_core.numerics.arrays import Floats
from srm_core.watch.signals import MONTH, QUARTER, WEEK

_SPLIT_TOLERANCE = 0.04
"""A split's day has a return of its own too."""
_LONGEST_DOUBT = 2 * QUARTER
"""A new level that stays so long is taken to be real."""
_DAILY_INPUTS = ("prices", "index", "fx", "shares", "market_caps")


class Doubt(NamedTuple):
    """A doubtful value, on the rows of the calendar on which the list names it."""

    rows: slice
    column: int | None
    """None if it is no one institution's."""
    finding: Finding

    @property
    def sentence(self) -> str:
        found = self.finding
        what = f"rate of {found.name}" if found.input == "fx" else found.input.replace("_", " ")
        return f"Check the {what} on {found.first}: {found.detail}."


def doubts_of(findings: Iterable[Finding], universe: Universe, publication_lag: int) -> list[Doubt]:
    """Those findings that need no hindsight. Each is named for at least a month."""
    calendar, columns = universe.calendar, {name: i for i, name in enumerate(universe.names)}
    found = []
    for finding in findings:
        is_used = finding.input != "rwa" and (finding.input != "index" or universe.is_external)
        if not (finding.known and is_used):
            continue
        lag = 0 if finding.input in _DAILY_INPUTS else publication_lag
        first = int(np.searchsorted(calendar, np.datetime64(finding.known) + lag))
        end = int(
            np.searchsorted(calendar, np.datetime64(finding.last or finding.known) + lag, "right")
        )
        if finding.input != "prices":
            end = min(end, first + _LONGEST_DOUBT)
        column = None if finding.input == "fx" else columns.get(finding.name)
        if first < len(calendar):
            found.append(Doubt(slice(first, max(end, first + MONTH)), column, finding))
    return sorted(found, key=lambda doubt: (doubt.rows.start, doubt.finding.kind, doubt.sentence))


class Screened(NamedTuple):
    """The panels are (days, institutions)."""

    trusted: Floats
    """The log returns without the doubtful ones, and without those that undo them."""
    believed: Floats
    """Those, with each extreme move added once it has stood for a week and looks like no split."""
    market: Floats
    doubts: list[Doubt]
    """With those prolonged that are neither undone nor believed. A later one has precedence."""


def screen(universe: Universe, doubts: list[Doubt]) -> Screened:
    returns = universe.log_returns
    trusted, market = returns.copy(), universe.market_returns.copy()
    jumps: dict[tuple[int, int], list[Doubt]] = {}
    for doubt in doubts:
        rows, column, finding = doubt
        if finding.name == EXTERNAL_INDEX:
            market[rows.start] = np.nan
        elif finding.name == EVERYONE:
            trusted[rows.start] = np.nan
        elif column is not None and finding.input == "prices" and finding.last is None:
            jumps.setdefault((rows.start, column), []).append(doubt)
    ways_back, real, unresolved = set(), [], []
    for (row, column), own in jumps.items():
        trusted[row, column] = np.nan
        move, following = returns[row, column], returns[row + 1 : row + 1 + WEEK, column]
        if (row, column) in ways_back:
            continue
        if back := [row + 1 + k for k, later in enumerate(following) if undoes(move, later)]:
            trusted[back[0], column] = np.nan
            ways_back.add((back[0], column))
        elif _may_be_a_split(move) or any(d.finding.kind != "extreme_move" for d in own):
            unresolved.append(own[0]._replace(rows=slice(row, row + _LONGEST_DOUBT)))
        elif len(following) == WEEK:
            real.append((row + WEEK, column, move))
    believed = trusted.copy()
    for row, column, move in real:
        believed[row, column] = np.nan_to_num(believed[row, column]) + move
    return Screened(trusted, believed, market, unresolved + doubts)


def _may_be_a_split(move: float) -> bool:
    is_round = (np.abs(abs(move) - np.log(SPLITS)) < _SPLIT_TOLERANCE).any()
    return bool(is_round) or not abs(move) < UNIT_BREAK
