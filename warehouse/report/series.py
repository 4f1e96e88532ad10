"""A chart block's series and axes, in the terms that `srm_core.charts` draws."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

from srm_core.charts import axes
from srm_core.charts.axes import Spec
from srm_core.charts.colours import MUTED
from warehouse.report.blocks import Axis
from warehouse.report.formats import Format


@dataclass(frozen=True)
class Series:
    tag: str
    """Its value in the column `series`, by which the page's script finds its traces."""
    name: str
    colour: str
    mark: str
    """Plotly's name for its dash or its symbol."""
    rows: pl.DataFrame


def for_json(values: Iterable[Any]) -> list[Any]:
    """Values for JSON, with numbers cut to more digits than any chart shows."""

    def one(value: Any) -> Any:
        if value is None:
            return None
        if isinstance(value, date):
            return value.isoformat()
        return float(f"{value:.7g}") if math.isfinite(value) else None

    return [one(value) for value in values]


def hover(field: str, number: Format) -> str:
    return f"%{{{field}:{number.spec}}}"


def number_axis(axis: Axis, wrap: int = 1000) -> Spec:
    return axes.number_axis(axis.title, axis.format.spec, zero=axis.zero, log=axis.log, wrap=wrap)


def reference(axis: Axis, along: str) -> list[Spec]:
    """The dotted line at the reference value of the `x` or `y` axis, if it has one."""
    if axis.reference is None:
        return []
    across = "y" if along == "x" else "x"
    place = {f"{along}0": axis.reference, f"{along}1": axis.reference}
    extent = {f"{across}ref": "paper", f"{across}0": 0, f"{across}1": 1}
    return [{"type": "line", "line": {"color": MUTED, "width": 1, "dash": "dot"}} | place | extent]
