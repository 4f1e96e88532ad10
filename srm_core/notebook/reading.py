"""Wide or long frames, read into dated values and aligned by label."""

import difflib
import sys
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from srm_core.market.dated import Dated
from srm_core.notebook.given_frame import GivenFrame, some, text_of
from srm_core.numerics.arrays import Dates

NOTHING = Dated(np.array([], "datetime64[D]"), np.array([], np.int64), np.array([]))

# What may head the column of values in a long frame, the first choice first.
HEADINGS = {
    "separate_accounts": ("separate_accounts",),
    "lrmes": ("lrmes",),
    "prices": ("adj_close", "adjusted_close", "price", "close"),
    "close": ("close", "price"),
    "shares": ("shares", "shares_outstanding"),
    "market_caps": ("market_cap", "market_caps", "cap"),
    "liabilities": ("liabilities",),
    "rwa": ("rwa",),
    "index": ("level", "adj_close", "close", "price"),
    "states": ("value",),
    "mes": ("mes",),
}


class NamedSeries(NamedTuple):
    """An argument's series. The values' columns count the labels."""

    argument: str
    labels: dict[str, object]
    """As the caller wrote them, by their text."""
    values: Dated

    def among(self, names: Sequence[str]) -> Dated:
        """The values of these series, with their places in `names` for columns."""
        wanted = {name: place for place, name in enumerate(names)}
        places = np.array([wanted.get(name, -1) for name in self.labels], dtype=np.int64)
        moved = self.values._replace(column=places[self.values.column])
        return moved.where(moved.column >= 0)

    def mismatch(self, names: Sequence[str]) -> str | None:
        """In words, which of the priced institutions `names` are not among the labels."""
        if not (missing := [name for name in names if name not in self.labels]):
            return None
        message = f"{self.argument}: there is nothing for {some(missing)}, of the labels in prices."
        if spare := {name.casefold(): name for name in sorted(self.labels.keys() - set(names))}:
            close = difflib.get_close_matches(missing[0].casefold(), spare, n=1)
            message += f" It has {some(spare.values())}, which prices lacks."
            message += f" Is {spare[close[0]]!r} meant to be {missing[0]!r}?" if close else ""
        return message

    def place(self, row: int | np.integer) -> str:
        return f"{list(self.labels)[self.values.column[row]]!r} on {self.values.date[row]}"

    def refuse_negative(self) -> "NamedSeries":
        if len(wrong := np.flatnonzero(self.values.value < 0)):
            raise ValueError(
                f"{self.argument}: the value of {self.place(wrong[0])} is negative "
                f"({self.values.value[wrong[0]]:g}). Correct it, or leave it blank."
            )
        return self


def read(frame: GivenFrame, quantity: str, undated: np.datetime64 | None = None) -> NamedSeries:
    """One quantity of a wide or long frame. Without dates, its values are of the day `undated`."""
    key, rows = frame.key(), len(next(iter(frame.columns.values()), ()))
    if not rows:
        raise frame.error("the frame has dates, and nothing else")
    dates = (
        dates_of(frame) if undated is None or frame.dates is not None else np.full(rows, undated)
    )
    heading = frame.find(*HEADINGS[quantity])
    if key is None:
        names = [heading] if heading and quantity == "index" else list(frame.columns)
        labels = {name: frame.labels[name] for name in names}
        columns = np.repeat(np.arange(len(names)), rows)
        values = np.concatenate([frame.numbers(name) for name in names])
        found = Dated(np.tile(dates, len(names)), columns, values)
    else:
        others = [name for name in frame.columns if name != key]
        if heading is None and len(others) != 1:
            raise frame.error(
                f"{key!r} is taken to say whose each row is, but none of the other columns "
                f"({some(others)}) is headed {HEADINGS[quantity][-1]!r}. Rename the one that holds "
                f"the values or, if the frame has a column per series, drop {key!r}"
            )
        labels, columns = frame.codes(key)
        found = Dated(dates, columns, frame.numbers(heading or others[0]))
    return distinct(NamedSeries(frame.argument, labels, found))


def read_constants(
    given: Mapping[object, object], argument: str, day: np.datetime64
) -> NamedSeries:
    """A number for each label, as of one day."""
    try:
        values = np.array(list(given.values()), dtype=np.float64).reshape(len(given))
    except (TypeError, ValueError):
        raise ValueError(f"{argument}: a dictionary must give one number for each label.") from None
    labels = {text_of(label): label for label in given}
    if len(labels) < len(given) or np.isinf(values).any():
        raise ValueError(f"{argument}: a dictionary must give one finite number for each label.")
    found = Dated(np.full(len(given), day), np.arange(len(given)), values)
    return distinct(NamedSeries(argument, labels, found))


def dates_of(frame: GivenFrame) -> Dates:
    if frame.dates is None:
        raise frame.error("it has no dates. Give it a DatetimeIndex, or a column headed 'date'")
    return frame.dates


def distinct(given: NamedSeries) -> NamedSeries:
    """Without blanks and repeats, by label and date. Two values for one date are refused."""
    given = given._replace(values=given.values.where(~np.isnan(given.values.value)).in_order())
    date, column, value = given.values
    again = (date[1:] == date[:-1]) & (column[1:] == column[:-1])
    if len(clashes := np.flatnonzero(again & (value[1:] != value[:-1]))):
        one, other = value[clashes[0] : clashes[0] + 2]
        raise ValueError(
            f"{given.argument}: there are two values for {given.place(clashes[0])} "
            f"({one:.15g} and {other:.15g}). Keep one."
        )
    return given._replace(values=given.values.where(np.append(True, ~again)[: len(value)]))


def warn(message: str) -> None:
    """Warn at the line that called the library, however deep in it the cause is found."""
    frame, depth = sys._getframe(), 1
    while frame.f_back and Path(frame.f_code.co_filename).parent == Path(__file__).parent:
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, stacklevel=depth)
