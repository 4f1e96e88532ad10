"""Results that know their own axes. `srm_core.rows` makes tables of them.

A study returns `Results`: for each of its tables, by name, the arrays that fill it.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from srm_core.numerics.arrays import Bools, Floats, Ints
from srm_core.status import Status

Array = NDArray[Any]
Axis = Mapping[str, Sequence[Any] | Array]
"""The labels along a dimension, by column: `{"date": days}`, or a variant's four choices."""


class Coded(NamedTuple):
    """Text, as places among some choices. None is a blank."""

    codes: Array
    choices: Sequence[str | None]


class Nullable(NamedTuple):
    """Whole numbers or booleans, held as floats so that NaN can be their blank."""

    numbers: Floats
    kind: type[int] | type[bool] = int


@dataclass(frozen=True)
class Labelled:
    """Arrays with one dimension for each axis. They may broadcast, so a constant will do."""

    axes: Sequence[Axis]
    values: Mapping[str, Any]
    """By column: an array, a constant, or a `Coded` or `Nullable`."""
    keep: Bools | bool | None = None
    """Which cells are rows. By default, those in which the first value is not NaN."""

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(length, self.axes))

    def __getitem__(self, column: str) -> Array:
        """A column's numbers or codes, in the full shape."""
        value = self.values[column]
        array = value[0] if isinstance(value, Coded | Nullable) else value
        return np.broadcast_to(array, self.shape)

    def at(self, **labels: Any) -> "Labelled":
        """With labels that all rows share, such as their date, as a further axis in front."""
        return replace(self, axes=[{name: [label] for name, label in labels.items()}, *self.axes])

    def adding(self, **values: Any) -> "Labelled":
        return replace(self, values={**self.values, **values})


Results = dict[str, Labelled | list[Labelled]]
"""By the name of a table, its rows. They may come in several parts with the same columns."""


def parts_of(result: Labelled | list[Labelled]) -> list[Labelled]:
    return result if isinstance(result, list) else [result]


def gathered(results: Iterable[Mapping[str, Labelled | list[Labelled]]]) -> Results:
    """Each table's parts from several results, such as those of several days."""
    found: dict[str, list[Labelled]] = {}
    for tables in results:
        for name, result in tables.items():
            found.setdefault(name, []).extend(parts_of(result))
    return {**found}


def length(axis: Axis) -> int:
    return len(next(iter(axis.values())))


def combinations(choices: Axis) -> Axis:
    """The axis of every combination of the named choices, the last varying fastest."""
    return dict(zip(choices, zip(*product(*choices.values()), strict=True), strict=True))


def reasons(status: Ints, ok: str | None = "ok") -> Coded:
    """`Status` codes by their names. With `ok=None`, it is blank where all is well."""
    return Coded(status, [code.name.lower() if code else ok for code in Status])
