"""Numbers in any usual spelling. The decimal mark is decided from all of them."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import polars as pl

from warehouse.errors import UserError
from warehouse.intake.cells import CURRENCY_CODES, SCALES, SHARED_SIGNS, SIGNS, blank_missing
from warehouse.intake.declaration import EPOCHS
from warehouse.intake.headings import heading
from warehouse.intake.kinds import SERIES
from warehouse.intake.sheet import Context, Sheet, quote, stack

_CURRENCY = "|".join(map(re.escape, sorted([*CURRENCY_CODES, "GBp", *SIGNS, *SHARED_SIGNS])))
_SCALE = "|".join(word for word in SCALES if word.isalpha())
_DECORATED = (
    rf"^'?(?P<open>\()?(?P<sign>[-+−–])?\s*(?P<before>{_CURRENCY})?\s*(?P<inner>[-−(])?\s*"
    r"(?P<digits>[0-9.,]*[0-9][.,]?|[0-9]{1,3}(?:[\s'’][0-9]{3})+(?:[.,][0-9]*)?)"
    r"(?:[eE](?P<exponent>[-+]?[0-9]{1,3}))?"
    rf"\s*(?:(?P<scale>(?i:{_SCALE}))\.?)?\s*(?P<after>{_CURRENCY}|%)?\s*(?P<close>[-)])?$"
)
# Digits as they can be written under each mark. Groups of two are Indian lakhs and crores.
_GRAMMAR = {
    ".": r"^(?:[0-9]*|[1-9][0-9]{0,2}(?:,[0-9]{3})+|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3})"
    r"(?:\.[0-9]*)?$",
    ",": r"^(?:[0-9]*|[1-9][0-9]{0,2}(?:\.[0-9]{3})+)(?:,[0-9]*)?$",
}
# Where a column need not hold numbers, 1B is a grade, 8306.T a ticker and 1.2.2020 a date.
_LOOKALIKE = r"^[0-9]+\.?[A-Za-z]$|^[0-9]+\.[0-9]{1,2}\.[0-9]+$"
_FULL_WIDTH = {chr(ord(sign) + 0xFEE0): sign for sign in "0123456789.,+-%"}
_MARK_NAMES = {".": "decimal point", ",": "decimal comma"}


@dataclass(frozen=True)
class Numbers:
    """Stacked columns of numbers."""

    values: pl.Series
    """Null where missing. 5% is 0.05."""
    units: pl.Series
    """The currency or % sign written with each, if any."""
    form: str
    """How they were read, in words."""


def is_number(cell: str | None) -> bool:
    return cell is not None and re.match(_DECORATED, cell) is not None


def share_of_numbers(cells: pl.Series) -> float:
    """How many of the cells that hold a value hold a number; 1 if none holds a value."""
    filled = cells.to_frame().select(blank_missing(pl.first())).to_series().drop_nulls()
    numbers = filled.str.contains(_DECORATED) & ~filled.str.contains(_LOOKALIKE)
    return float(numbers.sum()) / len(filled) if len(filled) else 1.0


def read_numbers(
    sheet: Sheet,
    columns: Sequence[int],
    context: Context,
    names: Sequence[str],
    missing: Mapping[int, Sequence[str | float]] | None = None,
    owners: pl.Series | None = None,
) -> Numbers:
    """Read `columns`, which messages call by their `names`. `missing` has their codes for none.

    In a long table, `owners` says whose series each row belongs to.
    """
    for c, codes in (missing or {}).items():
        sheet = _without(sheet, c, codes)
    if sheet.form == "Excel":
        sheet = _without_date_formats(sheet, columns, context)
    text = stack(sheet.text, columns)
    values = pl.repeat(None, len(text), dtype=pl.Float64, eager=True)
    units = pl.repeat(None, len(text), dtype=pl.String, eager=True)
    if sheet.native is not None:
        values = _finite(stack(sheet.native, columns))
    elif sheet.delimiter == "," and not _may_group_by_dots(text):
        plain = _finite(text.cast(pl.Float64, strict=False))
        if plain.null_count() == text.null_count() or _unread(text, plain).is_empty():
            return Numbers(plain, units, _MARK_NAMES["."])
    cells = _unread(text, values)
    if cells.is_empty():
        return Numbers(values, units, "stored as numbers")

    def describe(cell: pl.DataFrame) -> str:
        column, row = divmod(cell["index"][0], sheet.text.height)
        return f"{sheet.place(row, columns[column])} ({names[column]}): {quote(cell['text'][0])}"

    cells = _take_apart(cells)
    _refuse_non_numbers(cells.filter(~(pl.col(".") | pl.col(",")).fill_null(False)), describe)
    mark = _decide_mark(cells, sheet, owners, context, describe)
    if cells["digits"].str.contains("[.,]").any():
        context.settle(decimal_mark=mark)
    digits = pl.col("digits").str.replace_all("," if mark == "." else ".", "", literal=True)
    # The exponent goes through the parser too, so that 1.1M is exactly 1100000.
    number = pl.format("{}e{}", digits.str.replace(",", ".", literal=True), "exponent")
    cells = cells.with_columns(value=number.cast(pl.Float64) * pl.col("sign"))
    _refuse_non_numbers(cells.filter(pl.col("value").is_infinite()), describe)
    return Numbers(
        values.scatter(cells["index"], cells["value"]),
        units.scatter(cells["index"], cells["unit"]),
        _MARK_NAMES[mark],
    )


def _without(sheet: Sheet, column: int, codes: Sequence[str | float]) -> Sheet:
    cells = sheet.column(column)
    numbers = cells.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    absent = cells.is_in([str(code) for code in codes])
    absent |= numbers.is_in([float(code) for code in codes if not isinstance(code, str)])
    blanked = pl.when(~absent.fill_null(False)).then(pl.nth(column))
    native = sheet.native if sheet.native is None else sheet.native.with_columns(blanked)
    return replace(sheet, text=sheet.text.with_columns(blanked), native=native)


def _without_date_formats(sheet: Sheet, columns: Sequence[int], context: Context) -> Sheet:
    """A number in a cell with a date format comes as a date, but so does 12.5 that a spreadsheet
    took for 12 May. It is turned back only if it is of the size of the column's other numbers."""
    text, native = sheet.text, sheet.native
    for c in columns:
        moments = sheet.column(c).str.to_datetime("%F %T%.f", time_unit="ms", strict=False)
        if native is None or not moments.count():
            continue
        days = (moments.cast(pl.Int64) / 86_400_000 - (EPOCHS["Excel"] - EPOCHS["R"]).days).round(8)
        others, row = native.to_series(c).cast(pl.Float64), days.is_not_null().arg_max() or 0
        fault = f"{sheet.place(row, c)}: {quote(text[row, c])} is a cell with a date format"
        usual = others.median()
        if not isinstance(usual, float) or not days.is_between(usual / 4, usual * 4).all():
            raise UserError(f"{fault}. Change the cells' format to a number, and check them.")
        context.warn(f"{fault}. Such cells were read as the numbers they store: {days[row]:.12g}.")
        native = native.with_columns(others.fill_null(days))
    return replace(sheet, native=native)


def _may_group_by_dots(text: pl.Series) -> bool:
    """Whether there are dots, each of which can be one of thousands."""
    for cells in (text[:1000], text):  # The first few mostly settle it.
        dotted = cells.filter(cells.str.contains(".", literal=True))
        if not dotted.str.contains(r"^-?[1-9]\d{0,2}\.\d{3}$").all():
            return False
    return len(dotted) > 0


def _finite(values: pl.Series) -> pl.Series:
    return values.to_frame().select(pl.when(pl.first().is_finite()).then(pl.first())).to_series()


def _unread(text: pl.Series, values: pl.Series) -> pl.DataFrame:
    """The cells that say something and have no value yet, with their positions."""
    cells = text.to_frame("text").with_row_index().filter(values.is_null() & text.is_not_null())
    return cells.filter(blank_missing(pl.col("text")).is_not_null())


def _take_apart(cells: pl.DataFrame) -> pl.DataFrame:
    """Sign, digits, exponent and unit, and whether the digits fit each decimal mark."""
    bare = cells["text"].str.contains(r"^[0-9.,]*[0-9]$")
    plain = cells.filter(bare).with_columns(
        digits="text", sign=1.0, exponent=pl.lit(0, pl.Int64), unit=pl.lit(None, pl.String)
    )
    parts = (
        pl.col("text").str.replace_many(_FULL_WIDTH).str.extract_groups(_DECORATED).struct.unnest()
    )
    powers = {word: len(str(int(scale))) - 1 for word, scale in SCALES.items()}
    opened = pl.col("open").is_not_null() | pl.col("inner").eq_missing("(")
    minus = pl.coalesce("sign", "inner", "close").fill_null("+") != "+"
    decorated = (
        cells.filter(~bare)
        .with_columns(parts)
        .select(
            "index",
            "text",
            digits=pl.when(opened == pl.col("close").eq_missing(")")).then(
                pl.col("digits").str.replace_all(r"[\s'’]", "")
            ),
            sign=pl.when(minus).then(-1.0).otherwise(1.0),
            exponent=pl.col("exponent").cast(pl.Int64).fill_null(0)
            + pl.col("scale").str.to_lowercase().replace_strict(powers, default=0)
            - 2 * pl.col("after").eq_missing("%"),
            unit=pl.coalesce("after", "before"),
        )
    )
    fits = [pl.col("digits").str.contains(rule).alias(mark) for mark, rule in _GRAMMAR.items()]
    return pl.concat([plain, decorated], how="vertical_relaxed").sort("index").with_columns(fits)


def _refuse_non_numbers(cells: pl.DataFrame, describe: Callable[[pl.DataFrame], str]) -> None:
    if cells.height:
        more = f" Nor are {cells.height - 1:,} more cells." if cells.height > 2 else ""
        raise UserError(f"{describe(cells)} is not a number. Correct it, or leave it blank.{more}")


def _decide_mark(
    cells: pl.DataFrame,
    sheet: Sheet,
    owners: pl.Series | None,
    context: Context,
    describe: Callable[[pl.DataFrame], str],
) -> str:
    point, comma = cells.filter(~pl.col(",")), cells.filter(~pl.col("."))
    setting: str = context.setting("decimal_mark")
    if point.height and comma.height:
        (rare, odd), (usual, others) = sorted(
            [(".", point), (",", comma)], key=lambda pair: pair[1].height
        )
        raise UserError(
            f"{describe(odd)} implies a {_MARK_NAMES[rare]}, but {quote(others['text'][0])} "
            f"implies a {_MARK_NAMES[usual]}. Write all numbers one way."
        )
    doubtful = cells.filter(pl.col("digits").str.contains("[.,]"))
    if doubtful.is_empty():
        return "."
    digits, is_series = doubtful["digits"][0], context.declared.holds in SERIES
    # Commas between fields go with decimal points, unless the file itself says otherwise.
    by_custom = sheet.delimiter == "," and not doubtful["digits"].str.contains(",").any()
    if point.height or comma.height:
        mark = "." if point.height else ","
    elif context.given.decimal_mark or (setting != "auto" and not by_custom):
        return setting
    elif shown := _mark_of_file(sheet) or (is_series and _mark_without_jumps(cells, sheet, owners)):
        return shown
    elif by_custom:
        return "."
    else:
        # A mark is more likely one of thousands beside numbers without it, or if volumes have it.
        groups = doubtful.height < cells.height or any(
            any(heading(title).key.startswith("vol") for title in column.head(5))
            and column.str.contains(r"\d[.,]").any()
            for column in (context.sheet or sheet).text
        )
        decimal_comma = "." in digits if groups else sheet.delimiter == ";"
        raise context.refusal(
            f"{describe(doubtful)} could be {digits.replace(',', '.')} or "
            f"{re.sub('[.,]', '', digits)}, and no number in the file settles which. "
            'Set decimal_mark = "." or "," under [input] in srm.toml.',
            decimal_mark="," if decimal_comma else ".",
        )
    if setting not in ("auto", mark):
        context.warn(
            f'{describe(point if mark == "." else comma)} does not fit decimal_mark = "{setting}", '
            f"so the file was read with a {_MARK_NAMES[mark]}."
        )
    return mark


def _mark_of_file(sheet: Sheet) -> str | None:
    """What all columns of numbers show, such as the volume and the change in percent."""
    columns = [c for c, cells in enumerate(sheet.text) if share_of_numbers(cells) > 0.9]
    text = stack(sheet.text, columns or [0])
    # A workbook's stored numbers are spelt with a point, whatever its text has.
    stored = text.clear(len(text)) if sheet.native is None else stack(sheet.native, columns or [0])
    cells = _take_apart(_unread(text, stored))
    point, comma = (cells["."] & ~cells[","]).any(), (cells[","] & ~cells["."]).any()
    return None if point == comma else "." if point else ","


def _mark_without_jumps(cells: pl.DataFrame, sheet: Sheet, owners: pl.Series | None) -> str | None:
    """The only mark under which no series jumps a hundredfold, as from 995 to 1.015."""
    row, column = cells["index"] % sheet.text.height, cells["index"] // sheet.text.height
    cells = cells.with_columns(column=column, owner=column if owners is None else owners[row])
    smooth = []
    for mark, grouping in (".,", ",."):
        digits = pl.col("digits").str.replace_all(grouping, "", literal=True).str.replace(",", ".")
        size = digits.cast(pl.Float64).replace(0, None).log10() + pl.col("exponent")
        steps = cells.select(size.diff().abs().over("column", "owner")).to_series()
        smooth += [mark] if steps.count() >= 4 and not (steps > 2).any() else []
    return smooth[0] if len(smooth) == 1 else None
