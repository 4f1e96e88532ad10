"""A column of dates. Their order, epoch and time zone are decided from all of them."""

import re
from collections.abc import Callable, Sequence
from datetime import UTC, date, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from srm_core.market import cleaning
from warehouse.errors import UserError
from warehouse.intake.cells import WORDS, is_missing
from warehouse.intake.date_forms import (
    DAY_FIRST,
    MONTH_FIRST,
    ORDERS,
    YEAR_FIRST,
    Readings,
    as_declared,
    as_formatted,
    moment_of,
    readings_of,
)
from warehouse.intake.declaration import EPOCHS
from warehouse.intake.sheet import Context, Sheet, quote, stack

Place = Callable[[str], str]

_ISO = r"^(?:1[89]|2[01])\d\d-\d\d-\d\d(?:[ T]\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:\d\d)?)?$"
_EVENING = r"[ T](?:1[3-9]|2[0-3]):[03]0(?::00(?:\.0+)?)? ?(?:Z|UTC|GMT|\+00(?::?00)?)?$|^\d{9,13}$"
_ZONES: list[str] = WORDS["dates"]["zones"].split()
# As Excel's, smaller day numbers end before 1982. As Stata's or R's, larger ones are after 2042.
_SURELY_EXCEL = 30_000


def read_dates(sheet: Sheet, columns: Sequence[int], context: Context) -> tuple[pl.Series, str]:
    """The stacked dates of `columns` (null where missing), and how they were read, in words."""
    cells = stack(sheet.text, columns)
    distinct = cells.drop_nulls().unique(maintain_order=True)

    def place(cell: str) -> str:
        column, row = divmod(cells.index_of(cell) or 0, sheet.text.height)
        return sheet.place(row, columns[column] if len(columns) > 1 else None)

    days = distinct.str.head(10).str.to_date("%Y-%m-%d", strict=False)
    if context.given.date_format or days.has_nulls() or not distinct.str.contains(_ISO).all():
        texts = [cell for cell in distinct if not is_missing(cell)]
        distinct, days = pl.Series(texts, dtype=pl.String), _read_cells(texts, place, context)
    if days.is_empty():
        return pl.repeat(None, len(cells), dtype=pl.Date, eager=True), "none"
    if not context.given.date_format:
        _refuse_swapped(distinct, days, place, context)
    if context.given.time_zone or distinct.str.contains(_EVENING).any():
        days = _in_time_zone(distinct.to_list(), days, sheet.label, context)
    order = (context.declared.date_order or "").replace("_", " ")
    how = f"{order}{': ' if order else ''}{quote(distinct[0])} is {days[0]}"
    if len(distinct) == len(cells):
        return days, how
    return cells.replace_strict(distinct, days, default=None, return_dtype=pl.Date), how


def frequency(dates: pl.Series) -> str:
    return cleaning.frequency(dates.unique().to_numpy())


def _read_cells(cells: list[str], place: Place, context: Context) -> pl.Series:
    if not context.given.epoch and not context.given.date_format:
        _find_epoch(cells, place, context)
    declared = context.declared
    if not declared.date_format and any(re.fullmatch(r"1[0-3]\d/\d\d/\d\d", c) for c in cells):
        # Taiwan counts its years from 1912.
        years = {c: re.sub(r"^\d{2,3}(?=/)", lambda m: str(int(m[0]) + 1911), c) for c in cells}
        readings: dict[str, Readings] = {cell: readings_of(years[cell]) for cell in cells}
    elif declared.epoch or declared.date_format:
        readings = {c: (as_declared(c, declared),) * 3 for c in cells}
    else:
        readings = {cell: readings_of(cell) for cell in cells}
    if bad := [cell for cell, options in readings.items() if not any(options)]:
        how = " as declared" if context.given.epoch or declared.date_format else ""
        message = f"{place(bad[0])}: {quote(bad[0])} is not a date{how}. Write it as 2024-05-31."
        if len(bad) <= len(cells) / 2:
            raise UserError(message)
        raise context.refusal(message, date_format=(_format_of(bad[0]),), epoch=None)
    fitting = [i for i in range(len(ORDERS)) if all(found[i] for found in readings.values())]
    if not fitting:
        one = next(cell for cell, options in readings.items() if not options[MONTH_FIRST])
        other = next(cell for cell, options in readings.items() if not options[DAY_FIRST])
        raise UserError(
            f"{place(one)}: {quote(one)} cannot have the month first, yet {quote(other)} "
            f"({re.sub('.*, (?=line|row)', '', place(other))}) cannot have the day first. "
            "Write all dates in one order."
        )
    order = 0
    if telling := next((cell for cell, options in readings.items() if len(set(options)) > 1), None):
        order = _decide(readings, fitting, place(telling), context)
        context.settle(date_order=ORDERS[order])
    return pl.Series([options[order] for options in readings.values()], dtype=pl.Date)


def _format_of(cell: str, day: date | None = None) -> str:
    """A pattern for strptime with the cell's punctuation: one that gives `day`, or a likely one."""
    pieces = re.findall(r"(?:19|20)\d\d|\d\d?|\D+", cell.replace("%", "%%"))
    lengths = [len(piece) for piece in pieces if piece.isdecimal()]
    orders = ("md", "dm") if lengths[:1] == [4] else ("dm", "md")
    formats = []
    for order in orders:
        codes = iter(f"{order}{'' if 4 in lengths else 'y'}HMS")
        coded = (
            f"%{'Y' if len(p) == 4 else next(codes, 'f')}" if p.isdecimal() else p for p in pieces
        )
        formats.append("".join(coded))
    return formats[1] if day and as_formatted(cell, formats[1]) == day else formats[0]


def _find_epoch(cells: list[str], place: Place, context: Context) -> None:
    """Day numbers count from the one epoch that makes them weekdays, or the ends of months."""
    if not cells or not all(re.fullmatch(r"[0-9]{4,5}(\.0*)?", cell) for cell in cells):
        return
    numbers = [int(float(cell)) for cell in cells]
    if not 10_000 <= max(numbers) < _SURELY_EXCEL:
        return
    days = {name: [day + timedelta(n) for n in numbers] for name, day in EPOCHS.items()}
    ends = [name for name in days if all((day + timedelta(1)).day == 1 for day in days[name])]
    fits = ends or [name for name in days if all(day.weekday() < 5 for day in days[name])]
    options = ", ".join(f"{days[name][0]} in {name}" for name in days)
    if len(fits) != 1:
        raise context.refusal(
            f"{place(cells[0])}: the day number {cells[0]} is {options}, and the weekdays do not "
            "settle which is meant. Write dates as 2024-05-31.",
            epoch=EPOCHS[next((name for name in fits if name != "Excel"), "Stata")],
        )
    context.settle(epoch=EPOCHS[fits[0]])
    if fits != ["Excel"]:
        context.warn(
            f"{place(cells[0])}: the day number {cells[0]} is {options}. Only {fits[0]}'s count "
            f"fits a market's calendar, so it was read with epoch = {EPOCHS[fits[0]]}."
        )


def _decide(readings: dict[str, Readings], fitting: list[int], place: str, context: Context) -> int:
    """Which of the orders that give real dates is meant."""
    setting = context.setting("date_order")
    if setting != "auto" and ORDERS.index(setting) in fitting:
        return ORDERS.index(setting)
    days = {i: sorted({day for r in readings.values() if (day := r[i])}) for i in fitting}
    if YEAR_FIRST in days and len(days) > 1:
        # 15/01/21, 18/01/21 could be years apart, and 21-01-15, 21-01-18 likewise. Year first is
        # rare, so it is considered only where it brings the dates closer together.
        spans = {i: series[-1] - series[0] for i, series in days.items()}
        if spans[YEAR_FIRST] >= min(span for i, span in spans.items() if i != YEAR_FIRST):
            del days[YEAR_FIRST]
    if DAY_FIRST in days and all(re.match(r"\d\d?\. ?\d", cell) for cell in readings):
        days.pop(MONTH_FIRST, None)  # Where dots are used, the day comes first.
    monthly = [i for i, series in days.items() if _is_calendar(series)]
    left = monthly if len(monthly) == 1 else list(days)
    differing = [cell for cell, r in readings.items() if len({r[i] for i in left}) > 1]
    if differing:
        options = " or ".join(str(readings[differing[0]][i]) for i in left)
        choices = " or ".join(f'"{ORDERS[i]}"' for i in left)
        likeliest = min(left, key=lambda i: days[i][-1] - days[i][0])
        raise context.refusal(
            f"{place}: {quote(differing[0])} could be {options}, and no date in the file settles "
            f"which order is meant. Set date_order = {choices} under [input] in srm.toml.",
            date_order=ORDERS[likeliest],
        )
    if setting != "auto":
        context.warn(
            f'{place}: the dates do not fit date_order = "{setting}", and were read '
            f"{ORDERS[left[0]].replace('_', ' ')}."
        )
    return left[0]


def _is_calendar(days: list[date]) -> bool:
    """Whether dates step by whole months, evenly, into another year.

    Read the other way round, firsts of months are a burst of days each January.
    """
    steps = {(b.year - a.year) * 12 + b.month - a.month for a, b in pairwise(days)}
    return len(days) >= 6 and days[0].year < days[-1].year and len(steps) == 1 and steps != {0}


def _in_time_zone(cells: list[str], days: pl.Series, label: str, context: Context) -> pl.Series:
    """The days in the declared zone, or in one whose midnights were written in UTC."""
    moments = [moment_of(cell, day) for cell, day in zip(cells, days, strict=True)]
    aware = [m and m.replace(tzinfo=m.tzinfo or UTC) for m in moments]

    def local(zone: str) -> pl.Series:
        there = ZoneInfo(zone)
        pairs = zip(aware, days, strict=True)
        return pl.Series([m.astimezone(there).date() if m else day for m, day in pairs])

    if context.given.time_zone:
        return local(context.given.time_zone)
    late = [m for m in aware if m and m.hour >= 13 and not m.utcoffset()]
    if not late or context.given.weekends == "keep":
        return days
    at_midnight = (
        z for z in _ZONES if all(f"{m.astimezone(ZoneInfo(z)):%H%M}" == "0000" for m in late)
    )
    zone = next(at_midnight, None)
    written, moved = days.dt.weekday(), local(zone or _ZONES[-1]).dt.weekday()
    clears_weekends = (moved > 5).sum() < (written > 5).sum() and 6 not in moved
    example = quote(cells[aware.index(late[0])])
    if zone and clears_weekends and all(m.tzinfo for m in moments if m):
        context.settle(time_zone=zone)
        context.warn(
            f"{label}: times such as {example} are midnights written in UTC, where they fall a day "
            f'early. They were read with time_zone = "{zone}".'
        )
        return local(zone)
    # A close in New York is an evening in UTC too, but leaves Fridays and no Sundays.
    if (clears_weekends and (zone or late[0].hour >= 18)) or (
        zone and late[0].hour >= 22 and 5 not in written
    ):
        context.warn(
            f"{label}: with evening times such as {example}"
            f"{', Sundays and no Fridays' if clears_weekends else ''}, the dates are probably a "
            f'day early. If so, declare time_zone = "{zone or _ZONES[-1]}"; if not, "UTC".'
        )
    return days


def _refuse_swapped(cells: pl.Series, days: pl.Series, place: Place, context: Context) -> None:
    """A spreadsheet that opens dates in the wrong order swaps the days up to the 12th, and leaves
    the rest. Swapping them back then mends the order of the rows, or clears the weekends."""
    read = days.to_numpy()
    month = read.astype("M8[M]")
    day = (read - month).astype(int)
    if not 0 < (early := day < 12).sum() < len(day):
        return
    months = month.astype(int) % 12
    back = np.where(early, (month - months + day).astype("M8[D]") + months, read)
    way, way_back = (np.abs(np.diff(d).astype(int)).sum() for d in (read, back))
    jumbled = way > np.ptp(read).astype(int) and way_back < way / 2
    mended = (~np.is_busday(read)).sum() >= 3 and np.is_busday(back).all() and len(day) >= 20
    if not (jumbled or mended):
        return
    shapes = cells.str.replace_all(r"\d+", "0").to_numpy()
    if set(shapes[early]).isdisjoint(shapes[~early]) or cleaning.frequency(back) == "daily":
        i, later = int(np.argmax(back != read)), int(np.argmin(early))
        left = cells[later]
        raise context.refusal(
            f"{place(left)}: there are two forms of date. Beside {quote(left)}, {quote(cells[i])} "
            f"is {read[i]}, but fits the other rows as {back[i]}. A spreadsheet has probably "
            "swapped the days up to the 12th with their months. Use the original file.",
            date_format=(_format_of(cells[i], back[i].item()), _format_of(left, days[later])),
            date_order=None,
        )
