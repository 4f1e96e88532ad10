"""Between tables and dense arrays.

An axis is a Series, or a DataFrame of several columns such as a variant's four, with one row per
position along that axis of the array.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

Axis = pl.Series | pl.DataFrame
Floats = NDArray[np.float64]


class Cube(NamedTuple):
    """Rows as `to_frame` takes them. A packed table stores these without making the rows."""

    axes: Sequence[Axis]
    values: Mapping[str, NDArray[Any]]


def to_frame(
    axes: Sequence[Axis],
    values: Mapping[str, NDArray[Any]],
    keep: NDArray[np.bool_] | None = None,
) -> pl.DataFrame:
    """A row for each cell that `keep` marks; by default, each in which the first value is not NaN.

    The arrays broadcast to one dimension per axis. Text comes out as Enum, which is stored faster.
    """
    shape = tuple(len(axis) for axis in axes)
    if keep is None:
        keep = ~np.isnan(next(iter(values.values())))
    keep = np.broadcast_to(keep, shape)
    columns = []
    for dimension, axis in enumerate(axes):
        along = [size if d == dimension else 1 for d, size in enumerate(shape)]
        grid = np.broadcast_to(np.arange(len(axis), dtype=np.uint32).reshape(along), shape)
        positions = pl.Series(grid[keep])
        columns += [_compact(labels).gather(positions) for labels in as_frame(axis)]
    columns += [pl.Series(name, np.broadcast_to(v, shape)[keep]) for name, v in values.items()]
    return pl.DataFrame(columns)


def to_arrays(frame: pl.DataFrame, axes: Sequence[Axis], columns: Sequence[str]) -> Floats:
    """(columns, *axes), with NaN where there is no row. Rows that lie off an axis are ignored."""
    shape = tuple(len(axis) for axis in axes)
    arrays = np.full((len(columns), int(np.prod(shape))), np.nan)
    if arrays.size and not frame.is_empty():
        values = [pl.col(column).cast(pl.Float64) for column in columns]
        placed = frame.select(_offset(axes).alias("_cell"), *values).drop_nulls("_cell")
        cells = placed["_cell"].to_numpy()
        for array, column in zip(arrays, columns, strict=True):
            array[cells] = placed[column].to_numpy()
    return arrays.reshape(len(columns), *shape)


def offsets(frame: pl.DataFrame, axes: Sequence[Axis]) -> NDArray[np.int64]:
    """How far into a flat array the axes that the frame has put each row; -1 if it is off one."""
    places = frame.with_columns(_cell=_offset(axes, frame.columns).fill_null(-1))
    return places["_cell"].to_numpy()


def as_frame(axis: Axis) -> pl.DataFrame:
    return axis.to_frame() if isinstance(axis, pl.Series) else axis


def _offset(axes: Sequence[Axis], known: Sequence[str] | None = None) -> pl.Expr:
    cell = pl.lit(0, pl.Int64)
    for axis in map(as_frame, axes):
        cell = cell * len(axis) + (_position(axis) if not known or axis.columns[0] in known else 0)
    return cell


def _compact(labels: pl.Series) -> pl.Series:
    if labels.dtype != pl.String:
        return labels
    return labels.cast(pl.Enum(labels.drop_nulls().unique(maintain_order=True)))


def _position(axis: pl.DataFrame) -> pl.Expr:
    """An expression for each row's position along the axis, or null."""
    code = pl.lit(0, pl.Int64)
    for labels in axis:
        distinct = labels.unique(maintain_order=True)
        if labels.dtype == pl.String:
            own = pl.col(labels.name).cast(pl.Enum(distinct), strict=False).to_physical()
        else:
            own = pl.col(labels.name).replace_strict(distinct, range(len(distinct)), default=None)
        code = code * len(distinct) + own.cast(pl.Int64)
    codes = axis.select(code).to_series()
    if codes.to_list() == list(range(len(axis))):
        return code
    return code.replace_strict(codes, range(len(axis)), default=None, return_dtype=pl.Int64)
