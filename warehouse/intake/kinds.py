"""The inputs that a file can hold, and the names by which files and sheets are recognised."""

import re
from dataclasses import dataclass

from warehouse.intake.cells import WORDS
from warehouse.intake.headings import Heading, key_of, split_off_unit
from warehouse.intake.inputs import FREE_FORM, PER_INSTITUTION
from warehouse.tables.inputs import AMOUNTS, INPUT_TABLES


@dataclass(frozen=True)
class Kind:
    """An input made of dated series."""

    fields: tuple[str, ...]
    """What its columns can hold. A table with a column per series holds the first."""
    roles: tuple[str, ...] = ("value",)
    """Other roles of headings that give the first field, the earlier winning."""
    stated: tuple[str, ...] = ()
    """Fields that are read only where a declaration or a vendor's layout names their column."""
    subject: str = "institution"
    """The key in `columns` of the column that says whose each row is."""

    def field_of(self, meaning: Heading) -> tuple[str, tuple[int, int]] | None:
        """The field that a heading gives, and its rank among rivals."""
        if meaning.role in self.fields or (meaning.role in self.stated and meaning.rank < 0):
            return meaning.role, (0, meaning.rank)
        if meaning.role in self.roles:
            return self.fields[0], (1 + self.roles.index(meaning.role), meaning.rank)
        return None


DATE_PARTS = ("year", "month")
RANGE = ("high", "low")
_QUOTED = ("value", "price", "adj_close")
SERIES = {name: Kind((field,)) for name, field in PER_INSTITUTION.items()} | {
    "prices": Kind(
        ("price", "adj_close", "shares", "market_cap", "previous_close", *RANGE),
        stated=("return", "divide_by", "multiply_by", "delisting_return"),
    ),
    "returns": Kind(("return", "market_cap"), stated=("price", "shares", "delisting_return")),
    "shares": Kind(("shares", "market_cap")),
    "liabilities": Kind(("liabilities", "assets", "equity", "rwa", "separate_accounts")),
    "assets": Kind(("assets",)),
    "equity": Kind(("equity",)),
    "index": Kind(("level",), ("adj_close", "value", "price")),
    "state_variables": Kind(("value",), ("level", "rate", *_QUOTED[1:]), subject="variable"),
    "fx": Kind(("rate",), _QUOTED, subject="currency"),
}
LISTS = tuple(name for name in INPUT_TABLES if name not in SERIES)
KIND_NAMES = (*sorted(SERIES, key=lambda name: name != "prices"), *LISTS, *FREE_FORM)

# The input that each field ends up in, and what messages call one of its values.
QUANTITIES = {field: (name, f"{field} figure") for name, field in PER_INSTITUTION.items()} | {
    "price": ("prices", "price"),
    "adj_close": ("prices", "adjusted price"),
    "divide_by": ("prices", "split factor"),
    "multiply_by": ("prices", "adjustment factor"),
    "return": ("prices", "return"),
    "previous_close": ("prices", "previous close"),
    "delisting_return": ("prices", "delisting return"),
    "shares": ("shares", "share count"),
    "market_cap": ("market_caps", "market cap"),
    "assets": ("liabilities", "assets figure"),
    "equity": ("liabilities", "equity figure"),
    "level": ("index", "index level"),
    "value": ("state_variables", "value"),
    "rate": ("fx", "exchange rate"),
}
MONEY = {"price", "adj_close", "assets", "equity", *AMOUNTS}

_KINDS = {
    key_of(name): kind
    for kind in KIND_NAMES
    for name in (kind, *WORDS["inputs"].get(kind, "").split())
}


def kind_named(name: str) -> str | None:
    """The input that a file, a folder or a sheet is named for."""
    return _KINDS.get(key_of(name))


def kind_with_unit(name: str) -> tuple[str | None, Heading]:
    """The input and the unit in a name such as "Market cap (EUR m)"."""
    key, unit = split_off_unit(name, _KINDS)
    # "Prices B" and shares_000 are parts of a set, not billions and thousands.
    marked = unit.currency or re.search(r"[(\[](?![A-Z][)\]])|\b(?i:in|en)\b", name)
    if unit.scale != 1 and (not marked or _KINDS.get(key) in ("prices", "returns", "index", "fx")):
        return None, Heading()
    return _KINDS.get(key), unit


def keys_of(kind: str) -> tuple[str, ...]:
    """What `columns` can name in a declaration."""
    if series := SERIES.get(kind):
        keys = ("date", series.subject, *series.fields, *series.stated, "currency", *DATE_PARTS)
        return (*dict.fromkeys(keys), "time")
    return tuple(INPUT_TABLES[kind].names) if kind in LISTS else ()
