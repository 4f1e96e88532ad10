"""How a study says what makes it large, so that a run can be refused before it exhausts a machine.

A study's rule turns `Counts` into a `Size`. `assets.limits` adds them up and holds the limits.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import prod
from operator import attrgetter
from typing import Any, NamedTuple

from warehouse.intake import Inputs
from warehouse.options import Section

FLOAT = 8
"""The bytes in a number."""


class Cause(NamedTuple):
    """A setting or an input that is a factor of an amount."""

    place: str
    stated: str
    """Its size in words, such as "200 values"."""
    growth: float
    """Its size as a multiple of the usual one."""


@dataclass(frozen=True, order=True)
class Amount:
    """A number that remembers the settings and inputs of which it is the product."""

    value: float
    causes: tuple[Cause, ...] = field(default=(), compare=False)

    @classmethod
    def of(cls, count: float, usual: float, place: str, noun: str) -> "Amount":
        return cls(count, (Cause(place, f"{count:,} {noun}".strip(), count / max(usual, 1)),))

    def __mul__(self, other: "Amount | float") -> "Amount":
        factor = other if isinstance(other, Amount) else Amount(other)
        return Amount(self.value * factor.value, self.causes + factor.causes)

    def __add__(self, other: "Amount | float") -> "Amount":
        """The sum, which has the causes of its larger term."""
        term = other if isinstance(other, Amount) else Amount(other)
        return Amount(self.value + term.value, max(self, term).causes)

    __rmul__, __radd__ = __mul__, __add__


class Counts:
    """The sizes of a project's settings and inputs. A setting is named as in "grid.periods"."""

    def __init__(self, settings: Section, inputs: Inputs) -> None:
        self._settings, self._defaults, self._inputs = settings, type(settings)(), inputs
        self.institutions = self.distinct("prices", "institution", "institutions", usual=50)
        self.days = self.distinct("prices", "date", "days", usual=5000)

    def setting(self, name: str) -> Any:
        return attrgetter(name)(self._settings)

    def listed(self, section: str, *keys: str) -> Amount:
        """How many combinations the values of these lists make."""
        lengths = (self._measured(f"{section}.{key}", len, "values") for key in keys)
        return prod(lengths, start=Amount(1))

    def number(self, name: str) -> Amount:
        """A setting's value, or the largest in its list."""
        return self._measured(name, max if isinstance(self.setting(name), tuple) else float, "")

    def rows(self, name: str, usual: int) -> Amount:
        """How many rows an input has."""
        return Amount.of(len(self._inputs.frames[name]), usual, self._inputs.source(name), "rows")

    def distinct(self, name: str, column: str, noun: str, usual: int) -> Amount:
        """How many different values an input's column has."""
        count = self._inputs.frames[name][column].n_unique()
        return Amount.of(count, usual, self._inputs.source(name), noun)

    def _measured(self, name: str, measure: Any, noun: str) -> Amount:
        section, _, key = name.rpartition(".")
        given, default = (measure(attrgetter(name)(s)) for s in (self._settings, self._defaults))
        return Amount.of(int(given), default, f"srm.toml, [{section}] {key}", noun)


@dataclass(frozen=True, kw_only=True)
class Size:
    """What a study needs, beyond the prices and the rows that it is about to store."""

    columns: Mapping[str, Amount | int] = field(default_factory=dict)
    """How many values each key column of its tables takes, unless as many as in the main job's."""
    variants: Amount = Amount(1)
    """How many models or cases it computes one by one."""
    memory: Amount = Amount(0)
    """The bytes in its largest arrays."""
