"""From arrays to frames of the caller's own library."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray

from srm_core.numerics.arrays import Bools, Floats, Ints
from srm_core.status import Status

Frame = Any
"""A pandas or Polars DataFrame, as the prices were."""
Array = NDArray[Any]
Axis = Mapping[str, Sequence[Any] | Array]
"""One or more columns, with a row for each position along an axis of the arrays."""


class Coded(NamedTuple):
    """A column that NumPy cannot hold, as places among some choices. None is a blank."""

    codes: Ints
    choices: Sequence[Any]
    dtype: Any


def reasons(status: Ints, ok: str | None = "ok") -> Coded:
    """`Status` codes by their names."""
    return Coded(status, [s.name.lower() if s else ok for s in Status], nw.String)


def whole_numbers(values: Floats) -> Coded:
    """Ranks and buckets, which are blank where they are NaN."""
    codes = np.nan_to_num(values + 1).astype(np.int64)
    return Coded(codes, [None, *range(codes.max(initial=1))], nw.Int32)


@dataclass(frozen=True)
class Library:
    """Builds frames with the types of the warehouse, as near as the library has them."""

    backend: Any

    @classmethod
    def of(cls, frame: Any) -> "Library":
        wrapped = nw.from_native(frame, allow_series=True).head(0)
        eager = wrapped.collect() if isinstance(wrapped, nw.LazyFrame) else wrapped
        return cls(eager.implementation)

    def table(
        self, axes: Sequence[Axis], values: Mapping[str, Array | Coded], keep: Bools | None = None
    ) -> Frame:
        """A row for each cell that `keep` marks; by default, each where the first value is no NaN.

        The arrays broadcast to one dimension per axis.
        """
        shape = tuple(len(next(iter(axis.values()))) for axis in axes)
        if keep is None:
            keep = ~np.isnan(np.asarray(next(iter(values.values()))))
        keep = np.broadcast_to(keep, shape)
        columns: dict[str, nw.Series[Any]] = {}
        for axis, places in zip(axes, np.indices(shape, np.int32, sparse=True), strict=True):
            rows = np.broadcast_to(places, shape)[keep]
            columns |= {name: self._series(labels)[rows] for name, labels in axis.items()}
        for name, value in values.items():
            if isinstance(value, Coded):
                choices = self._listed(value.choices, value.dtype)
                columns[name] = choices[np.broadcast_to(value.codes, shape)[keep]]
            else:
                columns[name] = self._series(np.broadcast_to(value, shape)[keep])
        return self._frame(columns)

    def records(self, rows: Sequence[Mapping[str, Any]], schema: Mapping[str, Any]) -> Frame:
        columns = {name: [row[name] for row in rows] for name in schema}
        return self._frame({name: self._listed(columns[name], schema[name]) for name in schema})

    def _frame(self, columns: Mapping[str, nw.Series[Any]]) -> Frame:
        parts = {name: nw.maybe_reset_index(column).to_native() for name, column in columns.items()}
        return nw.from_dict(parts, backend=self.backend).to_native()

    def _series(self, values: Sequence[Any] | Array) -> nw.Series[Any]:
        if not isinstance(values, np.ndarray):
            return nw.new_series("", list(values), backend=self.backend)
        if self.backend.is_pandas_like():
            dated = values.dtype.kind == "M"
            return nw.new_series(
                "", values.astype("M8[us]") if dated else values, backend=self.backend
            )
        column = nw.new_series("", values, backend=self.backend)
        return column.fill_nan(None) if values.dtype.kind == "f" else column

    def _listed(self, values: Sequence[Any], dtype: Any) -> nw.Series[Any]:
        if not self.backend.is_pandas_like():
            return nw.new_series("", values, dtype, backend=self.backend)
        # NumPy's whole numbers and booleans have no blank, and pandas' own do.
        kind = {nw.Int32: "Int32", nw.Boolean: "boolean", nw.Float64: "float64"}.get(dtype)
        native = self.backend.to_native_namespace().Series(values, dtype=kind)
        column: nw.Series[Any] = nw.from_native(native, series_only=True)
        return column
