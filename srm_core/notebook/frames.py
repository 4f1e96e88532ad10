"""Results as frames of the caller's own library."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from srm_core.labelled import Labelled, Nullable, Results
from srm_core.rows import to_rows

Frame = Any
"""A pandas or Polars DataFrame, as the prices were."""


@dataclass(frozen=True)
class Library:
    backend: nw.Implementation
    numbers: frozenset[str]
    """The institutions' names, if the caller's labels are whole numbers. Results keep those."""

    @classmethod
    def of(cls, frame: Any, labels: list[object]) -> "Library":
        wrapped = nw.from_native(frame, allow_series=True).head(0)
        eager = wrapped.collect() if isinstance(wrapped, nw.LazyFrame) else wrapped
        return cls(eager.implementation, frozenset(str(n) for n in labels if isinstance(n, int)))

    def frame(self, result: Labelled | list[Labelled]) -> Frame:
        rows = nw.from_native(to_rows(result, self.backend, first=("date", "institution")))
        for name in {"institution", "source", "target"} & {*rows.columns} if self.numbers else ():
            if {*rows[name].unique()} <= self.numbers:  # The market's name is no number.
                rows = rows.with_columns(nw.col(name).cast(nw.Int64))
        return rows.to_native()

    def records(self, rows: list[dict[str, Any]], schema: Mapping[str, Any]) -> Frame:
        """From rows in which None is a blank, and each column's type in narwhals."""
        columns = {name: [row[name] for row in rows] for name in schema}
        kinds = {nw.Int32: int, nw.Boolean: bool}
        values = {
            name: Nullable(np.array(cells, float), kinds[schema[name]])
            if schema[name] in kinds
            else np.array(cells, float if schema[name] == nw.Float64 else object)
            for name, cells in columns.items()
        }
        return self.frame(Labelled([{"model": values.pop("model")}], values, keep=True))


class StudyTables(Mapping[str, Frame]):
    """A study's tables, named as in a warehouse: `tables.spillovers` or `tables["spillovers"]`."""

    def __init__(self, results: Results, library: Library) -> None:
        self._frames = {name: library.frame(result) for name, result in results.items()}
        vars(self).update(self._frames)

    def __getitem__(self, name: str) -> Frame:
        return self._frames[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._frames)

    def __len__(self) -> int:
        return len(self._frames)

    def __repr__(self) -> str:
        return "\n".join(f"{name}: {len(frame):,} rows" for name, frame in self._frames.items())
