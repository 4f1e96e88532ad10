"""The one way from labelled results to the rows of a table, for a project and for a notebook."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from srm_core.labelled import Array, Coded, Labelled, Nullable, parts_of

_Column = Array | Coded | Nullable


def to_rows(
    result: Labelled | list[Labelled],
    backend: Any = "polars",
    *,
    first: Sequence[str] = ("date",),
    enums: bool = False,
) -> Any:
    """A DataFrame of the library `backend`, with a row for each cell that is kept.

    The axes that have the columns `first` come first, in the columns and in the order of the rows.
    With `enums`, text is of the type Enum, which is stored faster.
    """
    library: Any = nw.Implementation.from_backend(backend)
    parts = [_flattened(part, first) for part in parts_of(result)]
    columns = {}
    for name in parts[0] if parts else ():
        series = _series(_joined([part[name] for part in parts]), library, enums)
        columns[name] = nw.maybe_reset_index(series).to_native()
    return nw.from_dict(columns, backend=library).to_native()


def _flattened(result: Labelled, first: Sequence[str]) -> dict[str, _Column]:
    """Each column, with an entry for each row."""
    shape, axes = result.shape, result.axes
    leading = [d for name in first for d, axis in enumerate(axes) if name in axis]
    order = list(dict.fromkeys([*leading, *range(len(axes))]))
    kept = result.kept.transpose(order)

    def cells(array: Array) -> Array:
        chosen: Array = np.broadcast_to(array, shape).transpose(order)[kept]
        return chosen

    def column(value: Any) -> _Column:
        if isinstance(value, Coded):
            return Coded(cells(value.codes), value.choices)
        if isinstance(value, Nullable):
            return Nullable(cells(value.numbers), value.kind)
        array = np.asarray(value)
        if array.dtype.kind in "UO":  # Text is repeated as codes, which is many times quicker.
            codes = np.arange(array.size, dtype=np.uint32).reshape(array.shape)
            return Coded(cells(codes), array.ravel().tolist())
        return cells(array.astype(np.int32) if array.dtype.kind in "iu" else array)

    columns = result.columns
    names = [name for dimension in order for name in axes[dimension]] + [*result.values]
    return {name: column(columns[name]) for name in names}


def _joined(parts: list[Any]) -> _Column:
    """One column from its parts, which are of one kind."""
    if isinstance(parts[0], Coded):
        starts = accumulate((len(part.choices) for part in parts), initial=0)
        codes = [part.codes.astype(np.uint32) + at for part, at in zip(parts, starts, strict=False)]
        return Coded(np.concatenate(codes), [text for part in parts for text in part.choices])
    if isinstance(parts[0], Nullable):
        return Nullable(np.concatenate([part.numbers for part in parts]), parts[0].kind)
    return np.concatenate(parts)


def _series(column: _Column, library: Any, enums: bool) -> nw.Series[Any]:
    """With the type that the warehouse has, as near as the library has it."""
    is_pandas = library.is_pandas_like()
    if isinstance(column, Coded):
        texts = [text for text in dict.fromkeys(column.choices) if text is not None]
        kind = None if is_pandas else nw.Enum(texts) if enums and texts else nw.String
        return nw.new_series("", column.choices, kind, backend=library)[column.codes]
    if isinstance(column, Nullable):
        numbers = _series(column.numbers.astype(np.float64), library, enums)
        if is_pandas:  # NumPy's whole numbers and booleans have no blank, and pandas' own do.
            native = numbers.to_native().astype("Int32" if column.kind is int else "boolean")
            typed: nw.Series[Any] = nw.from_native(native, series_only=True)
            return typed
        return numbers.cast(nw.Int32 if column.kind is int else nw.Boolean)
    if is_pandas:
        is_dated = column.dtype.kind == "M"
        return nw.new_series("", column.astype("M8[us]") if is_dated else column, backend=library)
    series = nw.new_series("", column, backend=library)
    return series.fill_nan(None) if column.dtype.kind == "f" else series
