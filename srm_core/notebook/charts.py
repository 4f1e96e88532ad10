"""A result's main charts. Plotly is imported when the first is drawn."""

import html
from typing import Any

from srm_core.arguments import require
from srm_core.estimation.variants import Variant
from srm_core.notebook.cases import TITLES, Row, percent, riskiest_first, rows_of
from srm_core.notebook.given_frame import as_date, some, text_of
from srm_core.notebook.job import Job
from srm_core.notebook.tables import Tables
from srm_core.numerics.arrays import Ints

Figure = Any
"""A `plotly.graph_objects.Figure`."""
Trace = dict[str, Any]

# The report's colours, which are safe for the colour-blind.
_MEASURES = {"mes": "#0072b2", "delta_covar": "#d55e00"}
_CHOICES = dict(zip(Variant._fields, ("#009e73", "#cc79a7", "#56b4e9", "#e69f00"), strict=True))
_VARIANTS, _BAND = "#7d8793", "rgba(154,163,173,0.35)"
_RETURNS = {"tickformat": ".3~%", "hoverformat": ".2%"}


class Charts:
    """`measure` is "mes" or "delta_covar". The default day is the last, and level the first."""

    def __init__(self, result: Tables, job: Job, rows: Ints) -> None:
        self._result, self._job, self._days = result, job, job.universe.calendar[rows]

    def ranking(
        self, date: Any = None, *, measure: str = "mes", confidence: float | None = None
    ) -> Figure:
        """Each institution's recommended figure among those of the variants, riskiest first."""
        case = self._case(date, measure, confidence)
        places = self._places(case)
        each = [r for r in rows_of(self._result.estimates, **case) if r["institution"] in places]
        own = [r for r in rows_of(self._result.recommended, **case) if r[measure] is not None]

        def points(rows: list[Row]) -> Trace:
            return {
                "mode": "markers",
                "x": _column(rows, measure),
                "y": [places[row["institution"]] for row in rows],
                "hovertemplate": "%{text}: %{x}<extra></extra>",
            }

        dots, marks = points(each), points(own)
        dots["name"], marks["name"] = "A variant", "Recommended"
        dots["text"] = [_plain(r["institution"], *(r[c] for c in Variant._fields)) for r in each]
        marks["text"] = [_plain(row["institution"], "recommended") for row in own]
        dots["marker"] = {"color": _VARIANTS, "size": 6, "opacity": 0.5}
        marks["marker"] = {"color": _MEASURES[measure], "size": 10, "symbol": "diamond"}
        if measure == "mes":
            marks["name"] = "Recommended, with its interval"
            reach = [None if r["upper"] is None else r["upper"] - r["mes"] for r in own]
            marks["error_x"] = {"array": reach, "color": _MEASURES[measure], "width": 0}
        axis = {**_RETURNS, "title": "The next day's return", "rangemode": "tozero"}
        return _by_institution([dots, marks], f"{_title(case)} on {case['date']}", places, axis)

    def history(
        self, institution: Any = None, *, measure: str = "mes", confidence: float | None = None
    ) -> Figure:
        """An institution's figures through the days; by default, of the last day's riskiest."""
        if len(self._days) < 2:
            raise ValueError("A history needs several days. Pass analyse dates=slice(first, last).")
        case = self._case(None, measure, confidence)
        universe = self._job.universe
        labels = dict(zip(universe.names, universe.labels, strict=True))
        name = text_of(next(iter(self._places(case))) if institution is None else institution)
        require(name in labels, "institution", institution, f"one of {some(labels)}")
        del case["date"]
        days = self._days.tolist()

        def line(frame: Any, column: str, **style: Any) -> Trace:
            rows = rows_of(frame, institution=labels[name], **case)
            known = {as_date(row["date"], "date").item(): row[column] for row in rows}
            return {"mode": "lines", "x": days, "y": [known.get(day) for day in days], **style}

        risk, own = self._result.model_risk, self._result.recommended
        edge = {"line": {"width": 0}, "showlegend": False}
        low = line(risk, "minimum", name="Lowest variant", **edge)
        high = line(risk, "maximum", name="Highest variant", **edge)
        traces = [
            _band(days, low["y"], high["y"]),
            high,
            low,
            line(risk, "average", name="Variants' mean", line={"color": _VARIANTS, "width": 1.5}),
            line(own, measure, name="Recommended", line={"color": _MEASURES[measure]}),
        ]
        axis = {**_RETURNS, "title": "The next day's return", "rangemode": "tozero"}
        title = f"{_title(case)} of {_plain(name)}"
        return _figure(traces, title, yaxis=axis, hovermode="x unified", height=420)

    def attribution(
        self, date: Any = None, *, measure: str = "mes", confidence: float | None = None
    ) -> Figure:
        """Each institution's spread, divided among the modelling choices. The widest is first."""
        case = self._case(date, measure, confidence)
        risk = [r for r in rows_of(self._result.model_risk, **case) if r["spread"] is not None]
        widest = sorted(risk, key=lambda row: -row["spread"])
        places = _numbered([row["institution"] for row in widest if not row["sign_conflict"]], case)
        parts = [r for r in rows_of(self._result.attribution, **case) if r["institution"] in places]
        traces = []
        for choice, colour in _CHOICES.items():
            rows = [row for row in parts if row["parameter"] == choice]
            trace = {"type": "bar", "orientation": "h", "name": choice, "marker_color": colour}
            y = [places[row["institution"]] for row in rows]
            traces.append(
                trace | {"x": _column(rows, "contribution"), "y": y, "hoverinfo": "x+name"}
            )
        label = "The variants' range as a share of their mean"
        if left_out := len(risk) - len(places):
            label += f" (without {left_out} whose variants differ in sign)"
        axis = {"title": label, "tickformat": ".0%", "hoverformat": ".1%"}
        title = f"What drives the spread of {_title(case)} on {case['date']}"
        return _by_institution(traces, title, places, axis, barmode="relative")

    def buckets(
        self, date: Any = None, *, measure: str = "mes", confidence: float | None = None
    ) -> Figure:
        """The share of the variants that put each institution in each bucket."""
        case, count = self._case(date, measure, confidence), self._job.buckets
        shares: dict[Any, list[float | None]] = {}
        means: dict[Any, float] = {}
        for row in rows_of(self._result.bucket_shares, **case):
            name = row["institution"]
            shares.setdefault(name, [None] * count)[row["bucket"]] = row["share"]
            means[name] = means.get(name, 0.0) + row["bucket"] * row["share"]
        places = _numbered(sorted(means, key=lambda name: -means[name]), case, "agreement")
        trace = {
            "type": "heatmap",
            "z": [shares[name] for name in places],
            "text": [["" if s is None else f"{s:.0%}" for s in shares[name]] for name in places],
            "texttemplate": "%{text}",
            "colorscale": [[0, "#f3f5f7"], [1, _MEASURES[measure]]],
            "hoverinfo": "skip",
            "showscale": False,
            **{"zmin": 0, "zmax": 1, "xgap": 2, "ygap": 2},
        }
        axis = {
            "title": "Bucket; 0 is the safest",
            "dtick": 1,
            "showgrid": False,
            "zeroline": False,
        }
        title = f"The variants' buckets by {_title(case)} on {case['date']}"
        return _by_institution([trace], title, places, axis)

    def _case(self, date: Any, measure: str, confidence: float | None) -> Row:
        levels = self._job.simulation.confidences
        day = self._days[-1] if date is None else as_date(date, "date")
        level = levels[0] if confidence is None else confidence
        require(day in self._days, "date", str(day), f"a day of the analysis: {some(self._days)}")
        require(measure in TITLES, "measure", measure, f"one of {some(TITLES)}")
        require(level in levels, "confidence", level, f"one of {some(levels)}")
        return {"date": day, "measure": measure, "confidence": level}

    def _places(self, case: Row) -> dict[Any, int]:
        own, risk = (
            rows_of(f, **case) for f in (self._result.recommended, self._result.model_risk)
        )
        return _numbered(riskiest_first(own, risk, case["measure"]), case)


def _numbered(names: list[Any], case: Row, reasons: str = "exclusions") -> dict[Any, int]:
    """Institutions stand at numbers on their axis, so that no name is read as a date."""
    if not names:
        raise ValueError(f"There is nothing to draw on {case['date']}. See `{reasons}` for why.")
    return {name: place for place, name in enumerate(names)}


def _band(days: list[Any], low: list[float | None], high: list[float | None]) -> Trace:
    """An outline for each stretch of days, since a fill between two lines would bridge a gap."""
    x: list[Any] = []
    y: list[float | None] = []
    start = 0
    for end in [*(day for day, value in enumerate(low) if value is None), len(days)]:
        if end > start:
            x += [*days[start:end], *days[start:end][::-1], None]
            y += [*low[start:end], *high[start:end][::-1], None]
        start = end + 1
    style = {"mode": "none", "fill": "toself", "fillcolor": _BAND, "hoverinfo": "skip"}
    return {"name": "Variants' range", "x": x, "y": y, **style}


def _by_institution(
    traces: list[Trace], title: str, places: dict[Any, int], axis: Trace, **layout: Any
) -> Figure:
    names = {
        "tickvals": list(places.values()),
        "ticktext": [_plain(name) for name in places],
        "range": [len(places) - 0.5, -0.5],
        "zeroline": False,
        "showgrid": traces[0].get("mode") == "markers",
    }
    return _figure(traces, title, xaxis=axis, yaxis=names, height=170 + 22 * len(places), **layout)


def _figure(traces: list[Trace], title: str, **layout: Any) -> Figure:
    from plotly.graph_objects import Figure

    legend = {"orientation": "h", "yanchor": "bottom", "y": 1, "x": 0, "traceorder": "normal"}
    heading = {"text": title, "x": 0.01, "y": 1, "yanchor": "top", "pad": {"t": 14}}
    style = {"template": "plotly_white", "margin": {"t": 80, "r": 20, "b": 60}, "legend": legend}
    return Figure(traces, {"title": heading, **style, **layout})


def _title(case: Row) -> str:
    return f"{TITLES[case['measure']]} at {percent(case['confidence'])}"


def _column(rows: list[Row], name: str) -> list[Any]:
    return [row[name] for row in rows]


def _plain(*parts: object) -> str:
    """Text that Plotly reads neither as its pseudo-HTML nor as mathematics."""
    return html.escape(", ".join(map(str, parts)), quote=False).replace("$", "&#36;")
