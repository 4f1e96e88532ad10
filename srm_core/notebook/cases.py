"""A result's rows for one measure and confidence level, as the summary and the charts read them."""

from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from srm_core.notebook.frames import Frame

Row = dict[str, Any]
TITLES = {"mes": "MES", "delta_covar": "ΔCoVaR"}


def rows_of(frame: Frame, **equal: Any) -> list[Row]:
    """The rows that have these values in those of the columns that the frame has. None is blank."""
    table = nw.from_native(frame, eager_only=True)
    keep = np.ones(len(table), np.bool_)
    for name in equal.keys() & {*table.columns}:
        keep &= table[name].to_numpy() == equal[name]
    columns = {
        column.name: [
            None if blank else v for v, blank in zip(column, column.is_null(), strict=True)
        ]
        for column in table[np.flatnonzero(keep)].iter_columns()
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def riskiest_first(recommended: list[Row], risk: list[Row], measure: str) -> list[Any]:
    """A day's institutions by their recommended figure, and then by the variants' mean."""
    own = {row["institution"]: row[measure] for row in recommended if row[measure] is not None}
    mean = {row["institution"]: row["average"] for row in risk}
    return sorted(own | mean, key=lambda name: (name not in own, own.get(name, mean.get(name))))


def percent(level: float) -> str:
    return f"{100 * level:g}%"
