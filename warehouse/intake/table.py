"""Finds a table on a sheet, below titles and above footers, and the columns that are named."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Any

import polars as pl

from warehouse.errors import UserError
from warehouse.intake.cells import is_missing
from warehouse.intake.date_forms import as_declared, is_date
from warehouse.intake.headings import fits, heading, is_one_of, key_of
from warehouse.intake.kinds import SERIES
from warehouse.intake.numbers import is_number
from warehouse.intake.rates import likely_base, pair_of
from warehouse.intake.sheet import Context, Row, Sheet, quote
from warehouse.intake.vendors import meanings_of, vendors_of

HEAD_ROWS = 100
_may_be_date = partial(is_date, numbers=True)
_TIME_ALONE = re.compile(r"(?i)\d\d?:\d\d(:\d\d)? ?([ap]m)? ?[a-z]{0,4}")


@dataclass(frozen=True)
class Table:
    """A sheet, cut into its titles and headings, and its rows of data."""

    sheet: Sheet
    main: int
    """The row of `sheet` that holds the column headings."""
    headings: Row
    body: Sheet
    head: Sequence[Row] = ()
    """The rows above the data."""
    date_columns: Sequence[int] = ()
    """Several where each security has its own dates."""

    @staticmethod
    def under(sheet: Sheet, main: int) -> "Table":
        return Table(sheet, main, sheet.text.row(main), sheet.take(slice(main + 1, None)))

    @property
    def place(self) -> str:
        return self.sheet.place(self.main)

    def find(self, *titles: str) -> list[int]:
        """The columns with these headings, exact or near, or those called such as "column C"."""
        columns, found = range(len(self.headings)), []
        for title in titles:
            found += (
                [c for c in columns if self.headings[c] == title]
                or [c for c in columns if title.startswith("column ") and title == self.letter(c)]
                or [c for c in columns if key_of(self.headings[c]) == (key_of(title) or None)]
            )
        return list(dict.fromkeys(found))

    def require(self, titles: Sequence[str], context: Context) -> list[int]:
        if found := self.find(*titles):
            return found
        cells = ", ".join(quote(cell) for cell in self.headings[:12] if cell)
        fault = f"there is no column {quote(titles[0])}, as declared, among {cells}. Restore it."
        raise context.refusal(f"{self.place}: {fault}", **best_guess(self, context))

    def letter(self, column: int) -> str:
        return f"column {self.sheet.letters(column)}"

    def refer(self, *columns: int) -> tuple[str, ...]:
        """How a declaration names just these columns: by their headings, or else by letters."""
        titles = tuple(dict.fromkeys(self.headings[c] or "" for c in columns))
        named = {c for c, cell in enumerate(self.headings) if cell in titles}
        return titles if named == set(columns) else tuple(map(self.letter, columns))

    def is_text(self, column: int) -> bool:
        """Whether a column begins with words alone."""
        cells = (cell for cell in self.body.column(column).head(20) if not is_missing(cell))
        first = next(cells, None)
        return first is not None and not is_number(first) and not any(map(is_number, cells))

    def is_time(self, column: int) -> bool:
        """Whether a column begins with times of day. Bare digits need a heading that says so."""
        cells = self.body.column(column).head(20).drop_nulls()
        is_headed = is_one_of("times", self.headings[column])
        return len(cells) > 0 and (is_headed or all(fits("time", cell) for cell in cells))

    def dated_columns(self) -> list[int]:
        """The columns that begin with what may be dates, the likeliest first."""
        firsts = [cells.drop_nulls() for cells in self.body.text.head(5)]
        found = [c for c, cells in enumerate(firsts) if any(map(is_date, cells))]
        return found or [c for c, cells in enumerate(firsts) if any(map(_is_like_date, cells))][:1]

    def filtered(self, context: Context) -> "Table":
        """With the rows that `where` keeps."""
        body = self.body
        for title, values in context.declared.where.items():
            cells = body.column(self.require([title], context)[0]).fill_null("")
            texts = [value for value in values if isinstance(value, str)]
            numbers = [float(value) for value in values if not isinstance(value, str)]
            kept = cells.is_in(texts) | cells.cast(pl.Float64, strict=False).is_in(numbers)
            if not kept.any():
                found = cells.unique(maintain_order=True).head(6).to_list()
                raise UserError(
                    f"{self.place}: no row has {', '.join(map(repr, values))} under {quote(title)},"
                    f" only {', '.join(map(quote, found))}. Check the file."
                )
            body = body.take(kept.fill_null(False))
        return replace(self, body=body)


def _is_like_date(cell: str) -> bool:
    return fits("odd_date", cell) or (len(cell) == 8 and _may_be_date(cell))


def fullest_row(sheet: Sheet) -> int:
    """The first row that is no title. One heading may be blank, over row numbers."""
    rows = sheet.text.head(HEAD_ROWS).rows()
    filled = [sum(cell is not None for cell in row) for row in rows]
    return next(r for r, n in enumerate(filled) if n >= max(filled) - (rows[r][0] is None))


def declared_row(sheet: Sheet, context: Context, key: str = "heading_row") -> int | None:
    """The row that is declared or, for the headings, that has most of the declared columns."""
    if (line := getattr(context.declared, key)) is not None:
        if (row := sheet.lines.index_of(min(line, 2**32 - 1))) is None:
            raise context.refusal(
                f"{sheet.label}: {sheet.unit} {line}, declared as {key}, is blank. Fill it.",
                **{key: sheet.lines[fullest_row(sheet)]},
            )
        return row
    titles = {key_of(t) for titles in context.declared.columns.values() for t in titles} - {""}
    rows = sheet.text.head(HEAD_ROWS).rows() if titles and key == "heading_row" else []
    counts = [len(titles & set(map(key_of, row))) for row in rows]
    return counts.index(max(counts)) if any(counts) else None


def heading_row(sheet: Sheet, context: Context) -> int:
    """The headings of a table whose dates do not show where it begins."""
    row = declared_row(sheet, context)
    return fullest_row(sheet) if row is None else row


def best_guess(table: Table, context: Context) -> dict[str, Any]:
    """The heading row and the columns that the cells suggest, for a refusal to try."""
    guess: dict[str, Any] = {"heading_row": table.sheet.lines[table.main]}
    if (kind := SERIES.get(context.declared.holds or "")) is None:
        return guess
    meanings = meanings_of(table.headings)
    rest = [c for c in range(len(meanings)) if table.body.column(c).count()] or [0]
    dates = list(table.date_columns) or table.dated_columns()[:1]
    rest = [c for c in rest if c not in (*dates, *table.dated_columns()) and not table.is_time(c)]
    texts = [c for c in rest if meanings[c].role == kind.subject or table.is_text(c)]
    # With one row a day, a column of names has just one.
    repeats = not dates or table.body.column(dates[0]).is_duplicated().any()
    names = [c for c in texts if repeats or table.body.column(c).n_unique() == 1]
    names = [c for c in names if meanings[c].role in (None, kind.subject)]
    names.sort(key=lambda c: (meanings[c].role is None, -table.body.column(c).n_unique()))
    found = {"date": dates, kind.subject: names[:1]}
    for (field, _), c in sorted((fit, c) for c in rest if (fit := kind.field_of(meanings[c]))):
        found.setdefault(field, [c])
    unknown = [c for c in rest if c not in texts and not meanings[c].is_field]
    if "adj_close" in kind.fields:
        found.setdefault("adj_close", [c for c in unknown if fits("adjusted", table.headings[c])])
    first, closes = kind.fields[0], likely_closes(table, unknown)
    is_wide = not texts and unknown == rest and all(table.headings[c] for c in rest)
    if first == "price" and len(unknown) >= 4 and not (closes or is_wide or first in found):
        # Open, high, low and close is the usual order. The trial checks the day's range.
        found = {"high": unknown[1:2], "low": unknown[2:3], "price": unknown[3:4]} | found
    found.setdefault(first, closes[:1] or ([] if is_wide else unknown[:1]))
    columns = {field: table.refer(*at) for field, at in found.items() if at}
    if kind.subject == "currency" and (pair := pair_of(table.sheet.name)):
        guess["currency"] = likely_base([pair])
    return guess | {"columns": columns | {first: columns.get(first, ("*",))}}


def likely_closes(table: Table, columns: Sequence[int]) -> list[int]:
    """The columns whose headings speak of the day's plain close, in any language."""
    titles = {c: key_of(table.headings[c]) for c in columns}
    return [c for c, key in titles.items() if fits("close", key) and not fits("other_close", key)]


def find_table(sheet: Sheet, context: Context) -> Table:
    """Locate the headings and the dates, unless they are declared, and cut out the data."""
    main = declared_row(sheet, context)
    if main is not None and "date" in context.declared.columns:
        columns = Table.under(sheet, main).require(context.declared.columns["date"], context)
        return _cut(sheet, main, sorted(columns), context)
    rows = sheet.text.slice(main or 0, HEAD_ROWS).rows()
    found = _locate(rows) or _under_a_date_heading(rows, strict=False)
    if "date" in context.declared.columns:
        context.settle(heading_row=sheet.lines[max(found[0], 0) if found else fullest_row(sheet)])
        return find_table(sheet, context)
    if found is None:
        raise _no_dates(sheet, context)
    if main is None and found[0] < 0:
        raise context.refusal(
            f"{sheet.place(0)}: the table has no headings. Add a first row such as "
            "date,institution,price, or date followed by the institutions' names.",
            **best_guess(Table.under(sheet.headless(), 0), context),
        )
    return _cut(sheet, found[0] if main is None else main, found[1], context)


def has_dates(sheet: Sheet) -> bool:
    """Whether a sheet holds a dated table, as a cover page or a list of notes does not."""
    return _locate(sheet.text.head(HEAD_ROWS).rows()) is not None


def _locate(rows: list[Row]) -> tuple[int, list[int]] | None:
    return _under_a_date_heading(rows, strict=True) or _where_dates_begin(rows)


def _under_a_date_heading(rows: list[Row], strict: bool) -> tuple[int, list[int]] | None:
    """The row of headings and the date columns, if one is headed so."""
    for r, row in enumerate(rows):
        ranks = {
            c: heading(cell).rank for c, cell in enumerate(row) if heading(cell).role == "date"
        }
        # "Date: 2024-05-31" and "Period: Daily" are lines of a title.
        if not ranks or any(is_date(cell) for cell in row):
            continue
        # Beside real dates, "time" or "day" may head row numbers.
        below = {c: [cells[c] or "" for cells in rows[r + 1 : r + 6]] for c in ranks}
        if any(is_date(cell) or _is_like_date(cell) for cells in below.values() for cell in cells):
            ranks = {c: ranks[c] for c in ranks if not all(fits("count", n) for n in below[c])}
        columns = [c for c, rank in ranks.items() if rank == min(ranks.values())]
        first = _first_of_data(rows, r, columns, _may_be_date)
        again = any(heading(cells[columns[0]]).role == "date" for cells in rows[r + 1 : first])
        if again and not any(vendor.columns for vendor in vendors_of(row)):
            continue
        cells = [row[c] for row in rows[first : first + 5] for c in columns]
        if not strict or any(map(_may_be_date, cells)):
            alone = sum(cell is not None for cell in row) == len(columns)
            return (r - 1 if alone and r else r), columns
    return None


def _first_of_data(
    rows: list[Row], main: int, columns: list[int], dated: Callable[[str | None], bool]
) -> int:
    for r in range(main + 1, len(rows)):
        is_code = is_one_of("labels", rows[r][0])
        if any(dated(rows[r][c]) for c in columns) or (
            not is_code and any(map(is_number, rows[r]))
        ):
            return r
    return len(rows)


def _where_dates_begin(rows: list[Row]) -> tuple[int, list[int]] | None:
    for first, row in enumerate(rows):
        # Serial numbers pass for dates only under a blank corner or Datastream's labels.
        corner = first > 0 and key_of(rows[first - 1][0]) in ("", "name", "code", "currency")
        serial = corner and re.fullmatch(r"\d{5}|\d{8}", row[0] or "") is not None
        columns = [c for c, cell in enumerate(row) if is_date(cell, numbers=serial and c == 0)]
        if not columns or not any(is_number(v) for c, v in enumerate(row) if c not in columns):
            continue
        while first and is_date(rows[first - 1][columns[0]]):
            first -= 1
        return _heading_above(rows, first), columns
    return None


def _heading_above(rows: list[Row], first: int) -> int:
    """Datastream and central banks put rows about each series between its name and its values."""
    main = top = first - 1
    while top > 0 and is_one_of("attributes", rows[top][0]):
        top -= 1
    if heading(rows[top][0]).role == "institution" or is_one_of("labels", rows[main][0]):
        main = top
    while main > 0 and is_one_of("about", rows[main][0]) and is_one_of("corner", rows[main - 1][0]):
        main -= 1
    blanks = rows[main][1:].count(None)
    named = (r for r in range(main, -1, -1) if pair_of(rows[r][1]))
    return next((r for r in named if rows[r][1:].count(None) <= blanks), main)


def dates_across(sheet: Sheet) -> int | None:
    """The row that consists mostly of dates, if any."""
    rows = enumerate(sheet.text.head(HEAD_ROWS).rows())
    return next((r for r, row in rows if sum(map(is_date, row)) > max(1, len(row) / 2)), None)


def _no_dates(sheet: Sheet, context: Context) -> UserError:
    if (row := dates_across(sheet)) is not None:
        return context.refusal(
            f"{sheet.place(row)}: the dates run across. Transpose the table, so they run down.",
            transposed=True,
        )
    table = Table.under(sheet, heading_row(sheet, context))
    cells = ", ".join(quote(cell) for cell in table.headings[:6] if cell)
    if any(_is_like_date(cell) for cell in table.headings if cell):
        table = Table.under(sheet.headless(), 0)
    message = (
        f"{table.place}: there is no date column among {cells}. Head the dates with 'date', "
        "and separate columns with commas, semicolons or tabs."
    )
    guess = best_guess(table, context)
    if not table.dated_columns() and context.declared.holds not in ("prices", "returns", "index"):
        message += " If the figures are all of one day, declare that as_of, in place of today."
        guess["as_of"] = date.today()
    return context.refusal(message, **guess)


def _cut(sheet: Sheet, main: int, date_columns: list[int], context: Context) -> Table:
    def dated(cell: str | None) -> bool:
        return _may_be_date(cell) or bool(cell and as_declared(cell, context.declared))

    last = max(main, declared_row(sheet, context, "name_row") or 0)
    rows = sheet.text.head(last + 10).rows()
    if (first := _first_of_data(rows, last, date_columns, dated)) == len(rows):
        rows = sheet.text.head(last + HEAD_ROWS).rows()
        first = _first_of_data(rows, last, date_columns, dated)
    body = drop_asides(sheet.take(slice(first, None)), rows[main], date_columns[0])
    if body.text.height and _TIME_ALONE.fullmatch(time := body.text[0, date_columns[0]] or ""):
        context.warn(f"{body.place(0)}: the quote at {time} has no date, and was left out.")
        body = body.take(slice(1, None))
    body = _drop_footer(body, date_columns, dated, context)
    if body.text.is_empty():
        raise UserError(f"{sheet.label}: it has headings but no data. Fill it, or remove it.")
    check_widths(sheet, main, body, context)
    return Table(sheet, main, rows[main], body, rows[:first], date_columns)


def drop_asides(body: Sheet, headings: Row, key_column: int) -> Sheet:
    """Without comment lines, rules, and the repeated headings of files joined end to end."""
    aside = body.column(0).str.contains(r"^(?:#\s|//|[-=_`]{3})").fill_null(False)
    for row in aside.arg_true():
        aside[row] = not any(map(is_number, body.text.row(row)))
    if headings[key_column] is not None:
        for row in body.column(key_column).eq_missing(headings[key_column]).arg_true():
            if body.text.row(row) == headings:
                aside[row] = True
    return body.take(~aside) if aside.any() else body


def _drop_footer(
    body: Sheet, date_columns: list[int], dated: Callable[[str | None], bool], context: Context
) -> Sheet:
    """A footer follows the last date. What may be a mistyped date is kept, to be refused."""
    end = body.text.height
    while end > max(0, body.text.height - HEAD_ROWS):
        row = body.text.row(end - 1)
        label = row[date_columns[0]]
        if any(dated(row[c]) for c in date_columns):
            break
        if any(map(is_number, row)):
            if end == 1 or not any(c and c[0].isalpha() and not is_missing(c) for c in row[:1]):
                break
            if date_columns[0] > 0 and not is_one_of("totals", row[0]):
                break
            context.warn(
                f"{body.place(end - 1)}: {quote(label or row[0])} is not a date, so this "
                f"{body.unit} was left out as a footer."
            )
        end -= 1
    return body.take(slice(end))


def check_widths(sheet: Sheet, main: int, body: Sheet, context: Context) -> None:
    """A line with a field too many or too few has its values under the wrong headings."""
    if sheet.widths is None or body.widths is None or body.widths.is_empty():
        return
    expected = max(sheet.widths[main], *body.widths.mode().sort().head(1))
    if (long := (body.widths > expected).arg_true()).len():
        raise UserError(
            f"{body.place(long[0])}: it has {body.widths[long[0]]} fields where {expected} are "
            f"expected. Put quotes around any value that contains {sheet.delimiter!r}."
        )
    if (rows := ((body.widths < sheet.widths[main]) & (body.widths > 1)).arg_true()).len():
        context.warn(
            f"{body.place(rows[0])}: it has {body.widths[rows[0]]} fields where "
            f"{sheet.widths[main]} are expected. The last columns were taken as blank; check that "
            "no value was lost or moved."
        )
