"""Every rule on one delivery, and what follows from the findings: flags and marks."""

from collections.abc import Collection, Iterable, Iterator
from datetime import date
from typing import Literal, NamedTuple

import numpy as np

from srm_core.judging import amounts, prices
from srm_core.judging.delivery import Delivery, Finding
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
        *amounts.amount_moves(given),
        *amounts.copies(given),
        *amounts.disagreeing_caps(given),
        *amounts.units(given),
    ]


def flags(found: Iterable[Finding]) -> list[Finding]:
    """One value gets one flag, which is the most telling. Leverage is flagged once, with no date."""
    chosen: dict[object, Finding] = {}
    for finding in sorted(found, key=lambda finding: finding.kind in _GENERAL):
        if finding.kind != "exit" and not (
            finding.kind == "implausible_leverage" and finding.known
        ):
            group = {"frozen_price": "stale_price"}.get(finding.kind, finding.kind)
            chosen.setdefault((finding.key, group if group in _APART else ""), finding)
    return list(chosen.values())


class Mark(NamedTuple):
    """A finding beside one institution's figures, from `first_day` to each figure's last."""

    institution: str
    finding: Finding
    first_day: date
    recommended_until: date | None
    srisk_until: date | None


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
            yield Mark(name, finding, days[first], *until)
