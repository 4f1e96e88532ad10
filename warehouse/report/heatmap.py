"""Heat maps of pairs."""

import numpy as np
import polars as pl

from srm_core.charts.axes import Spec, category_axis, plain
from srm_core.charts.colours import RULE
from srm_core.charts.traces import cells
from warehouse.frames import to_arrays
from warehouse.report.blocks import Heatmap
from warehouse.report.formats import written
from warehouse.report.series import Series, for_json

_PITCH, _LARGEST, _LETTERS = 15, 1500, 24
_DARKEST = 0.99
"""The quantile at which the shades end, so that one cell cannot leave all others pale."""


def draw(chart: Heatmap, one: Series) -> tuple[list[Spec], Spec]:
    """Plotly's traces and layout."""
    keys = pl.concat([one.rows[chart.y], one.rows[chart.x]]).unique(maintain_order=True)
    axes = [keys.alias(chart.y), keys.alias(chart.x)]
    values, marked = to_arrays(one.rows, axes, [chart.value, chart.marked])
    names = [written(chart.y, key) for key in keys]
    side = min(max(_PITCH * len(names), 240), _LARGEST)
    shown = values[values > 0]
    darkest = float(np.quantile(shown, _DARKEST)) if len(shown) else 1
    tips = [
        [
            plain(f"{x} → {y}: ") + f" {chart.axis.format(v)}"
            for x, v in zip(names, row, strict=True)
        ]
        for y, row in zip(names, values, strict=True)
    ]
    squares = cells([for_json(row) for row in values], tips, one.colour, darkest) | {
        "colorbar": {
            "title": {"text": plain(chart.axis.title), "side": "right", "font": {"size": 12}},
            "tickformat": chart.axis.format.spec,
            "thickness": 10,
            "outlinewidth": 0,
            "len": min(300 / side, 1),
        },
        "hoverinfo": "text",
        "hoverongaps": False,
    }
    y, x = np.nonzero(marked > 0)
    dots = {
        "mode": "markers",
        "x": x.tolist(),
        "y": y.tolist(),
        "marker": {"color": "black", "size": 5, "line": {"color": "white", "width": 1}},
        "hoverinfo": "skip",
    }
    short = [name if len(name) <= _LETTERS else f"{name[: _LETTERS - 1]}…" for name in names]
    size = min(11, 0.8 * side / len(names))
    axis = category_axis(short, _LETTERS) | {"tickfont": {"size": size}, "linecolor": RULE}
    x_axis = {"range": [-0.5, len(names) - 0.5], "side": "top", "tickangle": -90}
    return [squares, dots], {
        "height": side + 60 + 7 * max(map(len, short)),
        "xaxis": axis | x_axis | {"title": _title(chart.x_title)},
        "yaxis": axis | {"title": _title(chart.y_title)},
    }


def _title(text: str) -> Spec:
    return {"text": plain(text), "standoff": 14, "font": {"size": 12}}
