"""What is drawn between the axes. A value of None leaves a gap."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

from srm_core.charts.axes import Spec, plain
from srm_core.charts.colours import tint

Values = Sequence[Any]
_WHITE_EDGE = {"color": "white", "width": 1}


def dots(x: Values, y: Values, tips: Sequence[str], colour: str, symbol: str = "circle") -> Spec:
    """`tips` are shown under the pointer. Pass users' text through `plain`."""
    size = 9 if len(x) < 200 else 6
    marker = {"color": colour, "symbol": symbol, "size": size, "line": _WHITE_EDGE}
    return {"mode": "markers", "x": x, "y": y, "marker": marker, "text": tips, "hoverinfo": "text"}


def line(x: Values, y: Values, name: str, colour: str, dash: str = "solid") -> Spec:
    """A short line has a dot on every point, and any line on a point that has no neighbour."""
    style = {"color": colour, "width": 1.2 if len(x) > 600 else 1.8, "dash": dash}
    trace: Spec = {"mode": "lines", "name": plain(name), "x": x, "y": y, "line": style}
    before, after = [None, *y[:-1]], [*y[1:], None]
    has_dot = [
        len(y) <= 12 or (value is not None and previous is None and following is None)
        for previous, value, following in zip(before, y, after, strict=True)
    ]
    if any(has_dot):
        sizes = [6 if dot else 0 for dot in has_dot]
        trace |= {"mode": "lines+markers", "marker": {"size": sizes, "opacity": 1}}
    return trace


def band(x: Values, low: Values, high: Values, colour: str) -> Spec:
    """A polygon for each unbroken stretch, since a fill between two lines would bridge a gap."""
    outline: list[tuple[object, object]] = []
    for is_gap, points in groupby(zip(x, low, high, strict=True), lambda point: None in point):
        if not is_gap:
            stretch = list(points)
            outline += [(at, bottom) for at, bottom, _ in stretch]
            outline += [(at, top) for at, _, top in reversed(stretch)]
            outline.append((None, None))
    return {
        "mode": "lines",
        "x": [at for at, _ in outline],
        "y": [height for _, height in outline],
        "fill": "toself",
        "fillcolor": tint(colour, 0.18),
        "line": {"width": 0 if len(x) > 1 else 6, "color": tint(colour, 0.3)},
        "hoverinfo": "skip",
    }


def bars(values: Values, places: Values, colour: str) -> Spec:
    """Horizontal bars, at `places` on a category axis."""
    marker = {"color": colour, "line": _WHITE_EDGE}
    return {"type": "bar", "orientation": "h", "x": values, "y": places, "marker": marker}


def cells(values: Sequence[Values], texts: Sequence[Values], colour: str, darkest: float) -> Spec:
    """A heat map, row by row, whose shades run from 0 to `darkest`."""
    return {
        "type": "heatmap",
        "z": values,
        "text": texts,
        "zmin": 0,
        "zmax": darkest,
        "colorscale": [[0, tint(colour, 0.04)], [1, tint(colour, 0.9)]],
        "xgap": 1,
        "ygap": 1,
    }
