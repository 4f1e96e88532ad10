"""A caller's frame of any library, as labelled columns of dates, numbers and names."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from srm_core.market.periods import period_span
from srm_core.numerics.arrays import Dates, Floats, Ints

Column = nw.Series[Any]

_DATE_HEADINGS = ("date", "day", "datetime", "timestamp", "time")
_KEY_HEADINGS = ("institution", "variable", "permno")
_USUAL_KEY_HEADINGS = ("ticker", "symbol", "bank", "name", "id", "code", "isin", "ric")


class GivenFrame:
    """Columns go by the text of their labels. The levels of a pandas index are among them."""

    def __init__(self, frame: object, argument: str) -> None:
        self.argument = argument
        self.labels: dict[str, object] = {}
        self.columns: dict[str, Column] = {}
        self._levels: list[str] = []
        for label, column, is_level in _columns(frame, argument):
            name = text_of(label)
            if name in self.columns and not is_level:
                raise self.error(f"two columns are labelled {name!r}. Keep one")
            if name not in self.columns:
                self.labels[name], self.columns[name] = label, column
                if is_level:
                    self._levels.append(name)
        if not self.columns or not len(next(iter(self.columns.values()))):
            raise self.error("the frame is empty")
        self.dates = self._take_dates()
        """None if no column holds any."""

    def error(self, message: str) -> ValueError:
        return ValueError(f"{self.argument}: {message}.")

    def find(self, *headings: str) -> str | None:
        """The first of these that heads a column, whatever its case and punctuation."""
        known = {_bare(name): name for name in self.columns}
        return next((known[bare] for bare in map(_bare, headings) if bare in known), None)

    def key(self) -> str | None:
        """The column that says whose each row is; None in a wide frame."""
        usual = (self.find(heading) for heading in _USUAL_KEY_HEADINGS)
        candidates = [
            self.find(*_KEY_HEADINGS),
            *(name for name in usual if name and not self.columns[name].dtype.is_float()),
            *(name for name in self._levels if name in self.columns),
            *(name for name, column in self.columns.items() if _holds_names(column)),
        ]
        return next(filter(None, candidates), None)

    def numbers(self, name: str) -> Floats:
        """A column's values, with NaN for every kind of blank."""
        column = self.columns[name]
        if column.dtype.is_numeric():
            values = np.asarray(column.cast(nw.Float64).to_numpy(), dtype=np.float64)
        else:
            values = np.full(len(column), np.nan)
            for row, cell in _cells(column):
                if (value := _number(cell)) is None:
                    raise self.error(f"{name!r} has {cell!r} {self._at(row)}, which is no number")
                values[row] = value
        if len(infinite := np.flatnonzero(np.isinf(values))):
            raise self.error(f"{name!r} is infinite {self._at(infinite[0])}. Leave it blank")
        return values

    def codes(self, name: str) -> tuple[dict[str, object], Ints]:
        """A column's different labels by their text, and each row's place among them."""
        column = self.columns[name]
        if len(blank := np.flatnonzero(column.is_null().to_numpy())):
            raise self.error(f"{name!r} is blank {self._at(blank[0])}. Fill it in, or drop the row")
        cells = column.to_list()
        texts = {cell: text_of(cell) for cell in dict.fromkeys(cells)}
        labels = {text: cell for cell, text in texts.items()}
        places = {text: place for place, text in enumerate(labels)}
        return labels, np.array([places[texts[cell]] for cell in cells], dtype=np.int64)

    def _at(self, row: int | np.integer) -> str:
        return f"in row {row}" if self.dates is None else f"on {self.dates[row]}"

    def _take_dates(self) -> Dates | None:
        """Remove every column of dates, and give the one headed like it, or else the first."""
        headed = self.find(*_DATE_HEADINGS)
        dated = [name for name, column in self.columns.items() if _is_dated(column)]
        # Beside a column of dates, prices under the ticker DAY are prices.
        name = dated[0] if dated and headed not in dated else headed
        if name is None:
            return None
        column = self.columns[name]
        self.columns = {n: c for n, c in self.columns.items() if n != name and n not in dated}
        if len(blank := np.flatnonzero(column.is_null().to_numpy())):
            raise self.error(f"row {blank[0]} has no date. Fill it in, or drop the row")
        if column.dtype == nw.Datetime:
            column = column.dt.replace_time_zone(None)
        if column.dtype in (nw.Datetime, nw.Date):
            return np.asarray(column.to_numpy()).astype("datetime64[D]")
        cells = column.to_list()
        days = {cell: as_date(cell, f"{self.argument}, {name!r}") for cell in dict.fromkeys(cells)}
        return np.array([days[cell] for cell in cells], dtype="datetime64[D]")


def text_of(label: object) -> str:
    """A label as a project reads it from a file: with composed accents and single spaces."""
    if isinstance(label, float) and label.is_integer():
        label = int(label)
    return " ".join(unicodedata.normalize("NFC", str(label)).split())


def as_date(value: object, argument: str) -> np.datetime64:
    """The day of a date, an ISO text or a time in its own zone; or a period's last day."""
    if (day := _date(value)) is None:
        raise ValueError(f"{argument}: {value!r} is not a date. Write it as 2020-03-16.")
    return day


def span_of(value: Any) -> tuple[date, date] | None:
    """The first and last day of a pandas Period, or of a text such as "Q4 2001"."""
    if hasattr(value, "end_time"):
        return value.start_time.date(), value.end_time.date()
    return period_span(" ".join(value.casefold().split())) if isinstance(value, str) else None


def some(names: Iterable[object], most: int = 5) -> str:
    """A list short enough for a message."""
    texts = [repr(name) if isinstance(name, str) else str(name) for name in names]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def _columns(frame: Any, argument: str) -> Iterator[tuple[object, Column, bool]]:
    """Each column with its label, and whether it is a level of the index."""
    is_series = nw.dependencies.is_pandas_like_series(frame)
    if not is_series and not nw.dependencies.is_pandas_like_dataframe(frame):
        is_lazy = nw.dependencies.is_polars_lazyframe(frame)
        table = nw.from_native(frame.collect() if is_lazy else frame, pass_through=True)
        if not isinstance(table, nw.DataFrame):
            is_array = isinstance(frame, np.ndarray)
            arrays = " For plain arrays there is systemic_risk." if is_array else ""
            raise ValueError(
                f"{argument} must be a pandas or Polars DataFrame with dates, not of the type "
                f"{type(frame).__name__}.{arrays}"
            )
        yield from ((name, table[name], False) for name in table.columns)
        return
    if is_series:
        frame = frame.to_frame(argument if frame.name is None else frame.name)
    if frame.columns.nlevels > 1:
        raise ValueError(
            f"{argument}: its columns have {frame.columns.nlevels} levels, as in "
            f"{frame.columns[0]}. Select one quantity, as in {argument}[{frame.columns[0][0]!r}]."
        )
    for place, label in enumerate(frame.columns):
        yield label, _wrapped(frame.iloc[:, place]), False
    for place, label in enumerate(frame.index.names):
        level = _wrapped(frame.index.get_level_values(place).to_series())
        headed = _bare(str(label)) in (*_DATE_HEADINGS, *_KEY_HEADINGS, *_USUAL_KEY_HEADINGS)
        only_counts_rows = level.dtype.is_numeric() and frame.index.nlevels == 1 and not is_series
        if headed or not only_counts_rows:
            yield f"index {place}" if label is None else label, level, True


def _wrapped(series: Any) -> Column:
    column: Column = nw.from_native(series.reset_index(drop=True).rename(""), series_only=True)
    return column


def _cells(column: Column) -> Sequence[tuple[int, Any]]:
    cells = column.to_list()
    return [(row, cells[row]) for row in np.flatnonzero(~column.is_null().to_numpy()).tolist()]


def _is_dated(column: Column) -> bool:
    if column.dtype.is_numeric() or column.dtype in (nw.Datetime, nw.Date):
        return not column.dtype.is_numeric()
    first = column.drop_nulls().head(1).to_list()
    return bool(first) and _number(first[0]) is None and _date(first[0]) is not None


def _holds_names(column: Column) -> bool:
    if column.dtype.is_numeric():
        return False
    cells = set(column.drop_nulls().to_list())
    return bool(cells) and all(isinstance(cell, str) and _number(cell) is None for cell in cells)


def _number(cell: Any) -> float | None:
    with suppress(TypeError, ValueError):
        return None if isinstance(cell, bool | np.bool_) else float(cell)
    return None


def _date(value: object) -> np.datetime64 | None:
    if span := span_of(value):
        value = span[1]
    with suppress(ValueError):
        if not isinstance(value, date | np.datetime64):
            value = datetime.fromisoformat(str(value).strip())
        if value == value:  # Neither pandas' nor NumPy's "not a time" equals itself.
            return np.datetime64(str(value)[:10], "D")
    return None


def _bare(heading: str) -> str:
    return re.sub(r"[\W_]+", "", heading.casefold())
