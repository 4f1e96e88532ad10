"""Opens a file as what it is, whatever its extension says."""

import gzip
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path, PurePath
from typing import IO, TYPE_CHECKING, Literal

import polars as pl

from warehouse.errors import UserError
from warehouse.intake.headings import fits
from warehouse.intake.sheet import Context, Sheet, trimmed
from warehouse.intake.text import read_text

if TYPE_CHECKING:
    from fastexcel import ExcelReader, ExcelSheet

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls")
_COLUMNAR = (".parquet", ".pq", ".feather", ".arrow", ".dta")
SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".gz", ".zip", *_COLUMNAR, *WORKBOOK_SUFFIXES)
FORMATS = "CSV or other text, Excel, Parquet, Feather or Stata files, also as .gz or .zip"

# Sheets by name, each read when first asked for. Formats without sheets have one, named "".
# The files in an archive are its sheets.
Book = dict[str, Callable[[], Sheet]]

_MEGABYTE = 1_000_000
_ZIP, _OLD_EXCEL, _GZIP = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b"
_STATA = rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00"
_FILLED_CELL = r'<(?:\w+:)?c\s(?:[^>]*\s)?r="[A-Z]+\d+"[^>/]*>'


def is_ignored(path: PurePath) -> bool:
    """Whether a file is hidden, temporary, or a lock that an open spreadsheet leaves."""
    return fits("ignored", path.name)


def stem_of(path: PurePath) -> str:
    """A file's name without its extension, or both of them in prices.csv.gz."""
    inner = PurePath(path.stem)
    packed = path.suffix.lower() in (".gz", ".zip") and inner.suffix.lower() in SUFFIXES
    return inner.stem if packed else path.stem


def load(path: Path, label: str, context: Context) -> bytes:
    """A file's bytes, read once so that its hash is that of what was parsed."""
    try:
        if path.exists() and not path.is_file():
            raise UserError(f"{label}: it is not a regular file.")
        context.limit(label, path.stat().st_size / _MEGABYTE, "MB", "max_file_mb")
        return path.read_bytes()
    except FileNotFoundError:
        raise UserError(f"{label}: there is no such file.") from None
    except OSError as error:
        raise UserError(f"{label}: it cannot be read ({error.strerror}).") from None


def open_book(data: bytes, label: str, name: str, context: Context, packed: bool = False) -> Book:
    """The tables in a file. `name` stands for a series that the file does not name."""
    if data.startswith(_OLD_EXCEL):
        return _open_workbook(data, label, name)
    if not data.startswith((_ZIP, _GZIP)):
        return {"": cache(lambda: _read_table(data, label, name, context).tidied())}
    with _refusing(f"{label}: the archive or workbook is damaged or has a password"):
        archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(_ZIP) else None
        if archive:
            unpacked = sum(member.file_size for member in archive.infolist()) / _MEGABYTE
            context.limit(label, unpacked, "MB when unpacked", "max_expanded_mb")
            if any(m.compress_type not in (0, zipfile.ZIP_DEFLATED) for m in archive.infolist()):
                raise UserError(f"{label}: it is packed by an unusual method. Unpack it first.")
            if "xl/workbook.xml" in archive.namelist():
                _check_extent(archive, label, context)
                return _open_workbook(data, label, name)
        if packed:
            raise UserError(f"{label}: it is an archive within an archive. Unpack it first.")
        if archive:
            return _open_archive(archive, label, context)
        data = _unpack(gzip.GzipFile(fileobj=io.BytesIO(data)), label, context)
    return open_book(data, label, name, context, packed=True)


@contextmanager
def _refusing(message: str) -> Iterator[None]:
    """Libraries fail on a damaged file in ways without number."""
    try:
        yield
    except UserError:
        raise
    except (Exception, pl.exceptions.PanicException) as error:
        cause = (str(error).strip() or type(error).__name__).splitlines()[0][:100]
        raise UserError(f"{message} ({cause}). Save or export it again.") from None


def _unpack(stream: IO[bytes] | gzip.GzipFile, label: str, context: Context) -> bytes:
    unpacked = io.BytesIO()
    while unpacked.write(stream.read(_MEGABYTE)):
        for setting in ("max_expanded_mb", "max_file_mb"):
            context.limit(label, unpacked.tell() / _MEGABYTE, "MB when unpacked", setting)
    return unpacked.getvalue()


def _open_archive(archive: zipfile.ZipFile, label: str, context: Context) -> Book:
    book: Book = {}
    for member in sorted(archive.namelist()):
        path, place = PurePath(member), f"{label}, {member}"
        if path.suffix.lower() in SUFFIXES and not any(map(is_ignored, [path, *path.parents][:-1])):
            data = _unpack(archive.open(member), place, context)
            sheets = open_book(data, place, stem_of(path), context, packed=True)
            for sheet, load in sheets.items():
                key = sheet if len(sheets) > 1 else stem_of(path)
                book[f"{member} {sheet}".strip() if key in book else key] = load
    if not book:
        raise UserError(
            f"{label}: it is neither an xlsx workbook nor an archive of tables. Save it as xlsx."
        )
    return book


def _read_table(data: bytes, label: str, name: str, context: Context) -> Sheet:
    if re.match(_STATA, data):
        form, read = "Stata", _read_stata
    elif data.startswith(b"PAR1"):
        form, read = "Parquet", _read_parquet
    elif data.startswith(b"ARROW1"):
        form, read = "Feather", _read_feather
    else:
        return read_text(data, label, name, context)
    with _refusing(f"{label}: it is not a flat, undamaged {form} table"):
        frame = read(data, label, context)
        names = frame.columns
        frame.columns = [str(position) for position in range(frame.width)]
        text = frame.select(_as_text(column, kind) for column, kind in frame.schema.items())
    headings = pl.DataFrame([names], schema=text.schema, orient="row")
    # Through text, so that a 32-bit 0.1 stays 0.1.
    numbers = text.select(
        pl.when(kind.is_numeric()).then(pl.col(column).cast(pl.Float64, strict=False))
        for column, kind in frame.schema.items()
    )
    return Sheet(
        label,
        name,
        form,
        pl.concat([headings, text]).select(trimmed(pl.all())),
        pl.int_range(frame.height + 1, dtype=pl.UInt32, eager=True),
        native=pl.concat([numbers.clear(1), numbers]),
    )


def _read_parquet(data: bytes, label: str, context: Context) -> pl.DataFrame:
    context.limit(label, _unpacked_mb(data), "MB when unpacked", "max_expanded_mb")
    return _within_shape(pl.scan_parquet(io.BytesIO(data)), label, context).collect()


def _read_feather(data: bytes, label: str, context: Context) -> pl.DataFrame:
    """Its footer does not say what it unpacks to, so it is measured batch by batch."""
    scan = _within_shape(pl.scan_ipc(io.BytesIO(data)), label, context)
    batches, unpacked = [pl.DataFrame(schema=scan.collect_schema())], 0.0
    for batch in scan.collect_batches():
        unpacked += batch.estimated_size() / _MEGABYTE
        context.limit(label, unpacked, "MB when unpacked", "max_expanded_mb")
        batches.append(batch)
    return pl.concat(batches)


def _within_shape(scan: pl.LazyFrame, label: str, context: Context) -> pl.LazyFrame:
    context.limit_shape(label, scan.select(pl.len()).collect().item(), len(scan.collect_schema()))
    return scan


def _read_stata(data: bytes, label: str, context: Context) -> pl.DataFrame:
    """Dates and value labels come as Stata shows them."""
    import pandas as pd

    with warnings.catch_warnings(action="ignore"):
        frame = pd.read_stata(io.BytesIO(data))
    context.limit_shape(label, *frame.shape)
    return pl.DataFrame(
        pl.Series(name, cells.to_numpy().astype("M8[ms]") if kind == "M" else cells.to_numpy())
        if (kind := cells.dtype.kind) in "iufM"
        else pl.Series(name, [None if pd.isna(cell) else str(cell) for cell in cells], pl.String)
        for name, cells in frame.items()
    )


def _as_text(column: str, kind: pl.DataType) -> pl.Expr:
    if kind.is_float():  # An id or a day number that is stored as a float has no ".0".
        return pl.col(column).cast(pl.String).str.strip_suffix(".0")
    if isinstance(kind, pl.Datetime):
        zone = "%:z" if kind.time_zone else ""
        return pl.col(column).dt.to_string(f"%Y-%m-%d %H:%M:%S{zone}")
    return pl.col(column).cast(pl.String)


def _unpacked_mb(data: bytes) -> float:
    """What a Parquet file's footer says its pages unpack to. Polars does not expose this."""
    import tempfile

    import duckdb

    with tempfile.TemporaryDirectory() as folder, duckdb.connect() as connection:
        footer = Path(folder, "footer.parquet")
        footer.write_bytes(data)
        query = "SELECT sum(total_uncompressed_size) FROM parquet_metadata(?)"
        try:
            [(size,)] = connection.execute(query, [str(footer)]).fetchall()
        except duckdb.Error as error:
            raise OSError("its footer cannot be read") from error
    return float(size or 0) / _MEGABYTE


def _open_workbook(data: bytes, label: str, name: str) -> Book:
    import fastexcel

    with _refusing(f"{label}: the workbook is damaged or has a password"):
        reader = fastexcel.read_excel(data)
    if not (sheets := reader.sheet_names):
        raise UserError(f"{label}: the workbook has no sheet. Save or export it again.")
    return {
        sheet: cache(partial(_read_worksheet, reader, sheet, label, sheet if sheets[1:] else name))
        for sheet in sheets
    }


def _check_extent(archive: zipfile.ZipFile, label: str, context: Context) -> None:
    """A sheet is unpacked into a full rectangle, so one far-off cell can exhaust the memory."""
    for member in archive.infolist():
        rows, columns, tail = 0, 0, b""
        with archive.open(member) as stream:
            while member.filename.endswith(".xml") and (chunk := stream.read(16 * _MEGABYTE)):
                last_row, last_column = _extent((tail + chunk).decode("latin-1"))
                rows, columns = max(rows, last_row), max(columns, last_column)
                context.limit_shape(label, rows, columns)
                tail = chunk[-1000:]


def _extent(xml: str) -> tuple[int, int]:
    """The last row and the last column that hold a value."""
    cells = pl.Series([xml]).str.extract_all(_FILLED_CELL).explode(empty_as_null=False)
    if cells.is_empty():
        return 0, 0
    rows = cells.str.extract(r'r="[A-Z]+(\d{1,18})').cast(pl.Int64)
    letters = max(cells.str.extract(r'r="([A-Z]+)').unique(), key=lambda text: (len(text), text))
    column = sum((ord(letter) - 64) * 26**power for power, letter in enumerate(letters[::-1]))
    return max(rows.unique()), column


def _read_worksheet(reader: "ExcelReader", sheet: str, label: str, name: str) -> Sheet:
    def load(kind: Literal["string", "float", "boolean"]) -> "ExcelSheet":
        return reader.load_sheet(sheet, header_row=None, skip_rows=0, dtypes=kind)

    # As text, numbers are cut to nine decimals. As floats, the text "1.234" passes for a number,
    # though it may mean 1234. Only cells stored as numbers convert to booleans.
    with _refusing(f"{label}: the workbook is damaged"):
        loaded = load("string")
        text, floats, stored = (s.to_polars() for s in (loaded, load("float"), load("boolean")))
    native = floats.select(
        pl.when(stored[c].is_not_null() & ~text[c].is_in(["true", "false"])).then(c).alias(c)
        for c in floats.columns
    )
    lines = pl.int_range(1, text.height + 1, dtype=pl.UInt32, eager=True)
    text = text.select(trimmed(pl.all()))
    margin = min((column.absolute_index for column in loaded.selected_columns), default=0)
    label = f"{label}, sheet {sheet}"
    return Sheet(label, name, "Excel", text, lines, native, margin=margin, title=sheet).tidied()
