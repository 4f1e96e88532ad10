"""An entry of `[[input.files]]`: what a user says about a file, and what detection completes."""

import codecs
import re
from datetime import date
from fnmatch import fnmatchcase
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat, field_validator

from warehouse.intake.cells import SHARED_SIGNS, currency_of
from warehouse.intake.kinds import KIND_NAMES, kind_named
from warehouse.options import Section, as_toml

EPOCHS = {"Excel": date(1899, 12, 30), "Stata": date(1960, 1, 1), "R": date(1970, 1, 1)}


def _known_encoding(name: str) -> str:
    try:
        if name != "auto":
            "".encode(codecs.lookup(name).name)
    except (LookupError, UnicodeError):
        raise ValueError(f"{name!r} is not a known encoding; try cp1252") from None
    return name


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Encoding = Annotated[str, AfterValidator(_known_encoding)]
Texts = Annotated[tuple[str, ...], BeforeValidator(_listed)]
Cells = Annotated[tuple[str | int | float, ...], BeforeValidator(_listed)]


class FileDeclaration(Section):
    """What a file holds and how it is laid out. docs/reference/inputs.md describes each key."""

    path: str = Field(min_length=1)
    sheet: str | None = None
    holds: str | None = None
    encoding: Encoding | None = None
    delimiter: str | None = None
    transposed: bool = False
    heading_row: int | None = Field(None, ge=0)
    name_row: int | None = Field(None, ge=0)
    name: str | None = Field(None, min_length=1)
    columns: dict[str, Annotated[Texts, Field(min_length=1)]] = Field(default_factory=dict)
    skip: Texts = ()
    where: dict[str, Cells] = Field(default_factory=dict)
    scale: dict[str, PositiveFloat] = Field(default_factory=dict)
    missing: dict[str, Cells] = Field(default_factory=dict)
    absolute_prices: bool | None = None
    ex_rights: bool | None = None
    currency: str | None = None
    fx_quote: Literal["in_base", "per_base"] | None = None
    decimal_mark: Literal[".", ","] | None = None
    date_order: Literal["day_first", "month_first", "year_first"] | None = None
    date_format: Texts = ()
    epoch: date | None = None
    time_zone: str | None = None
    as_of: date | None = None
    weekends: Literal["keep", "drop"] | None = None

    @field_validator("path")
    @classmethod
    def _lies_within_data(cls, path: str) -> str:
        path = path.replace("\\", "/").removeprefix("./").removeprefix("data/").rstrip("/")
        if re.match(r"/|[A-Za-z]:/", path) or ".." in path.split("/"):
            raise ValueError("it should lie within data/, and be given from there")
        return path

    @field_validator("holds")
    @classmethod
    def _is_an_input(cls, name: str | None) -> str | None:
        if name in (None, "nothing") or (name := kind_named(name or "")):
            return name
        raise ValueError(f"it should be one of {', '.join(KIND_NAMES)} or nothing")

    @field_validator("delimiter")
    @classmethod
    def _is_one_character(cls, mark: str | None) -> str | None:
        if mark is not None and (len(mark) != 1 or mark in '"\r\n\0'):
            raise ValueError('it should be one character, such as ";" or "\\t"')
        return mark

    @field_validator("currency")
    @classmethod
    def _is_a_currency(cls, text: str | None) -> str | None:
        if text is not None and (text in SHARED_SIGNS or not (text := currency_of(text))):
            raise ValueError("it should be a three-letter code such as EUR, or GBp for pence")
        return text

    @field_validator("epoch", mode="before")
    @classmethod
    def _may_be_named(cls, epoch: Any) -> Any:
        return EPOCHS.get(epoch.title(), epoch) if isinstance(epoch, str) else epoch

    @field_validator("time_zone")
    @classmethod
    def _is_a_time_zone(cls, name: str | None) -> str | None:
        try:
            return name and ZoneInfo(name).key
        except (KeyError, ValueError, OSError):
            raise ValueError("it should be a time zone such as Europe/Paris") from None

    def covers(self, path: str) -> bool:
        """Whether it speaks of a file: by its path in `data/`, by a pattern, or by its folder."""
        return matches(path, self.path) or matches(path, f"{self.path}/*")

    def toml(self) -> str:
        """The entry, to paste into `srm.toml`."""

        def bare(value: Any) -> Any:
            if isinstance(value, dict):
                return {key: bare(inner) for key, inner in value.items()}
            value = value[0] if isinstance(value, tuple) and len(value) == 1 else value
            return int(value) if isinstance(value, float) and value.is_integer() else value

        stated = {k: v for k, v in self if v not in (None, (), {}) and (k != "transposed" or v)}
        return "\n".join(
            ["[[input.files]]", *(f"{k} = {as_toml(bare(v))}" for k, v in stated.items())]
        )


def matches(name: str, pattern: str) -> bool:
    """Whether a name fits, in any letter case. * and ? are wild, and brackets are themselves."""
    return fnmatchcase(name.casefold(), pattern.casefold().replace("[", "[[]"))
