"""Formats and blocks, without a warehouse."""

from datetime import date

import polars as pl
import pytest

from srm_core.charts import colours
from warehouse.report import charts
from warehouse.report.blocks import Axis, Bars, Heatmap, Histogram, Intervals, Lines, Points
from warehouse.report.formats import COUNT, PERCENT, label, listed, written

NO_EPISODES = pl.DataFrame(schema={"name": pl.String, "start": pl.Date, "end": pl.Date})
AXIS = Axis("Value")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (PERCENT(-0.1234), "−12.3%"),
        (PERCENT(-0.00001), "0.0%"),
        (PERCENT(None), "–"),
        (COUNT(1234567), "1,234,567"),
        (label(0.975), "97.5%"),
        (written("measure", "mes"), "MES"),
        (written("institution", "mes"), "mes"),
        (listed(["A"]), "A"),
        (listed(list("ABCDE"), most=3), "A, B and 3 others"),
    ],
)
def test_formats(text, expected):
    assert text == expected


@pytest.mark.parametrize(
    ("kind", "columns"),
    [
        (Lines, {"x": "value", "y": "value", "x_axis": AXIS}),
        (Bars, {"category": "name", "value": "value"}),
        (Intervals, {"category": "name", "value": "value", "name": "name"}),
        (Points, {"x": "value", "y": "value", "x_axis": AXIS, "name": "name"}),
        (Histogram, {"value": "value", "counts": "Rows"}),
    ],
)
def test_no_chart_hands_plotly_a_users_markup(kind, columns):
    frame = pl.DataFrame({"name": ["<b>x", "y"], "value": [1.0, None]})
    chart = kind("Title", frame, axis=AXIS, series="name", **columns)
    [figure] = charts.figures(chart, NO_EPISODES).values()
    assert figure["data"] and "<b>" not in str([figure["data"], figure["layout"]])


def test_a_line_and_its_band_break_where_days_are_missing():
    days = [date(2020, month, day) for month in (1, 9) for day in (1, 2, 3, 4)]
    frame = pl.DataFrame({"date": days, "y": 2.0, "low": 1.0, "high": 3.0})
    chart = Lines("Title", frame, y="y", low="low", high="high", axis=AXIS)
    band, line = charts.figures(chart, NO_EPISODES)["[]"]["data"]
    assert line["y"] == [2] * 4 + [None] + [2] * 4
    assert band["y"] == ([1] * 4 + [3] * 4 + [None]) * 2


def test_a_series_keeps_its_colour_whatever_is_chosen():
    frame = pl.DataFrame({"case": [1, 1, 2], "name": ["a", "b", "b"], "value": 1.0})
    chart = Bars("", frame, category="case", value="value", series="name", axis=AXIS, by=["case"])
    first, second = charts.figures(chart, NO_EPISODES).values()
    assert first["legend"][1]["colour"] == second["legend"][0]["colour"] == colours.SERIES[1]


def test_a_heat_map_puts_each_pair_in_its_cell_and_keeps_names_as_text():
    frame = pl.DataFrame(
        {"to": ["B", "<b>"], "of": ["<b>", "C"], "value": [0.25, 0.5], "sure": [False, True]}
    )
    titles = {"x_title": "From", "y_title": "To"}
    chart = Heatmap("", frame, x="of", y="to", value="value", marked="sure", axis=AXIS, **titles)
    [figure] = charts.figures(chart, NO_EPISODES).values()
    cells, dots = figure["data"]
    assert figure["layout"]["xaxis"]["ticktext"] == ["B", "&lt;b&gt;", "C"]
    assert cells["z"] == [[None, 0.25, None], [None, None, 0.5], [None] * 3]
    assert (dots["x"], dots["y"]) == ([2], [1])
    assert cells["text"][0][1] == "&lt;b&gt; → B: 0.25"
