"""Tells from the inside what a file holds, and where in `data/` it is read as that."""

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import polars as pl

from srm_core.market.cleaning import look_like_returns
from warehouse.errors import UserError
from warehouse.intake.book import plan_sheets, read_sheet
from warehouse.intake.cells import CURRENCY_CODES, WORDS
from warehouse.intake.dates import frequency
from warehouse.intake.declaration import FileDeclaration
from warehouse.intake.folder import files_below
from warehouse.intake.formats import SUFFIXES, WORKBOOK_SUFFIXES, Book, load, open_book, stem_of
from warehouse.intake.headings import heading
from warehouse.intake.inputs import FREE_FORM
from warehouse.intake.kinds import SERIES, kind_named, kind_with_unit
from warehouse.intake.meaning import look_like_volumes
from warehouse.intake.prices import LARGEST_TYPICAL_RETURN
from warehouse.intake.rates import pair_of
from warehouse.intake.settings import InputSettings
from warehouse.intake.sheet import Context, Sheet
from warehouse.intake.table import dates_across, has_dates
from warehouse.tables.inputs import AMOUNTS, INPUT_TABLES

# Those that ask most of the headings come first.
_LISTS = ("forecasts", "counterparties", "episodes")
_SERIES = (
    "prices",
    "returns",
    "liabilities",
    "shares",
    *AMOUNTS.values(),
    "index",
    "fx",
    "state_variables",
)
# Any order of days and any decimal mark will do to see what a table is.
_LENIENT = InputSettings(date_order="day_first", decimal_mark=".")


@dataclass
class Holding:
    """An input that a sheet holds."""

    kind: str
    rows: pl.DataFrame | None = None
    guessed: bool = False
    """Whether only the look of the values says so."""
    sheet: str = ""
    base: str | None = None
    """The currency that its pairs of currencies share."""


@dataclass
class Placement:
    """Where a file goes in `data/`, and what `srm.toml` must say for it to be read there."""

    source: Path
    target: str
    kinds: list[str] = field(default_factory=list)
    guessed: bool = False
    entries: list[FileDeclaration] = field(default_factory=list)
    settings: dict[str, object] = field(default_factory=dict)


def place_files(paths: list[Path], data: Path) -> list[Placement]:
    """A file goes into the folder of its input. One with several, or in `data` already, is
    declared instead."""
    found = []
    for path in paths:
        inner = path.is_dir() and not kind_named(path.resolve().name)
        for file in files_below(path):
            within = Path(path.resolve().name, file.relative_to(path))
            within = file.relative_to(path) if inner else within
            if stays := file.resolve().is_relative_to(data.resolve()):
                within = file.resolve().relative_to(data.resolve())
            found.append((Placement(file, within.as_posix()), stays, *_look_into(file, within)))
    everything = [held for *_, holdings in found for held in holdings]
    _tell_caps_from_prices(everything)
    has_prices = any(held.kind == "prices" for held in everything)
    for placed, stays, is_read, holdings in found:
        placed.kinds = list(dict.fromkeys(held.kind for held in holdings))
        placed.guessed = any(held.guessed for held in holdings)
        for held in holdings:
            if held.base:
                placed.settings["base_currency"] = held.base
            # Returns stand in for prices only where there are none.
            if held.kind == "returns" and held.rows is not None and not has_prices:
                placed.settings |= _settings_for_returns(held.rows, placed.target)
        if not is_read and len(placed.kinds) == 1 and not stays and _suits_a_folder(placed.source):
            placed.target = f"{placed.kinds[0]}/{placed.target}"
        elif not is_read:
            placed.entries = [
                FileDeclaration(path=placed.target, sheet=held.sheet or None, holds=held.kind)
                for held in holdings
            ]
    return [placed for placed, *_ in found]


def _settings_for_returns(rows: pl.DataFrame, name: str) -> dict[str, object]:
    sizes = rows.filter(pl.col("value") != 0, quantity="return")["value"].abs()
    percent = (sizes > LARGEST_TYPICAL_RETURN).sum() > len(sizes) / 2
    kind = "log" if re.search(r"(?i)(?<![a-z])log", name) else "simple"
    return {"returns": kind, "returns_in_percent": True} if percent else {"returns": kind}


def _suits_a_folder(file: Path) -> bool:
    return file.suffix.lower() in SUFFIXES and not kind_named(stem_of(file))


def _look_into(file: Path, within: Path) -> tuple[bool, list[Holding]]:
    """Whether a file is read rightly under the name that it has, and what it holds."""
    kind, context = kind_named(stem_of(Path(within.parts[0]))), Context(_LENIENT)
    suffix, alone = file.suffix.lower(), len(within.parts) == 1
    with suppress(UserError):
        book = open_book(load(file, str(file), context), str(file), stem_of(file), context)
        plan = plan_sheets(book, kind, set(), context)
        if not plan or (alone and kind and len(book) == 1):
            held = holdings_of(book)
            return suffix in SUFFIXES and {h.kind for h in held} == {kind}, held
        held = [Holding(keys["holds"], sheet=name) for name, keys in plan]
        for returns in (h for h in held if h.kind == "returns"):
            returns.rows = _attempt(book[returns.sheet](), "returns")[1]
        return bool(kind or (alone and suffix in WORKBOOK_SUFFIXES)), held
    return bool(kind), [Holding(kind)] if kind and suffix in SUFFIXES else []


def holdings_of(book: Book) -> list[Holding]:
    """What each sheet holds: by its name, its headings, or the look of its values."""
    found = [
        replace(held, sheet=name if len(book) > 1 else "")
        for name, load in book.items()
        for held in _held_by(load())
    ]
    _tell_caps_from_prices(found)
    return found


def _attempt(sheet: Sheet, kind: str) -> tuple[FileDeclaration, pl.DataFrame | None]:
    """What detection makes of a sheet as an input, and its rows unless a cell is at fault."""
    context = Context(_LENIENT).about(FileDeclaration(path="*", holds=kind))
    with suppress(UserError):
        rows = read_sheet(sheet, context).rows
        return context.declared, rows
    return context.declared, None


def _held_by(sheet: Sheet) -> list[Holding]:
    attempt = cache(lambda kind: _attempt(sheet, kind))
    hints = _hints(f"{sheet.name} {sheet.title}")
    named = kind_with_unit(sheet.name)[0] or kind_with_unit(sheet.title)[0]
    if named in (None, "fx") and _are_rates(*attempt("fx")):
        return [Holding("fx", base=attempt("fx")[0].currency)]
    if named and (
        attempt(named)[1] is not None or named not in SERIES or _is_headed_so(attempt(named)[0])
    ):
        return [Holding(named, attempt(named)[1])]
    for kind in (kind for kind in (*_LISTS, *_SERIES) if _is_headed_so(attempt(kind)[0])):
        declared, rows = attempt(kind)
        if kind == "prices" and rows is not None and rows["name"].n_unique() == 1:
            hints += _hints(rows["name"][0])
            kind = next((other for other in ("state_variables", "index") if other in hints), kind)
        debts = kind == "prices" and not declared.name and _is_headed_so(attempt("liabilities")[0])
        return [Holding(kind, rows), Holding("liabilities")] if debts else [Holding(kind, rows)]
    # Returns may have any sign and size, so that reading shows the values as they are.
    for rows in (rows for kind in ("returns", "shares") if (rows := attempt(kind)[1]) is not None):
        if not named and not hints and look_like_volumes(rows):
            return []
        kind = _by_values(rows, hints)
        return [Holding(kind if kind == "returns" else named or kind, rows, kind not in hints)]
    if likely := named or next((kind for kind in FREE_FORM if kind in hints), None):
        return [Holding(likely)]
    (declared, rows), across = attempt("institutions"), dates_across(sheet) is not None
    is_list = (
        rows is not None and len(declared.columns) > 1 and rows["institution"].is_unique().all()
    )
    if is_list and not across:
        return [Holding("institutions")]
    # A dated table that cannot be read goes where a run will refuse it, with a declaration.
    usual = "fx" if pair_of(sheet.name) else "prices"
    likely = next((kind for kind in hints if kind in SERIES), usual)
    return [Holding(likely, guessed=True)] if across or has_dates(sheet) else []


def _are_rates(declared: FileDeclaration, rows: pl.DataFrame | None) -> bool:
    """Whether the series are named for pairs of currencies, or are columns under their codes."""
    if rows is None or declared.columns["rate"] != ("*",):
        return declared.currency is not None
    names = set(rows["name"].unique())
    return len(names & CURRENCY_CODES) > len(names) / 2


def _hints(name: str) -> list[str]:
    words = name.lower().replace("_", " ")
    return [kind for kind, pattern in WORDS["hints"].items() if re.search(pattern, words)]


def _is_headed_so(declared: FileDeclaration) -> bool:
    """Whether the headings say that it is this input, as "value" or a bank's name does not."""
    if (kind := SERIES.get(declared.holds or "")) is None:
        needed = INPUT_TABLES[declared.holds or ""].columns
        return all(column.nullable or column.name in declared.columns for column in needed)
    if kind.subject != "institution":
        return kind.subject in declared.columns
    titles = {title for key in kind.fields for title in declared.columns.get(key, ())}
    return any(title != "*" and heading(title).role != "value" for title in titles)


def _by_values(rows: pl.DataFrame, hints: list[str]) -> str:
    value, names = pl.col("value"), rows["name"].unique().sort()
    if any(heading(name).role in ("price", "adj_close") for name in names):
        return "prices"
    if len(names) == 1:
        hints = [*hints, *_hints(names[0])]
    if "state_variables" in hints or any("state_variables" in _hints(name) for name in names):
        return "state_variables"
    if look_like_returns(rows["value"].to_numpy()):
        return "returns"
    if len(names) == 1 and "index" in hints:
        return "index"
    for kind in ("fx", "market_caps", "rwa", "separate_accounts", "liabilities", "macro_scenario"):
        if kind in hints:
            return kind
    # A share count stands still for weeks. Large figures that move are caps or, if rare, debts.
    steady = rows.sort("date").select((value == value.shift().over("name")).mean()).item()
    large = rows.select(value.median()).item() >= 1e6
    daily = frequency(rows["date"]) == "daily" and rows["date"].n_unique() > 2
    if steady is None or steady > (0.8 if daily else 0.2):
        return "shares" if large or "shares" in hints else "prices"
    if not daily and (large or "shares" in hints):
        return "shares" if "shares" in hints else "liabilities"
    return "market_caps" if large else "prices"


def _tell_caps_from_prices(holdings: list[Holding]) -> None:
    """Of two tables that both pass for prices of the same banks, the far larger holds caps."""
    priced = [(h, h.rows) for h in holdings if h.kind == "prices" and h.rows is not None]
    for held, rows in (pair for pair in priced if pair[0].guessed):
        for _, other in priced:
            both = rows.join(other, on=["date", "name"])
            if both.height and (both["value"] > 5 * both["value_right"]).sum() > both.height / 2:
                held.kind = "market_caps"
