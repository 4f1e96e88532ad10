"""A chart's axes, and the text on them."""

import html
import textwrap
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import Any

from srm_core.charts.colours import GRID, MUTED, RULE

Spec = dict[str, Any]
"""A part of a figure in Plotly's format."""


@lru_cache(maxsize=4096)
def plain(text: str, width: int = 1000) -> str:
    """Text that Plotly reads neither as its pseudo-HTML nor as mathematics, wrapped to `width`."""
    lines = (html.escape(line, quote=False) for line in textwrap.wrap(text, width))
    return "<br>".join(lines).replace("$", "&#36;")


def number_axis(
    title: str, number_format: str, *, zero: bool = False, log: bool = False, wrap: int = 1000
) -> Spec:
    """`number_format` is d3's, for the value under the pointer. With `zero` the axis shows 0."""
    ticks = ",~g" if log else ",.6~f"
    return {
        "type": "log" if log else "linear",
        "title": {"text": plain(title, wrap), "standoff": 10, "font": {"size": 12}},
        "tickformat": ",.6~%" if number_format.endswith("%") else ticks,
        "hoverformat": number_format,
        "rangemode": "tozero" if zero else "normal",
        "gridcolor": GRID,
        "zerolinecolor": RULE,
        "nticks": 7,
        "ticklabelstandoff": 4,
        "tickangle": 0,
        "automargin": True,
    }


def date_axis(dates: Sequence[date]) -> Spec:
    is_monthly = len(dates) > 1 and all(day.day == 1 for day in dates)
    spec: Spec = {
        "type": "date",
        "hoverformat": "%b %Y" if is_monthly else "%e %b %Y",
        "showgrid": False,
        "linecolor": RULE,
        "ticks": "outside",
        "tickcolor": RULE,
        "spikecolor": MUTED,
        "spikethickness": 1,
        "automargin": True,
    }
    if len(distinct := set(dates)) <= 4:  # Plotly would mark the hours between them.
        spec |= {"tickvals": sorted(map(str, distinct)), "tickformat": spec["hoverformat"]}
    return spec


def category_axis(names: Sequence[str], wrap: int = 1000, *, grid: bool = False) -> Spec:
    """Categories from the top down. They are numbered, so that none is read as a date or number."""
    return {
        "tickvals": list(range(len(names))),
        "ticktext": [plain(name, wrap) for name in names],
        "range": [len(names) - 0.5, -0.5],
        "ticklabelstandoff": 8,
        "showgrid": grid,
        "gridcolor": GRID,
        "zeroline": False,
        "automargin": True,
    }
