"""From tables to dense arrays, and from records to tables. `srm_core.rows` makes rows of arrays.

An axis has one label per position along a dimension of the array. It is a Series or, with several
columns such as a variant's four, a DataFrame or a mapping.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from warehouse.schema import Table

Axis = pl.Series | pl.DataFrame | Mapping[str, Sequence[Any] | NDArray[Any]]
Floats = NDArray[np.float64]
_TYPES = {
    "DATE": pl.Date,
    "TIMESTAMP": pl.Datetime,
    "VARCHAR": pl.String,
    "DOUBLE": pl.Float64,
    "INTEGER": pl.Int32,
    "BIGINT": pl.Int64,
    "BOOLEAN": pl.Boolean,
}


class Cube(NamedTuple):
    """Arrays that broadcast to one dimension per axis, which a packed table stores as they are."""

    axes: Sequence[Axis]
    values: Mapping[str, NDArray[Any]]


def table_rows(table: Table, records: Iterable[Mapping[str, Any] | Sequence[Any]]) -> pl.DataFrame:
    """In the declared columns and types. A dictionary may lack a column, which is then NULL."""
    schema = {column.name: _TYPES[column.type] for column in table.columns}
    return pl.DataFrame(list(records), schema, orient="row")


def to_arrays(frame: pl.DataFrame, axes: Sequence[Axis], columns: Sequence[str]) -> Floats:
    """(columns, *axes), with NaN where there is no row. Rows that lie off an axis are ignored."""
    axes = [as_frame(axis) for axis in axes]
    shape = tuple(len(axis) for axis in axes)
    arrays = np.full((len(columns), int(np.prod(shape))), np.nan)
    if arrays.size and not frame.is_empty():
        if absent := {name for axis in axes for name in as_frame(axis).columns} - {*frame.columns}:
            raise KeyError(f"the rows have no column {min(absent)}")
        cells = offsets(frame, axes)
        on_axes = cells >= 0
        for array, column in zip(arrays, columns, strict=True):
            array[cells[on_axes]] = frame[column].cast(pl.Float64).to_numpy()[on_axes]
    return arrays.reshape(len(columns), *shape)


def offsets(frame: pl.DataFrame, axes: Sequence[Axis]) -> NDArray[np.int64]:
    """How far into a flat array the axes that the frame has put each row; -1 if it is off one."""
    cells, off = np.zeros(len(frame), np.int64), np.zeros(len(frame), np.bool_)
    for axis in map(as_frame, axes):
        cells *= len(axis)
        if axis.columns[0] in frame.columns:
            positions = _positions(frame, axis)
            cells += positions
            off |= positions < 0
    return np.where(off, -1, cells)


def as_frame(axis: Axis) -> pl.DataFrame:
    if isinstance(axis, Mapping):
        return pl.DataFrame({name: np.asarray(labels) for name, labels in axis.items()})
    return axis.to_frame() if isinstance(axis, pl.Series) else axis


def _positions(frame: pl.DataFrame, axis: pl.DataFrame) -> NDArray[np.int64]:
    """Each row's position along the axis, or -1."""
    if len(frame) + len(axis) < 3000:  # For a night's few rows, Polars' time per call is the cost.
        known = {labels: position for position, labels in enumerate(axis.iter_rows())}
        rows = zip(*(frame[name].to_list() for name in axis.columns), strict=True)
        return np.array([known.get(labels, -1) for labels in rows], np.int64)
    own, theirs, sizes = zip(*(_codes(labels, frame[labels.name]) for labels in axis), strict=True)
    lookup = np.full([size + 1 for size in sizes], -1)
    lookup[own] = np.arange(len(axis))
    positions: NDArray[np.int64] = lookup[theirs]
    return positions


def _codes(labels: pl.Series, values: pl.Series) -> tuple[NDArray[Any], NDArray[Any], int]:
    """Both as numbers below the count of distinct labels, which a value that is no label gets."""
    if labels.dtype in (pl.String, pl.Enum):
        kind = pl.Enum(list(dict.fromkeys(labels)))
        count = len(kind.categories)
        own, theirs = (
            texts.cast(pl.String).cast(kind, strict=False).to_physical().cast(pl.Int64)
            for texts in (labels, values)
        )
        return own.to_numpy(), np.nan_to_num(theirs.to_numpy(), nan=count).astype(np.int64), count
    distinct, places = np.unique(labels.to_physical().to_numpy(), return_inverse=True)
    numbers = values.to_physical().to_numpy()
    found = np.searchsorted(distinct, numbers)
    is_label = np.append(distinct, 0)[found] == numbers
    return places, np.where(is_label, found, len(distinct)), len(distinct)
