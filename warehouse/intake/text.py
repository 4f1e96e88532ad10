"""Delimited text: its delimiter and its fields."""

import csv
import io
import re
from collections import Counter
from itertools import islice

import polars as pl

from warehouse.errors import UserError
from warehouse.intake.date_forms import is_date
from warehouse.intake.decoding import decode
from warehouse.intake.headings import heading
from warehouse.intake.sheet import SPACES, Context, Sheet, trimmed

# In order of preference, should two fit equally well.
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_SAMPLE_LINES = 200
_ONE_CELL = re.compile(r'^"((?:[^"\n]|"")*+)"$', re.MULTILINE)


def read_text(data: bytes, label: str, name: str, context: Context) -> Sheet:
    """Split a text file into cells."""
    text, encoding = decode(data, label, context)
    text = text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise UserError(
            f"{label}, line {line}: it has a NUL byte, so it is damaged or is not text. "
            "Export it again as CSV, xlsx or Parquet."
        )
    if re.match(r"\s*(<[!?]?(?i:html|doctype|xml|table)|\[?\s*\{)", text):
        raise UserError(
            f"{label}: it is a web page, XML or JSON. Export it as CSV, xlsx or Parquet."
        )
    context.limit(label, text.count("\n"), "rows", "max_rows")
    if stated := re.match(r'"?sep=([^"\n])"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        text = text[stated.end() :]
    top = text[:100_000].splitlines()[:_SAMPLE_LINES]
    wrapped = [line for line in top if _ONE_CELL.match(line) and re.search("[,;\t|]", line)]
    if len(wrapped) > len(top) / 2 and re.search("[,;\t|]", top[0]):
        # A spreadsheet that opened the file as one column has saved each line as one cell.
        text = _ONE_CELL.sub(lambda line: line[1].replace('""', '"'), text)
    delimiter = context.given.delimiter or (stated[1] if stated else _find_delimiter(text))
    if delimiter == " ":
        rows = _split_quoted(re.sub(r"(?m)(?<! ) +$", "", text), delimiter, label, context)
    else:
        rows = _split(text, delimiter, label, context)
    if delimiter in " \t" or re.match(r'.*\n"', text):
        rows = _over_row_names(rows)
    fields = pl.col("fields").list
    widths = rows["fields"].list.len()
    width = rows.select(fields.len().max()).item() or 0
    cells = rows.select(fields.get(i, null_on_oob=True).alias(str(i)) for i in range(width))
    named = (_DELIMITERS | {" ": "spaces"}).get(delimiter, repr(delimiter))
    form = f"{encoding} text, separated by {named}"
    # Trimming is slow, and most files have space only in their first line.
    body, spaces = text.find("\n") + 1, set(SPACES) - {"\n", delimiter}
    is_padded = '"' in text or any(text.find(space, body) >= 0 for space in spaces)
    size = len(cells) if is_padded else 1
    unpadded = cells[size:].select(pl.when(pl.all() != "").then(pl.all()))
    cells = pl.concat([cells[:size].select(trimmed(pl.all())), unpadded])
    return Sheet(label, name, form, cells, rows["line"], delimiter=delimiter, widths=widths)


def _over_row_names(rows: pl.DataFrame) -> pl.DataFrame:
    """R writes no heading over its row names, so that the first line is one field short."""
    if rows.height < 2 or len(top := rows["fields"][0]) + 1 != len(rows["fields"][1]):
        return rows
    rows = rows.filter(pl.col("fields").list.join("") != "")
    below = rows["fields"][1:]
    names = below.list.first()
    dated = is_date(names.first(), numbers=True)  # type: ignore[arg-type]
    are_names = heading(top[0]).role != "date" if dated else names.str.contains(r"^\d+$").all()
    even = (below.list.len() == len(top) + 1).all() and (below.list.last() != "").any()
    if not (are_names and even and names.is_unique().all()):
        return rows
    return pl.concat([rows[:1].with_columns(fields=pl.lit(["", *top])), rows[1:]])


def _find_delimiter(text: str) -> str:
    """The one that sets dates apart on most lines, and then gives most lines one width."""
    filled = (line for line in text[:2_000_000].split("\n", 5000)[:5000] if line.strip())
    lines = [line[:2000] for line in islice(filled, _SAMPLE_LINES)]
    present = [mark for mark in _DELIMITERS if any(mark in line for line in lines)]

    def fit(delimiter: str) -> tuple[int, int]:
        rows = [
            next(csv.reader([line], delimiter=delimiter, skipinitialspace=delimiter == " "))
            for line in lines
        ]
        rows = [row for row in rows if len(row) > 1]
        dated = sum(any(is_date(cell.strip()) for cell in row[:4]) for row in rows)
        return dated, max(Counter(map(len, rows)).values(), default=0)

    if len(present) == 1 and all(present[0] in line for line in lines):
        return present[0]
    scores = {mark: fit(mark) if mark in present else (0, 0) for mark in _DELIMITERS}
    # A date in a title says nothing about a table that has none.
    if max(dated for dated, _ in scores.values()) < len(lines) / 3:
        all_quoted = lines and re.fullmatch(r'"[^"]*"( "[^"]*")+', lines[0])
        unparted = max(even for _, even in scores.values()) < len(lines) * 0.9
        if all_quoted or (unparted and fit(" ")[0] >= len(lines) / 2):
            return " "
        return max(scores, key=lambda delimiter: scores[delimiter][1])
    return max(scores, key=lambda delimiter: scores[delimiter])


def _split(text: str, delimiter: str, label: str, context: Context) -> pl.DataFrame:
    """Each record's first line and its fields."""
    lines = pl.Series("text", [text]).str.split("\n").explode(empty_as_null=False).to_frame()
    lines = lines.with_row_index("line", offset=1).filter(pl.col("text") != "")
    line = pl.col("text")
    # Quotes that hold neither a delimiter, a quote nor a line break can simply be removed.
    mark = f"\\x{{{ord(delimiter):x}}}"
    field = f'(?: *"[^"{mark}]*" *|[^"{mark}]*)'
    if '"' not in text or lines["text"].str.contains(f"^{field}(?:{mark}{field})*$").all():
        widest = lines.select(line.str.count_matches(delimiter, literal=True).max()).item() or 0
        context.limit_shape(label, lines.height, widest + 1)
        unquoted = line.str.replace_all('"', "", literal=True) if '"' in text else line
        return lines.select("line", fields=unquoted.str.split(delimiter))
    return _split_quoted(text, delimiter, label, context)


def _split_quoted(text: str, delimiter: str, label: str, context: Context) -> pl.DataFrame:
    # Space after a closing quote is harmless, but strict mode would refuse it.
    text = re.sub(f'(?<=[^"{re.escape(delimiter)}\n])" +(?={re.escape(delimiter)}|\n)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    lines, records, next_line, widest = [], [], 1, 0
    try:
        for record in reader:
            lines.append(next_line)
            records.append("\0".join(record))
            next_line = reader.line_num + 1
            widest = max(widest, len(record))
    except csv.Error:
        raise UserError(
            f"{label}, line {next_line}: a quotation mark is not closed where its field ends. "
            'Close it, and double any " inside a quoted field.'
        ) from None
    context.limit_shape(label, len(records), widest)
    fields = pl.Series(records, dtype=pl.String).str.split("\0")
    return pl.DataFrame({"line": pl.Series(lines, dtype=pl.UInt32), "fields": fields})
