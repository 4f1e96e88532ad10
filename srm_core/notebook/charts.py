"""What a result's main charts show. `srm_core.charts` draws them."""

from contextlib import suppress
from typing import Any

from srm_core.arguments import require
from srm_core.charts.axes import Spec, category_axis, date_axis, number_axis, plain
from srm_core.charts.colours import MEANINGS, MUTED, NOISE
from srm_core.charts.returns import simple_return
from srm_core.charts.traces import band, bars, cells, dots, line
from srm_core.estimation.variants import Variant
from srm_core.notebook.cases import TITLES, Row, percent, riskiest_first, rows_of
from srm_core.notebook.given_frame import as_date, some, text_of
from srm_core.notebook.job import Job
from srm_core.notebook.tables import Tables
from srm_core.numerics.arrays import Ints

Figure = Any
"""A `plotly.graph_objects.Figure`."""
_RETURNS = number_axis("The next day's return", ".2%", zero=True)
_RETURN_COLUMNS = {"mes", "delta_covar", "lower", "upper", "minimum", "maximum", "average"}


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
        each = [
            r for r in self._shown(self._result.estimates, **case) if r["institution"] in places
        ]
        own = [r for r in self._shown(self._result.recommended, **case) if r[measure] is not None]

        def points(rows: list[Row], kinds: list[str], colour: str, symbol: str) -> Spec:
            tips = [
                plain(f"{row['institution']}, {kind}: {row[measure]:.2%}")
                for row, kind in zip(rows, kinds, strict=True)
            ]
            heights = [places[row["institution"]] for row in rows]
            return dots([row[measure] for row in rows], heights, tips, colour, symbol)

        choices = [", ".join(str(row[choice]) for choice in Variant._fields) for row in each]
        variants = points(each, choices, NOISE, "circle") | {"name": "A variant"}
        recommended = points(own, ["recommended"] * len(own), MEANINGS[measure], "diamond")
        recommended["name"] = "Recommended"
        if measure == "mes":
            recommended["name"] = "Recommended, with its interval"
            above, below = (
                [None if r[end] is None else abs(r[end] - r["mes"]) for r in own]
                for end in ("upper", "lower")
            )
            bar = {"array": above, "arrayminus": below, "symmetric": False}
            recommended["error_x"] = bar | {"color": MEANINGS[measure], "width": 0}
        title = f"{_title(case)} on {case['date']}"
        return _by_institution([variants, recommended], title, places, _RETURNS, grid=True)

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

        def by_day(frame: Any, column: str) -> list[float | None]:
            rows = self._shown(frame, institution=labels[name], **case)
            known = {as_date(row["date"], "date").item(): row[column] for row in rows}
            return [known.get(day) for day in days]

        risk, own = self._result.model_risk, self._result.recommended
        low, high = by_day(risk, "minimum"), by_day(risk, "maximum")
        only_under_pointer = {"opacity": 0, "showlegend": False}
        traces = [
            band(days, low, high, MUTED) | {"name": "Variants' range"},
            line(days, high, "Highest variant", MUTED) | only_under_pointer,
            line(days, low, "Lowest variant", MUTED) | only_under_pointer,
            line(days, by_day(risk, "average"), "Variants' mean", MUTED),
            line(days, by_day(own, measure), "Recommended", MEANINGS[measure]),
        ]
        title = f"{_title(case)} of {plain(name)}"
        layout = {"xaxis": date_axis(days), "yaxis": _RETURNS, "hovermode": "x unified"}
        return _figure(traces, title, height=420, **layout)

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
        for choice in Variant._fields:
            rows = [row for row in parts if row["parameter"] == choice]
            heights = [places[row["institution"]] for row in rows]
            trace = bars([row["contribution"] for row in rows], heights, MEANINGS[choice])
            traces.append(trace | {"name": choice, "hoverinfo": "x+name"})
        label = "The variants' range as a share of their mean"
        if left_out := len(risk) - len(places):
            label += f" (without {left_out} whose variants differ in sign)"
        axis = number_axis(label, ".1%")
        title = f"What drives the spread of {_title(case)} on {case['date']}"
        return _by_institution(traces, title, places, axis).update_layout(barmode="relative")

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
        rows = [shares[name] for name in places]
        texts = [["" if share is None else f"{share:.0%}" for share in row] for row in rows]
        trace = cells(rows, texts, MEANINGS[measure], darkest=1)
        trace |= {"texttemplate": "%{text}", "hoverinfo": "skip", "showscale": False}
        axis = number_axis("Bucket; 0 is the safest", "d")
        axis |= {"dtick": 1, "showgrid": False, "zeroline": False}
        title = f"The variants' buckets by {_title(case)} on {case['date']}"
        return _by_institution([trace], title, places, axis)

    def _shown(self, frame: Any, **case: Any) -> list[Row]:
        """`rows_of`, with the returns as a person reads them."""
        return [
            row | {k: simple_return(row[k], self._job.is_log) for k in row.keys() & _RETURN_COLUMNS}
            for row in rows_of(frame, **case)
        ]

    def _case(self, date: Any, measure: str, confidence: float | None) -> Row:
        levels = self._job.simulation.confidences
        day = self._days[-1] if date is None else as_date(date, "date")
        with suppress(ValueError):
            day = self._job.universe.calendar[self._job.universe.row_of(day, "date")]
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


def _by_institution(
    traces: list[Spec], title: str, places: dict[Any, int], axis: Spec, grid: bool = False
) -> Figure:
    names = category_axis([str(name) for name in places], grid=grid)
    return _figure(traces, title, xaxis=axis, yaxis=names, height=170 + 22 * len(places))


def _figure(traces: list[Spec], title: str, **layout: Any) -> Figure:
    from plotly.graph_objects import Figure

    legend = {"orientation": "h", "yanchor": "bottom", "y": 1, "x": 0, "traceorder": "normal"}
    heading = {"text": title, "x": 0.01, "y": 1, "yanchor": "top", "pad": {"t": 14}}
    style = {"template": "plotly_white", "margin": {"t": 80, "r": 20, "b": 60}, "legend": legend}
    return Figure(traces, {"title": heading, **style, **layout})


def _title(case: Row) -> str:
    return f"{TITLES[case['measure']]} at {percent(case['confidence'])}"
