"""What one cell can mean as a date."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import lru_cache

from srm_core.market.periods import day_of, period_span
from warehouse.intake.cells import WORDS, fold
from warehouse.intake.declaration import EPOCHS, FileDeclaration

_MONTHS = {
    name[:length]: month
    for month, names in enumerate(WORDS["dates"]["months"], start=1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_TIME = re.compile(
    r"(?:t|,? +(?:at )?)(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::\d\d(?:[.,]\d+)?)? ?"
    r"(?P<half>[ap]m)? ?(?P<zone>z|[a-z]{3,4})? ?(?:(?P<hours>[+-]\d\d)(?::?(?P<minutes>\d\d))?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
ORDERS = ("day_first", "month_first", "year_first")
DAY_FIRST, MONTH_FIRST, YEAR_FIRST = range(len(ORDERS))

# A cell's date under each of `ORDERS`; None where that order gives no date.
Readings = tuple[date | None, ...]


def is_date(cell: str | None, numbers: bool = False) -> bool:
    """Whether a cell can be a date. A bare number counts only with `numbers`."""
    if cell is None or (not numbers and re.fullmatch(r"\d+([.,]\d*)?", cell)):
        return False
    return any(readings_of(cell))


def as_formatted(cell: str, form: str) -> date | None:
    """The date under a pattern for strptime."""
    with suppress(ValueError, re.error):
        return datetime.strptime(cell, form).date()
    return None


def as_declared(cell: str, declared: FileDeclaration) -> date | None:
    """The date under a declared format or epoch. A workbook's own dates need neither."""
    for form in declared.date_format:
        if day := as_formatted(cell, form):
            return day if day.year > 1900 else None  # A pattern without a year gives 1900.
    with suppress(ValueError, OverflowError):
        if declared.epoch and re.fullmatch(r"-?[0-9]{1,6}([.,][0-9]*)?", cell):
            return declared.epoch + timedelta(int(re.split("[.,]", cell)[0]))
    return readings_of(cell)[0] if re.match(r"\d{4}-\d\d-\d\d", cell) else None


def moment_of(cell: str, day: date) -> datetime | None:
    """The time that a cell gives on its day, in its zone if it names one. None for a plain date."""
    if re.fullmatch(r"[0-9]{9,13}", cell):
        return datetime.fromtimestamp(int(cell) // (1000 if len(cell) > 10 else 1), UTC)
    if (found := _TIME.search(fold(cell))) is None:
        return None
    hour, zone = int(found["hour"]), UTC if found["zone"] in ("z", "utc", "gmt") else None
    hour = hour % 12 + 12 * (found["half"] == "pm") if found["half"] else hour
    with suppress(ValueError):
        if hours := found["hours"]:
            zone = timezone(
                timedelta(hours=int(hours), minutes=int(hours[0] + (found["minutes"] or "0")))
            )
        clock = time(hour, int(found["minute"]), tzinfo=zone)
        return datetime.combine(day, clock) if zone or clock != time() else None
    return None


def order_in_day(cell: str) -> float:
    """A number that grows with a bar's time: 9:30 am, 093000, a timestamp or Unix time."""
    clock = re.search(r"(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?", cell.lower())
    if clock is None:
        return float(cell) if re.fullmatch(r"[0-9]+(\.[0-9]*)?", cell) else 0
    hour = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
    # In another time zone, a market's day may run past the written midnight.
    day = (readings_of(cell)[0] or date.min).toordinal()
    return ((day * 24 + hour) * 60 + int(clock[2])) * 60 + float(clock[3] or 0)


def first_day(cell: str, last: date) -> date:
    """Where the period that `cell` names begins, given its end. A day is its own beginning."""
    text = fold(cell)
    numbers = re.findall(r"\d+", text)
    if re.fullmatch(r"(fy ?)?\d{4}", text):
        months = 12
    elif period_span(text):
        months = 6 if "h" in text else 3 if re.search("[qt]", text) else 1
    elif len(numbers) == 1 and len(numbers[0]) in (4, 6):
        months = 1
    else:
        return last
    return date(last.year, last.month - months + 1, 1)


@lru_cache(maxsize=1 << 16)
def readings_of(cell: str) -> Readings:
    """The date that a cell gives under each order."""
    if len(cell) > 60:
        return (None,) * 3
    text = _WEEKDAY.sub("", _TIME.sub("", " ".join(fold(cell).lstrip("'").split())))
    if match := re.fullmatch(r"(\d\d?)([-/.]|\. | )(\d\d?)\2'?(\d{4}|\d\d)\.?", text):
        first, second, last = match[1], match[3], match[4]
        could_be_year = len(first) == len(last) == 2
        return (
            day_of(last, second, first),
            day_of(last, first, second),
            day_of(first, second, last) if could_be_year else None,
        )
    _, period_end = period_span(text) or (None, None)
    return (_number_as_date(text) or period_end or _spelt_date(text),) * 3


def _spelt_date(text: str) -> date | None:
    if match := re.fullmatch(r"(\d{4})([-/.] ?| )(\d\d?)\2(\d\d?)\.?", text):
        return day_of(match[1], match[3], match[4])
    if match := re.fullmatch(
        fold(r"([0-9]{4})(?:年|년) ?([0-9]+)(?:月|월) ?([0-9]+)(?:日|일)"), text
    ):
        return day_of(match[1], match[2], match[3])
    words = re.findall(r"\d+|[^\W\d]+", re.sub(r"(?<=\d)(st|nd|rd|th|er)\b|\b(de|of)\b", "", text))
    shape = "".join("m" if w in _MONTHS else "n" if w.isdecimal() else "?" for w in words)
    if shape not in ("nmn", "mnn", "mn", "nm"):
        return None
    month = _MONTHS[words.pop(shape.index("m"))]
    if len(words) == 1:
        # "Jan-20" may be a month or a day without its year, so the year must be in full.
        return day_of(words[0], month) if len(words[0]) == 4 else None
    day, year = words[::-1] if len(words[0]) == 4 else words
    return day_of(year, month, day)


def _number_as_date(text: str) -> date | None:
    """2024, 202405, 20240531, an Excel serial day, or Unix time. The length tells which."""
    match = re.fullmatch(r"(?:fy ?)?(\d+)(?:[.,](\d*))?", text)
    if not match:
        return None
    digits = match[1]
    if len(digits) == 5:
        return EPOCHS["Excel"] + timedelta(int(digits)) if int(digits) < 80_000 else None
    if int(match[2] or 0):
        return None
    if len(digits) in (4, 6, 8):
        return day_of(digits[:4], digits[4:6] or 12, digits[6:] or None)
    if len(digits) in (9, 10, 12, 13):
        seconds = int(digits) // (1000 if len(digits) > 10 else 1)
        return EPOCHS["R"] + timedelta(seconds=seconds)
    return None
