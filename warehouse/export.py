"""Query results as CSV, JSON, Parquet and xlsx."""

import io
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl
import polars.selectors as cs

from warehouse.errors import UserError
from warehouse.files import replace_file

FORMATS = ("csv", "json", "parquet", "xlsx")
_FORMULA = r"^(\s*[=+\-@]|[\t\r])"
_SHEET_ROWS, _WIDEST = 1_048_575, 110
_STYLES = {pl.Date: "yyyy-mm-dd", pl.Datetime: "yyyy-mm-dd hh:mm:ss", pl.Time: "hh:mm:ss"}


class Worksheet(NamedTuple):
    name: str
    frame: pl.DataFrame
    preface: tuple[str, ...] = ()
    """Lines above the table."""
    formats: Mapping[str, str] = {}
    """Excel's number formats, by column."""


def to_csv(frame: pl.DataFrame) -> str:
    """CSV in which text that a spreadsheet would take for a formula gains a leading apostrophe."""
    header = pl.Series(frame.columns).str.replace(_FORMULA, "'${1}")
    safe = _flat(frame).with_columns(cs.string().str.replace(_FORMULA, "'${1}"))
    return safe.rename(dict(zip(frame.columns, header, strict=True))).write_csv()


def to_json(frame: pl.DataFrame) -> str:
    """An array with an object per row."""
    # DuckDB's sums of integers arrive as decimals, which Polars would write as text.
    numbers = [
        pl.nth(i).cast(pl.Float64 if kind.scale else pl.Int128)
        for i, kind in enumerate(frame.dtypes)
        if isinstance(kind, pl.Decimal)
    ]
    return frame.with_columns(numbers).write_json() + "\n"


def write_file(frame: pl.DataFrame, path: Path, file_format: str) -> None:
    """Write the whole file or, on failure, leave what was there."""
    if file_format == "xlsx":
        return write_workbook([Worksheet("result", frame)], path)
    content = io.BytesIO()
    if file_format == "parquet":
        frame.write_parquet(content)
    else:
        content.write((to_csv(frame) if file_format == "csv" else to_json(frame)).encode())
    return replace_file(path, content.getbuffer())


def write_workbook(sheets: list[Worksheet], path: Path) -> None:
    """Text stays text, whatever it looks like. On failure, what was there is left."""
    import xlsxwriter

    content = io.BytesIO()
    options = {"constant_memory": True, "nan_inf_to_errors": True, "remove_timezone": True}
    with xlsxwriter.Workbook(content, options) as workbook:
        for sheet in sheets:
            _add_sheet(workbook, sheet)
    replace_file(path, content.getbuffer())


def _add_sheet(workbook: Any, given: Worksheet) -> None:
    frame = _flat(given.frame)
    top = len(given.preface) + 1 if given.preface else 0  # A blank row follows the preface.
    if len(frame) > _SHEET_ROWS - top:
        raise UserError(
            f"The result has {len(frame):,} rows, and a worksheet holds {_SHEET_ROWS:,}. "
            "Narrow the query, or write CSV or Parquet."
        )
    sheet, formats = workbook.add_worksheet(given.name), []
    sheet.add_write_handler(str, lambda sheet, *cell: sheet.write_string(*cell))
    for column, series in enumerate(frame):
        number = given.formats.get(series.name) or _STYLES.get(series.dtype.base_type(), "General")
        texts = series.drop_nulls().head(1000).to_list() if series.dtype == pl.String else []
        width = max(len(series.name), 11, *map(len, texts)) + 2
        formats.append(workbook.add_format({"num_format": number, "text_wrap": width > _WIDEST}))
        sheet.set_column(column, column, min(width, _WIDEST))
    sheet.freeze_panes(top + 1, 0)
    sheet.write_column(0, 0, given.preface)
    sheet.write_row(top, 0, frame.columns, workbook.add_format({"bold": True}))
    for row, values in enumerate(frame.iter_rows(), start=top + 1):
        for column, value in enumerate(values):
            sheet.write(row, column, value, formats[column])


def _flat(frame: pl.DataFrame) -> pl.DataFrame:
    """Lists and structs as JSON text, and categories as plain text."""
    columns = []
    for series in frame:
        if series.dtype.is_nested():
            texts = [None if v is None else json.dumps(v, default=str) for v in series.to_list()]
            series = pl.Series(series.name, texts, pl.String)
        elif isinstance(series.dtype, pl.Categorical | pl.Enum):
            series = series.cast(pl.String)
        columns.append(series)
    return pl.DataFrame(columns)
