"""What a column's heading means. The words are in `words.toml`."""

import re
from collections.abc import Container
from dataclasses import dataclass
from functools import lru_cache

from warehouse.intake.cells import CURRENCY_CODES, SCALES, WORDS, currency_of, fold, tidy_name
from warehouse.intake.inputs import PER_INSTITUTION

_NOT_FIELDS = ("date", "institution", "currency")


@dataclass(frozen=True)
class Heading:
    """A heading's meaning. `role` is None if it has none, as when it names an institution."""

    role: str | None = None
    rank: int = 0
    """The lower wins among rivals. Those that a vendor's layout gives are below 0."""
    key: str = ""
    scale: float = 1.0
    currency: str | None = None

    @property
    def is_field(self) -> bool:
        """Whether it says what is measured, rather than of whom or when."""
        return self.role is not None and self.role not in _NOT_FIELDS


@lru_cache(maxsize=1 << 14)
def key_of(text: str | None) -> str:
    """A heading or a file's name without case, accents, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", fold(text or ""))


_ROLES = {key_of(field): (field, 0) for field in PER_INSTITUTION.values()} | {
    key_of(word): (role, rank)
    for role, words in WORDS["headings"].items()
    for rank, word in enumerate(words.split())
}


def is_one_of(topic: str, text: str | None) -> bool:
    """Whether a cell is among the `totals`, the `remarks`, or another list of words."""
    return key_of(text) in WORDS["other"][topic].split()


def fits(topic: str, text: str | None) -> bool:
    """Whether one of the `patterns` is found in a cell."""
    return re.search(WORDS["patterns"][topic], text or "") is not None


@lru_cache(maxsize=1 << 14)
def heading(text: str | None) -> Heading:
    """Understand a heading such as "Adj. Close", "4. close" or "Market cap (USD m)"."""
    if text is None or len(text) > 100:
        return Heading()
    key, unit = split_off_unit(text, _ROLES)
    if key:
        role, rank = _ROLES[key]
        return Heading(role, rank, key, unit.scale, unit.currency)
    bare = re.sub(r"^\d[a-z]?\. |\s*[(\[][^()\[\]]*[)\]]$", "", text)
    return heading(bare) if bare != text else Heading()


def split_off_unit(text: str, known: Container[str]) -> tuple[str, Heading]:
    """The known key with which a text begins, if all that follows is a unit; else ""."""
    words = _words(text)
    for length in range(len(words), 0, -1):
        if (unit := unit_of(" ".join(words[length:]))) is None:
            break
        if (key := key_of("".join(words[:length]))) in known and words[length - 1] not in "€£$":
            return key, unit
    return "", Heading()


def unit_of(text: str) -> Heading | None:
    """The scale and currency of text that says nothing else, such as "in EUR millions"."""
    scale, currency = 1.0, None
    for word in _words(text):
        if word.upper() in CURRENCY_CODES or word in "€£$" or word.lower() in ("pence", "euro"):
            currency = currency_of(word)
        elif fold(word) in SCALES:
            scale = SCALES[fold(word)]
        elif fold(word) not in ("in", "en", "em", "of"):
            return None
    return Heading(scale=scale, currency=currency)


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+|[€£$]", text)


def split_unit(text: str) -> tuple[str, Heading]:
    """The name and the unit in "BNP (EUR m)". Without a currency, "(B)" is a class of shares."""
    parts = re.fullmatch(r"(.+?)\s*[(\[]([^()\[\]]+)[)\]]", text)
    unit = unit_of(parts[2]) if parts else None
    return (parts[1], unit) if parts and unit and unit.currency else (text, Heading())


def split_heading(text: str, at_spaces: bool = False) -> tuple[str, str, str] | None:
    """The institution, the field and the pattern of a heading that has both: BNP, Close, *.Close.

    A space alone is weak evidence: "T Rowe Price" and "Close Brothers" are names.
    """
    code = re.fullmatch(r"(.+)(\((\w+)\)(?:~\S+)?)", text)
    if code and (field := WORDS["datastream"]["types"].get(code[3])):
        return code[1], field, f"*{code[2]}"
    # Economatica gives the field, its options and the ticker a line each.
    field, name = text.partition("\n")[0], text.rpartition("\n")[2]
    if name != text and not heading(text).role and heading(field).is_field and not unit_of(name):
        return name, field, f"{text.removesuffix(name)}*"
    if pair := re.fullmatch(r"\('(.+)', '(.+)'\)", text):
        cuts = [(pair.span(1), pair.span(2))]
    else:
        gaps = re.finditer(r" - |[ _.:|\n]+" if at_spaces else r" - |[_.:|\n]+", text[:200])
        cuts = [((0, gap.start()), (gap.end(), len(text))) for gap in gaps]
    # The longest field first, so that "BNP Adj Close" is not the close of "BNP Adj".
    for (start, end), span in [*cuts, *((after, before) for before, after in reversed(cuts))]:
        field = text[slice(*span)]
        # "BNP FP Equity" is a Bloomberg ticker, not book equity.
        if start < end and heading(field).is_field and heading(field).role != "equity":
            return text[start:end], field, f"{text[:start]}*{text[end:]}"
    return None


def series_name(stem: str) -> str:
    """A file's name without what a download site adds to the security's."""
    added = rf"(?i)[ _-]*(?:{WORDS['patterns']['download']})(?: ?\(\d+\))?[ _-]*"
    return re.sub(added, " ", tidy_name(stem)).strip() or stem
