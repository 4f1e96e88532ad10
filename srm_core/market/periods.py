"""Quarters, half-years and months, written as text."""

import calendar
import re
from datetime import date

_YEAR, _GAP = r"(?:fy)?'?(?P<year>\d{4}|\d\d)", r"[-/:. ]?"
_MONTHS_IN = {
    rf"c?[qt](?P<n>[1-4]){_GAP}{_YEAR}": 3,
    rf"(?P<n>[1-4])[qt]{_GAP}{_YEAR}": 3,
    rf"{_YEAR}{_GAP}[qt](?P<n>[1-4])": 3,
    rf"h(?P<n>[12]){_GAP}{_YEAR}": 6,
    rf"{_YEAR}{_GAP}h(?P<n>[12])": 6,
    r"(?P<year>\d{4})(?:[-/]|-?m)(?P<n>\d\d?)": 1,
    r"(?P<n>\d\d?)[-/](?P<year>\d{4})": 1,
}


def period_span(text: str) -> tuple[date, date] | None:
    """The first and last day of a period in lower case, such as "q4 2001" or "2001-12"."""
    for pattern, months in _MONTHS_IN.items():
        if match := re.fullmatch(pattern, text):
            last = day_of(match["year"], int(match["n"]) * months)
            return None if last is None else (date(last.year, last.month - months + 1, 1), last)
    return None


def day_of(year: str, month: str | int, day: str | None = None) -> date | None:
    """The date, if there is one; without `day`, the month's end. Years 50 to 99 are 19xx."""
    full = int(year) + ((1900 if int(year) >= 50 else 2000) if len(year) == 2 else 0)
    if not (1800 <= full < 2200 and 1 <= int(month) <= 12):
        return None
    last = calendar.monthrange(full, int(month))[1]
    number = last if day is None else int(day)
    return date(full, int(month), number) if 1 <= number <= last else None
