"""Line charts, with their bands, marks and episodes."""

from datetime import date, timedelta

import polars as pl

from srm_core.charts.axes import Spec, date_axis, plain
from srm_core.charts.colours import MUTED
from srm_core.charts.traces import band, line
from warehouse.report.blocks import Lines
from warehouse.report.choices import split
from warehouse.report.series import Series, for_json, hover, number_axis, reference

_LABEL_ROWS, _LABEL_HEIGHT, _LETTER_WIDTH = 3, 14, 5.4


def draw(
    chart: Lines, key: str, series: list[Series], episodes: pl.DataFrame
) -> tuple[list[Spec], Spec]:
    """Plotly's traces and layout."""
    shown = [(one, one.rows if chart.x_axis else _with_gaps(one.rows, chart.x)) for one in series]
    traces = [_band(chart, one, rows) for one, rows in shown if chart.low and chart.high]
    traces += [_line(chart, one, rows) for one, rows in shown]
    layout: Spec = {
        "hovermode": "x unified",
        "yaxis": number_axis(chart.axis, 38),
        "shapes": reference(chart.axis, "y"),
        "annotations": [],
    }
    if chart.x_axis:
        layout["xaxis"] = number_axis(chart.x_axis, 55 if chart.half else 100)
        layout["shapes"] += reference(chart.x_axis, "x")
    else:
        dates = pl.concat(one.rows[chart.x].cast(pl.Date) for one in series).sort()
        layout["xaxis"] = date_axis(dates.to_list())
        _shade(layout, episodes, dates[0], dates[-1], 420 if chart.half else 920)
    if chart.marks is not None and key in (marks := split(chart.marks, chart.by)):
        traces.append(_marks(chart, marks[key], series[0].colour))
        layout["margin"] = layout.get("margin", {}) | {"r": 52}
        ends = [rows[chart.x] for rows in (marks[key], *(one.rows for one in series))]
        if len(known := pl.concat(ends).unique().sort()) > 1:
            layout["xaxis"]["range"] = for_json([known[0], known[-1]])
    return traces, layout


def _with_gaps(rows: pl.DataFrame, x: str) -> pl.DataFrame:
    """An empty row wherever dates are missing, so that no line bridges them."""
    step = pl.col(x).diff().dt.total_days()
    after_gap = rows.filter((step > 4 * step.median()) & (step > 20))
    gaps = after_gap.select(pl.col(x) - timedelta(days=1))
    return pl.concat([rows, gaps], how="diagonal").sort(x)


def _line(chart: Lines, one: Series, rows: pl.DataFrame) -> Spec:
    number = chart.axis.format
    tip = hover("y", number)
    trace = line(for_json(rows[chart.x]), for_json(rows[chart.y]), one.name, one.colour, one.mark)
    if one.mark == "circle":
        del trace["line"]
        trace |= {"mode": "markers", "marker": {"size": 5, "color": one.colour, "opacity": 0.75}}
    if chart.low and chart.high and rows[chart.low].count():
        trace["customdata"] = list(
            zip(for_json(rows[chart.low]), for_json(rows[chart.high]), strict=True)
        )
        tip += f" ({hover('customdata[0]', number)} to {hover('customdata[1]', number)})"
    tip += "" if one.name else "<extra></extra>"
    return trace | {"hovertemplate": tip, "meta": one.tag}


def _band(chart: Lines, one: Series, rows: pl.DataFrame) -> Spec:
    x, low, high = (for_json(rows[str(name)]) for name in (chart.x, chart.low, chart.high))
    return band(x, low, high, one.colour) | {"meta": one.tag}


def _marks(chart: Lines, marks: pl.DataFrame, colour: str) -> Spec:
    return {
        "mode": "markers+text",
        "x": for_json(marks[chart.x]),
        "y": for_json(marks[chart.y]),
        "text": [plain(label) for label in marks["label"]],
        "textposition": "middle right",
        "textfont": {"color": colour, "size": 13, "weight": 600},
        "marker": {"color": colour, "size": 10, "line": {"color": "white", "width": 2}},
        "cliponaxis": False,
        "hoverinfo": "skip",
    }


def _shade(layout: Spec, episodes: pl.DataFrame, first: date, last: date, pixels: int) -> None:
    """Shade the episodes, and name each above the chart, in the lowest row that has room."""
    free_from = [0.0] * _LABEL_ROWS
    for name, start, end in episodes.select("name", "start", "end").sort("start").rows():
        start, end = max(start, first), min(end, last)
        if start >= end:
            continue
        layout["shapes"].append(
            {"type": "rect", "x0": str(start), "x1": str(end), "yref": "paper", "y0": 0, "y1": 1}
            | {"fillcolor": "rgba(120,110,90,0.11)", "line": {"width": 0}, "layer": "below"}
        )
        text = name if len(name) <= 36 else f"{name[:35]}…"
        width, left = _LETTER_WIDTH * len(text), pixels * (start - first) / (last - first)
        overhangs = left + width > pixels
        if overhangs:
            left = pixels * (end - first) / (last - first) - width
        row = next((row for row, free in enumerate(free_from) if free <= max(left, 0)), None)
        if row is not None:
            free_from[row] = left + width + 8
            layout["annotations"].append(
                {"text": plain(text), "showarrow": False, "font": {"size": 11, "color": MUTED}}
                | {
                    "x": str(end if overhangs else start),
                    "xanchor": "right" if overhangs else "left",
                }
                | {"yref": "paper", "y": 1, "yanchor": "bottom", "yshift": _LABEL_HEIGHT * row}
            )
    if rows := sum(free > 0 for free in free_from):
        layout["margin"] = {"t": 6 + _LABEL_HEIGHT * rows}
