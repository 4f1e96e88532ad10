"""Every rule on one delivery, and what follows from the findings: flags and marks."""

from collections.abc import Collection, Iterable, Iterator
from datetime import date
from typing import Literal, NamedTuple

import numpy as np

from srm_core.judging import amounts, prices
from srm_core.judging.delivery import Delivery, Finding
from srm_core.judging.moves import Series
from srm_core.judging.standstills import gaps, standstills
from srm_core.numerics.arrays import Dates, Ints

SRISK_MEMORY = 1000
"""Trading days for which a return bears on the recommended SRISK: four half-lives of its beta."""
_GENERAL = ("extreme_move", "extreme_amount", "stale_price")
_APART = ("long_gap", "stale_price", "thin_day", "copied_values")
"""These say something else of a day than that its value jumps."""


def findings(given: Delivery) -> list[Finding]:
    if not len(given.calendar):
        return []
    return [
        *prices.swaps(given.price_jumps),
        *prices.market_moves(given),
        *prices.likely_causes(given),
        *prices.extreme_moves(given),
        *prices.exits(given),
        *standstills(given),
        *gaps(given),
        *amounts.amount_moves(given, given.shares),
        *amounts.copied_prices(given),
        *amounts.copies(Series.of("shares", "share count", given.counts, given.names)),
        *amounts.disagreeing_caps(given),
        *of_reports(given),
    ]


def of_reports(given: Delivery) -> Iterator[Finding]:
    """The findings on balance sheets alone."""
    for series in given.amounts.values():
        yield from amounts.amount_moves(given, series)
        yield from amounts.copies(series)
    yield from amounts.units(given)


def flags(found: Iterable[Finding]) -> list[Finding]:
    """One value gets one flag, the most telling. Leverage is flagged once, with no date."""
    chosen: dict[object, Finding] = {}
    for finding in sorted(found, key=lambda finding: finding.kind in _GENERAL):
        if finding.kind != "exit" and not (
            finding.kind == "implausible_leverage" and finding.known
        ):
            group = {"frozen_price": "stale_price"}.get(finding.kind, finding.kind)
            chosen.setdefault((finding.key, group if group in _APART else ""), finding)
    return list(chosen.values())


def summarise(cases: list[tuple[date | None, str, str]]) -> str:
    """The dates, names and details of one kind of flag, in a sentence or two."""
    day, name, detail = max(cases, key=lambda case: (case[0] or date.min, case[1]))
    example = f"{name}{f' on {day}' if day else ''}: {detail}."
    if len(cases) == 1:
        return example
    count = len({name for _, name, _ in cases})
    return (
        f"{len(cases):,} cases in {count} institution{'s' * (count > 1)}. "
        f"{'The latest' if day else 'One'} is {example}"
    )


class Mark(NamedTuple):
    """A doubtful value beside one institution's figures: a row of the table `marks`."""

    institution: str
    subject: str
    value_date: date
    input: str
    kind: str
    detail: str
    shown_from: date
    recommended_until: date | None
    srisk_until: date | None

    @property
    def text(self) -> str:
        """As in the views' column `marks`."""
        whose = "" if self.subject == self.institution else f"{self.subject}, "
        return f"{whose}{self.input}, {self.value_date}: {self.detail}"


def marks(
    found: Iterable[Finding],
    calendar: Dates,
    names: Collection[str],
    sample_starts: Ints,
    publication_lag: int,
) -> Iterator[Mark]:
    """`sample_starts` is the first row of the calendar that each day's recommended fit reads."""
    days: list[date] = calendar.astype("datetime64[D]").tolist()
    seen = set()

    def row_of(day: date, side: Literal["left", "right"], lag: int) -> int:
        return int(np.searchsorted(calendar, np.datetime64(day) + lag, side))

    for finding in found:
        if not (finding.known and finding.first) or finding.input == "rwa":
            continue
        if (value := (finding.key, finding.known)) in seen:
            continue
        seen.add(value)
        is_quote = finding.input in ("prices", "index", "fx")
        lag = 0 if is_quote or finding.input in ("shares", "market_caps") else publication_lag
        first = row_of(finding.known, "left", lag)
        end = row_of(finding.last or finding.first, "right", lag)
        ends = (0, end)
        if is_quote:
            ends = int(np.searchsorted(sample_starts, end, "right")), end + SRISK_MEMORY
        until = [days[min(e, len(days)) - 1] if first < min(e, len(days)) else None for e in ends]
        is_own = finding.input != "fx" and finding.name in names
        for name in ([finding.name] if is_own else names) if any(until) else ():
            what = finding.name, finding.first, finding.input, finding.kind, finding.detail
            yield Mark(name, *what, days[first], until[0], until[1])
