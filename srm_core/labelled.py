"""Results that know their own axes. `srm_core.rows` makes tables of them.

A study returns `Results`: for each of its tables, by name, the arrays that fill it.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from srm_core.numerics.arrays import Bools, Dates, Floats, Ints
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

    @property
    def columns(self) -> dict[str, Any]:
        """The labels, shaped to broadcast along their axes, and then the values."""
        labels: dict[str, Array] = {}
        for dimension, axis in enumerate(self.axes):
            along = [-1 if d == dimension else 1 for d in range(len(self.axes))]
            labels |= {name: np.asarray(own).reshape(along) for name, own in axis.items()}
        return {**labels, **self.values}

    @property
    def kept(self) -> Bools:
        keep = ~np.isnan(self[next(iter(self.values))]) if self.keep is None else self.keep
        return np.broadcast_to(keep, self.shape)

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
    """An axis without columns stands for one thing that needs no label."""
    return len(next(iter(axis.values()))) if axis else 1


def combinations(choices: Axis) -> Axis:
    """The axis of every combination of the named choices, the last varying fastest."""
    return dict(zip(choices, zip(*product(*choices.values()), strict=True), strict=True))


def reasons(status: Ints, ok: str | None = "ok") -> Coded:
    """`Status` codes by their names. With `ok=None`, it is blank where all is well."""
    return Coded(status, [code.name.lower() if code else ok for code in Status])


def of_records(records: Sequence[Mapping[str, Any]]) -> list[Labelled]:
    """From a dictionary for each row. A blank is NaN among numbers, and None among texts."""
    if not records:
        return []
    columns = {name: np.array([row[name] for row in records]) for name in records[0]}
    return [Labelled([columns], {}, keep=True)]


def as_dates(numbers: Floats) -> Dates:
    """From days since 1970, with NaN for a blank."""
    return numbers.astype("datetime64[D]")


Reader = Callable[[str, Sequence[Axis], Sequence[str]], Floats]
"""How a study reads an earlier table: from its name, axes and columns to (columns, *axes).

It is NaN where there is no row, and a status comes as its code. A project reads its store, and a
notebook calls `read_results`.
"""


def read_results(
    results: Results, table: str, axes: Sequence[Axis], columns: Sequence[str]
) -> Floats:
    shape = tuple(map(length, axes))
    found = np.full((len(columns), *shape), np.nan)
    places = [{row: i for i, row in enumerate(_label_rows(axis.values()))} for axis in axes]
    for part in parts_of(results.get(table, [])):
        cells = np.empty((len(axes), *part.shape), np.int64)
        for cell, axis, place in zip(cells, axes, places, strict=True):
            labels = np.broadcast_arrays(*(part.columns[name] for name in axis))
            own = [place.get(row, -1) for row in _label_rows(labels)]
            cell[...] = np.reshape(own, labels[0].shape)
        wanted = part.kept & (cells >= 0).all(axis=0)
        for array, column in zip(found, columns, strict=True):
            array[*cells[:, wanted]] = part[column][wanted]
    return found


def _label_rows(columns: Iterable[Any]) -> Iterator[tuple[Any, ...]]:
    return zip(*(np.ravel(labels).tolist() for labels in columns), strict=True)
