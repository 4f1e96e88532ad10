"""A chart block as Plotly figures: one for each choice that the reader can make."""

import json
from dataclasses import replace
from itertools import chain, cycle

import numpy as np
import polars as pl
import polars.selectors as cs

from srm_core.charts import colours
from srm_core.charts.axes import Spec, category_axis, plain
from srm_core.charts.colours import MUTED, tint
from srm_core.charts.traces import bars, dots
from warehouse.report import heatmap, lines
from warehouse.report.blocks import Axis, Bars, Chart, Heatmap, Histogram, Intervals, Lines, Points
from warehouse.report.choices import places, split
from warehouse.report.formats import CODED, COUNT, written
from warehouse.report.names import BankNames
from warehouse.report.series import Series, for_json, hover, number_axis, reference

_DRAWN = ("x", "y", "category", "name", "series", "value", "low", "high", "marked")
_BINS = 24


def as_json(chart: Chart, episodes: pl.DataFrame, names: BankNames) -> str:
    """The chart's `figures` for each choice, and its data: a list per column, choice by choice.

    Text and dates are numbers, which count through that column's `texts`.
    Where the choice is of a bank, `figures` has only a pattern for each of the other choices, which
    the page's script fills with the bank's data.
    """
    roles = {role: column for role in _DRAWN if (column := getattr(chart, role, None))}
    columns = [column for column in dict.fromkeys(roles.values()) if column not in chart.by]
    frame, digits = chart.frame, 7
    if "institution" in chart.by:
        others = [column for column in chart.by if column != "institution"]
        labels = [roles[role] for role in ("series", "x", "category", "name") if role in roles]
        pattern = frame.unique([*others, *labels], keep="first", maintain_order=True)
        drawn, digits = replace(chart, frame=pattern, by=others), 3
    else:
        banks = [chart.x, chart.y] if isinstance(chart, Heatmap) else ["institution"]
        frame = frame.with_columns(cs.by_name(banks, require_all=False).replace(names))
        drawn = replace(chart, frame=frame)
    if isinstance(chart, Histogram):
        frame = _binned(chart, frame)
        columns = frame.columns
    choices = places(frame, chart.by)
    values = frame.select(columns).with_columns(cs.float().round_sig_figs(digits))
    data = values.select(pl.all().gather(list(chain(*choices.values()))))
    about: Spec = {
        "figures": figures(drawn, episodes),
        "roles": roles,
        "unit": chart.axis.title,
        "sizes": [[choice, len(rows)] for choice, rows in choices.items()],
    }
    # Polars writes the millions of numbers of a large panel many times faster than `json` does.
    texts = {
        c.name: c.drop_nulls().unique().sort() for c in data.select(~cs.numeric() - cs.boolean())
    }
    about["texts"] = {name: values.cast(pl.String).to_list() for name, values in texts.items()}
    numbered = data.with_columns(pl.col(texts).rank("dense") - 1)
    lists = numbered.select(pl.all().implode()).write_json()
    return f"[{json.dumps(about, separators=(',', ':'), allow_nan=False)},{lists[1:-1]}]"


def figures(chart: Chart, episodes: pl.DataFrame) -> dict[str, Spec]:
    """For each choice: Plotly's `data` and `layout`, and the `legend` that the page draws."""
    return {
        key: _figure(chart, key, part, episodes)
        for key, part in split(chart.frame, chart.by).items()
    }


def _figure(chart: Chart, key: str, part: pl.DataFrame, episodes: pl.DataFrame) -> Spec:
    series = _series(chart, part)
    match chart:
        case Lines():
            traces, layout = lines.draw(chart, key, series, episodes)
        case Bars() | Intervals():
            traces, layout = _by_category(chart, part, series)
        case Points():
            traces, layout = _points(chart, series)
        case Histogram():
            traces, layout = _histogram(chart, series[0])
        case Heatmap():
            traces, layout = heatmap.draw(chart, series[0])
        case _:
            raise TypeError(f"{type(chart).__name__} is no kind of chart")
    legend = [
        {"name": s.name, "colour": s.colour, "mark": s.mark}
        for s in series
        if chart.legend and chart.series and chart.series != getattr(chart, "category", None)
    ]
    for axis in ("xaxis", "yaxis"):
        layout[axis]["fixedrange"] = True  # Dragging scrolls the page, and does not zoom.
    return {"data": traces, "layout": {"height": chart.height} | layout, "legend": legend}


def _series(chart: Chart, part: pl.DataFrame) -> list[Series]:
    measure = part["measure"][0] if "measure" in chart.by else ""
    own = colours.MEANINGS.get(measure, chart.colour)
    if chart.series is None:
        return [Series("", "", own, _marks(chart, [""])[""], part)]
    # A series keeps its colour whatever the reader chooses.
    given = {**(colours.MEANINGS if chart.series in CODED else {}), **chart.colours}
    given |= {value: own for value, colour in given.items() if colour == colours.MEASURE}
    values = chart.frame[chart.series].unique(maintain_order=True)
    spare = cycle(colours.SERIES)
    colour = {value: given.get(value) or next(spare) for value in values}
    mark = _marks(chart, values.to_list())
    return [
        Series(plain(str(value)), written(chart.series, value), colour[value], mark[value], rows)
        for (value,), rows in part.partition_by(chart.series, as_dict=True).items()
    ]


def _marks(chart: Chart, values: list[str]) -> dict[str, str]:
    """Dashes and symbols, by which series that share a place differ in grey print too."""
    match chart:
        case Lines() if chart.dotted or chart.points:
            special = dict.fromkeys(chart.dotted, "dot") | dict.fromkeys(chart.points, "circle")
            return {value: special.get(value, "solid") for value in values}
        case Lines():
            marks = ["solid", "solid", "dot", "dash"]
        case Points() | Intervals(low=None):
            marks = ["circle", "diamond", "square"]
        case Intervals():
            marks = ["circle"]
        case _:
            marks = ["square"]
    return dict(zip(values, cycle(marks)))


def _by_category(
    chart: Bars | Intervals, part: pl.DataFrame, series: list[Series]
) -> tuple[list[Spec], Spec]:
    values = part[chart.category].unique(maintain_order=True)
    names = [written(chart.category, value) for value in values]
    line = {value: place for place, value in enumerate(values)}
    only_dots = isinstance(chart, Intervals) and not chart.low
    # Series that meet in a category get a lane each within its line.
    series_meet = part.n_unique(list({chart.category, chart.series or chart.category})) > len(
        values
    )
    lanes = len(series) if series_meet and not only_dots else 1
    traces = []
    for number, one in enumerate(series):
        shift = 0.72 * ((number + 0.5) / lanes - 0.5) if lanes > 1 else 0
        places = [line[value] for value in one.rows[chart.category]]
        heights = [place + shift for place in places]
        tips = [plain(", ".join(dict.fromkeys(filter(None, [names[p], one.name])))) for p in places]
        if isinstance(chart, Bars):
            traces.append(_bars(chart, one, heights, tips, 0.68 / lanes))
        else:
            traces += [trace | {"meta": one.tag} for trace in _intervals(chart, one, heights, tips)]
    wrap = 26 if chart.half else 56
    rows = max(1 + plain(name, wrap).count("<br>") for name in names)
    gap = 2 if len(names) > 20 and lanes == 1 else 10
    pitch = gap + max(15 * rows, (15 if isinstance(chart, Bars) else 9) * lanes)
    x_axis = number_axis(chart.axis, 45 if chart.half else 100)
    if isinstance(chart, Bars) and not chart.axis.log:
        # Room for the figures beside the bars.
        ends = [0, *filter(None, for_json(part[chart.value])), chart.axis.reference or 0]
        left, right = min(ends), max(ends)
        room = (right - left or 1) * (0.22 if chart.half else 0.1)
        x_axis["range"] = [left - room if left < 0 else 0, right + room if right > 0 else 0]
    y_axis = category_axis(names, wrap, grid=isinstance(chart, Intervals) and lanes == 1)
    shapes = reference(chart.axis, "x")
    if isinstance(chart, Intervals) and lanes > 1:
        shapes += [_stripe(place) for place in range(0, len(names), 2)]
    return traces, {
        "height": 64 + max(pitch, 34 if len(names) < 7 else 0) * len(names),
        "xaxis": x_axis,
        "yaxis": y_axis,
        "barmode": "overlay",
        "shapes": shapes,
    }


def _stripe(place: int) -> Spec:
    """A faint ground that holds a category's several lines together."""
    extent = {"xref": "paper", "x0": 0, "x1": 1, "y0": place - 0.5, "y1": place + 0.5}
    ground = {"fillcolor": tint(MUTED, 0.06), "line": {"width": 0}, "layer": "below"}
    return {"type": "rect"} | extent | ground


def _bars(chart: Bars, one: Series, heights: list[float], tips: list[str], width: float) -> Spec:
    return bars(for_json(one.rows[chart.value]), heights, one.colour) | {
        "width": width,
        "text": [chart.axis.format(value) for value in one.rows[chart.value]],
        "textposition": "outside",
        "textfont": {"size": 11},
        "constraintext": "none",
        "cliponaxis": False,
        "hovertext": tips,
        "hovertemplate": f"%{{hovertext}}: {hover('x', chart.axis.format)}<extra></extra>",
    }


def _intervals(chart: Intervals, one: Series, heights: list[float], tips: list[str]) -> list[Spec]:
    number, traces = chart.axis.format, []
    if chart.name:
        tips = [plain(written(chart.name, name)) for name in one.rows[chart.name]]
    tips = [f"{tip}: {number(v)}" for tip, v in zip(tips, one.rows[chart.value], strict=True)]
    if chart.low and chart.high:
        ends = one.rows.select(chart.low, chart.high).rows()
        spans = dict.fromkeys(zip(ends, heights, strict=True))
        traces.append(
            {
                # Plotly leaves room around markers, but lets a line run to the chart's edge.
                "mode": "lines+markers",
                "marker": {"opacity": 0},
                "x": for_json(x for (low, high), _ in spans for x in (low, high, None)),
                "y": [y for _, height in spans for y in (height, height, None)],
                "line": {"color": tint(one.colour, 0.35), "width": 6},
                "hoverinfo": "skip",
            }
        )
        if len(spans) == len(ends):
            ranges = [f" ({number(low)} to {number(high)})" for low, high in ends]
            tips = [tip + extent for tip, extent in zip(tips, ranges, strict=True)]
    return [*traces, dots(for_json(one.rows[chart.value]), heights, tips, one.colour, one.mark)]


def _points(chart: Points, series: list[Series]) -> tuple[list[Spec], Spec]:
    traces = []
    for one in series:
        tips = [
            plain(f"{written(chart.name, row[chart.name])}: " if chart.name else "")
            + f" {chart.x_axis.format(row[chart.x])}, {chart.axis.format(row[chart.y])}"
            for row in one.rows.iter_rows(named=True)
        ]
        x, y = for_json(one.rows[chart.x]), for_json(one.rows[chart.y])
        traces.append(dots(x, y, tips, one.colour, one.mark))
    return traces, {
        "xaxis": number_axis(chart.x_axis, 55 if chart.half else 100),
        "yaxis": number_axis(chart.axis, 44),
        "shapes": reference(chart.x_axis, "x") + reference(chart.axis, "y"),
    }


def _binned(chart: Histogram, rows: pl.DataFrame) -> pl.DataFrame:
    values = rows[chart.value].drop_nulls().to_numpy()
    extent = (0, values.max()) if chart.axis.zero and len(values) else None
    counts, edges = np.histogram(values, _BINS, extent)
    return pl.DataFrame({"from": edges[:-1], "to": edges[1:], "count": counts})


def _histogram(chart: Histogram, one: Series) -> tuple[list[Spec], Spec]:
    bins = _binned(chart, one.rows)
    trace = {
        "type": "bar",
        "x": for_json((bins["from"] + bins["to"]) / 2),
        "y": bins["count"].to_list(),
        "marker": {"color": one.colour},
        "hovertemplate": "%{x}: %{y}<extra></extra>",
    }
    counts = number_axis(Axis(chart.counts, COUNT))
    if len(chart.frame) < 16:  # Plotly would mark fractions of a count.
        counts["dtick"] = 1
    return [trace], {"xaxis": number_axis(chart.axis), "yaxis": counts, "bargap": 0.08}
