"""How numbers and codes are written."""

import math
from dataclasses import dataclass
from datetime import date

MISSING = "–"


@dataclass(frozen=True)
class Format:
    """A way to write numbers. Call it on one: `PERCENT(0.123)` is `12.3%`.

    `spec` is a format that Python and d3 read alike, so that text, tables and charts agree.
    """

    spec: str
    missing: str = MISSING

    def __call__(self, value: float | None) -> str:
        if value is None or math.isnan(value):
            return self.missing
        text = format(value, self.spec)
        rounds_to_zero = not any(digit in text for digit in "123456789")
        return (text.lstrip("+-") if rounds_to_zero else text).replace("-", "−")

    def between(self, low: float | None, high: float | None) -> str:
        return " to ".join(dict.fromkeys([self(low), self(high)]))


class _Chance(Format):
    """No forecast is certain."""

    def __call__(self, value: float | None) -> str:
        text = super().__call__(value)
        return {"100%": "over 99%", "0%": "under 1%"}.get(text, text)


CHANCE = _Chance(".0%")
COUNT = Format(",.0f")
NUMBER = Format(",.2f")
PRECISE = Format(",.3f")
SHARE = Format(".0%")
PERCENT = Format(".1%")
RETURN = Format(".2%")

# Columns that hold the project's own codes. Any other text may be a user's, and is shown as it is.
CODED = frozenset(
    {"measure", "confidence", "dependence", "distribution", "window_type", "parameter", "reason"}
)

_LABELS = {
    "mes": "MES",
    "delta_covar": "ΔCoVaR",
    "var": "VaR",
    "es": "ES",
    "covar": "CoVaR",
    "coes": "CoES",
    "mvar": "MVaR",
    "srisk": "SRISK",
    "lrmes": "LRMES",
    "student_t": "Student's t",
    "ewm": "Exponential",
    "period": "Window length",
}


def label(code: str | float) -> str:
    """A code or a confidence level in words: `ΔCoVaR`, `Window type`, `97.5%`."""
    if not isinstance(code, str):
        return f"{100 * code:.10g}%"
    words = _LABELS.get(code, code.replace("_", " "))
    return words[:1].upper() + words[1:]


def written(column: str, value: object) -> str:
    """A value of a column that has no number format."""
    if value is None:
        return MISSING
    if isinstance(value, bool):
        return "Yes" if value else "No"
    if column in CODED and isinstance(value, str | float):
        return label(value)
    return str(value)


def held_at(parameter: str, value: str | None) -> str:
    """A modelling choice's value in words."""
    if value is None:
        return "All variants"
    return f"{value} days" if parameter == "period" else label(value)


def listed(names: list[str], most: int = 6) -> str:
    """Names in a sentence: `A, B and C`, or `A, B and 7 others`."""
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} others"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def counted(number: int, noun: str) -> str:
    """`1 bank`, `2 banks`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def in_words(day: date) -> str:
    """`3 March 2020`."""
    return f"{day.day} {day:%B %Y}"


def bucket(number: float) -> str:
    return f"B{number:.0f}"


def unranked(reason: str) -> str:
    """Why there are no buckets, as a sentence."""
    return {
        "few_institutions": "There are fewer banks than buckets, so no bank is given one. Add "
        "banks, or lower count under [buckets] in srm.toml.",
        "tied": "Most banks have the same figure, so no bank is given a bucket.",
    }[reason]
