"""What the tests say about a model, in words, for the terminal and the report.

A verdict concerns one figure. Holm's rule allows for the number of tests of that figure, and the
size of a miss is stated apart from whether chance explains it.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

import polars as pl

from warehouse.database import Database
from warehouse.records.audit import last_settings
from warehouse.report.blocks import Table
from warehouse.report.formats import PRECISE, SHARE, counted, label, listed
from warehouse.studies.crash.words import span_in_words

Row = dict[str, Any]

RECOMMENDED = "recommended"
ORDER = "ORDER BY list_position(['lrmes', 'mes', 'var', 'covar'], measure), confidence"
FIGURES = {
    "lrmes": "the loss in a crash",
    "mes": "the loss on a bad day",
    "var": "a bank's value at risk",
    "covar": "the market's value at risk while a bank is in distress",
}
FAILS, DOUBTFUL, PASSES = "Fails", "Fails narrowly", "Not rejected"
LEVEL, RUNS, ACCURACY = (
    "Is it right on average?",
    "Do its violations come at random, not in runs?",
    "Is it as accurate as the others?",
)
_TESTED_BY_VIOLATIONS = ("var", "covar")
_SMALL_AND_LARGE = {
    "lrmes": (0.1, 0.25),
    "mes": (0.1, 0.25),
    "var": (0.2, 0.5),
    "covar": (0.2, 0.5),
}
"""The relative gaps up to which a miss is small, and from which it is large. A count of violations
moves about twice as much as the forecast that it tests."""

_CRASH_SCORES = """
SELECT 'lrmes' AS measure, falls AS event_days, * FROM crash_scores
WHERE falls > 0 AND date = (SELECT max(date) FROM crash_scores WHERE date <= ?)
ORDER BY horizon DESC, score_ratio, model
"""


class Test(NamedTuple):
    measure: str
    figure: str
    question: str
    finding: str
    p_value: float | None


def evidence(db: Database) -> pl.DataFrame:
    """`model_scores` for one day ahead, or without it that table as at the last month end.

    A run of part of the history leaves it undone, and the report of an earlier day hides it.
    """
    latest = "score_history WHERE date = (SELECT max(date) FROM score_history)"
    source = "model_scores" if db.value("SELECT count(*) FROM model_scores") else latest
    return db.query(
        f"FROM (FROM {source}) WHERE measure <> 'lrmes' {ORDER}, weighted_score_ratio, model"
    )


def figure_of(row: Row) -> str:
    """`MES at 95%`, `LRMES over six months`."""
    if row["measure"] == "lrmes":
        return f"LRMES over {span_in_words(row['horizon'])}"
    return f"{label(row['measure'])} at {label(row['confidence'])}"


def more_or_less(ratio: float, of: str = "") -> str:
    """`3% more than`, or with `of`, `2.4 times as much error as`."""
    if ratio >= 2 or abs(ratio - 1) < 0.005:
        words = [f"{ratio:.1f} times" if ratio >= 2 else "", "as much", of, "as"]
    else:
        words = [SHARE(abs(ratio - 1)), "more" if ratio > 1 else "less", of, "than"]
    return " ".join(filter(None, words))


@dataclass(frozen=True)
class Verdict:
    model: str
    scores: pl.DataFrame
    """Every model's rows of `crash_scores` and `model_scores`, the most accurate first."""
    significance: float = 0.05

    @classmethod
    def of(cls, db: Database, model: str = RECOMMENDED, day: date = date.max) -> "Verdict":
        """With `day`, the falls are those up to it."""
        scores = [db.query(_CRASH_SCORES, [day]), evidence(db)]
        level = last_settings(db).get("validation", {}).get("significance", cls.significance)
        return cls(model, pl.concat(scores, how="diagonal_relaxed"), level)

    @cached_property
    def own(self) -> list[Row]:
        return self.scores.filter(model=self.model).to_dicts()

    def first(self, measure: str) -> Row | None:
        """The measure at its lowest confidence level, or over its longest horizon."""
        return next((row for row in self.own if row["measure"] == measure), None)

    @cached_property
    def tests(self) -> pl.DataFrame:
        """Each test that could be made, with its `adjusted_p` and its `outcome`."""
        schema = dict.fromkeys(Test._fields, pl.String) | {"p_value": pl.Float64}
        made = [test for row in self.own for test in self._tests(row) if test.p_value is not None]
        p, adjusted = pl.col("p_value"), pl.col("adjusted_p")
        remaining = pl.len() + 1 - p.rank("ordinal").cast(pl.Int64)
        holm = (p * remaining).cum_max().clip(upper_bound=1).over("measure", order_by=p)
        outcome = (
            pl.when(adjusted < self.significance)
            .then(pl.lit(FAILS))
            .when(p < self.significance)
            .then(pl.lit(DOUBTFUL))
            .otherwise(pl.lit(PASSES))
        )
        tests = pl.DataFrame(made, schema, orient="row")
        return tests.with_columns(adjusted_p=holm).with_columns(outcome=outcome)

    def on(self, row: Row) -> str:
        """The verdict on one figure: the conclusion, the size of its miss, and the evidence."""
        figure = figure_of(row)
        subject = f"The estimate of {FIGURES[row['measure']]} ({figure})"
        text = f"{subject} {self.conclusion(row)}: {self.record(row)}."
        if row["status"] != "ok":
            return f"{text} That is too few for a test, and no pass."
        outcomes = self._outcomes(row)
        size, level = self._size(row), outcomes.get(LEVEL)
        tests = counted(len(self.tests.filter(measure=row["measure"])), "test")
        if level == FAILS:
            text += f" That is a {size} miss, and more than chance explains."
        elif level == DOUBTFUL:
            text += f" That is a {size} miss, on the edge of what chance explains in {tests}."
        elif size != "small":
            text += f" That would be a {size} miss, but chance could explain it."
        if outcomes.get(RUNS) == FAILS:
            text += " It reacts late: its violations come in runs."
        if outcomes.get(ACCURACY) == FAILS:
            worse = self.tests.filter(figure=figure, question=ACCURACY, outcome=FAILS)["finding"]
            text += f" {worse[0]}."
        return text

    def on_crash(self) -> str:
        if row := self.first("lrmes"):
            return self.on(row)
        return "The loss in a crash is untested: this history has no large fall that it could meet."

    def conclusion(self, row: Row) -> str:
        """`has held up`, `has been far too low`."""
        outcomes, size = self._outcomes(row), self._size(row)
        if row["status"] != "ok" or LEVEL not in outcomes:
            return "cannot be judged yet"
        if outcomes[LEVEL] != FAILS and size == "small":
            return "has held up" + " only on average" * (outcomes.get(RUNS) == FAILS)
        if outcomes[LEVEL] != FAILS:
            return f"has run {'low' if self._ratio(row) > 1 else 'high'}"
        if row["measure"] in _TESTED_BY_VIOLATIONS:  # Kupiec's statistic has no sign.
            is_low = self._ratio(row) > 1
        else:  # MES's statistic is in returns, where a loss is negative.
            is_low = (row["statistic"] < 0) == (row["measure"] == "mes")
        degree = {"small": "slightly ", "moderate": "", "large": "far "}[size]
        return f"has been {degree}too {'low' if is_low else 'high'}"

    def record(self, row: Row) -> str:
        """What happened, against what the model forecast."""
        ratio, events = self._ratio(row), row["event_days"]
        if row["measure"] in _TESTED_BY_VIOLATIONS:
            times = counted(row["violations"] or 0, "time")
            share = f", {more_or_less(ratio)} expected" if ratio > 0 else ""
            return f"it was exceeded {times} in {counted(row['events'], 'bank-day')}{share}"
        when = f"on the market's {counted(events, 'worst day')}"
        if row["measure"] == "lrmes":
            when = f"in {counted(events, 'past fall')} of {label(row['smallest_fall'])} or more"
        if not ratio > 0:
            return f"it has met only {when.split(' ', 1)[1]}"
        return f"{when}, banks lost {more_or_less(ratio)} forecast"

    def tally(self) -> str:
        """Every rejection, whether or not it concerns a figure on show."""
        if self.tests.is_empty():
            return "No test could be made yet."
        parts = []
        for outcome, words in ((FAILS, "{} failed"), (DOUBTFUL, "{} failed narrowly")):
            failed = self.tests.filter(outcome=outcome)
            if len(failed):
                measures = listed([label(m) for m in failed["measure"].unique(maintain_order=True)])
                parts.append(f"{words.format(len(failed))} ({measures})")
        return f"Of {counted(len(self.tests), 'test')} in all, {listed(parts) or 'none failed'}."

    def line(self) -> str:
        """The verdict on a user's model in brief."""
        rows = list(filter(None, map(self.first, FIGURES)))
        if (crash := self.first("lrmes")) and crash["status"] != "ok":  # A month has more falls.
            rows[1:1] = [r for r in self.own if r["measure"] == "lrmes" and r["status"] == "ok"]
        parts = [f"its {figure_of(row)} {self.conclusion(row)}" for row in rows]
        if not parts:
            return f"The model “{self.model}” could not be tested."
        worse = self.tests.filter(question=ACCURACY, outcome=FAILS)
        lost = f" {worse['finding'][0]}." if len(worse) else ""
        return f"The model “{self.model}”: {'; '.join(parts)}.{lost} {self.tally()}"

    def _outcomes(self, row: Row) -> dict[str, str]:
        """The worst outcome for each question."""
        tests = self.tests.filter(figure=figure_of(row)).sort("p_value", descending=True)
        return dict(tests["question", "outcome"].rows())

    def _ratio(self, row: Row) -> float:
        counts = row["measure"] in _TESTED_BY_VIOLATIONS
        ratio: float | None = row["violation_ratio" if counts else "realised_ratio"]
        return ratio or 0

    def _size(self, row: Row) -> str:
        small, large = _SMALL_AND_LARGE[row["measure"]]
        gap = abs(self._ratio(row) - 1)
        return "small" if gap <= small else "moderate" if gap < large else "large"

    def _tests(self, row: Row) -> Iterator[Test]:
        def test(question: str, finding: str, p_value: float | None) -> Test:
            return Test(row["measure"], figure_of(row), question, finding, p_value)

        record = self.record(row)
        yield test(LEVEL, record[0].upper() + record[1:], row["p_value"])
        if row["measure"] in _TESTED_BY_VIOLATIONS:
            in_runs = (row["independence_p"] or 0) < self.significance
            yield test(
                RUNS, "They come in runs" if in_runs else "No sign of runs", row["independence_p"]
            )
        for rival, p_value in self._rivals(row):
            who = "The recommended model" if rival == RECOMMENDED else f"The model “{rival}”"
            better = p_value < self.significance
            finding = f"{who} is more accurate" if better else f"{who} is not shown to be better"
            yield test(ACCURACY, finding, p_value)

    def _rivals(self, row: Row) -> Iterator[tuple[str, float]]:
        """The models that it is tested against, with the p-value that it is no worse."""
        if self.model != RECOMMENDED:
            if row["dm_p"] is not None:
                yield RECOMMENDED, row["dm_p"] if row["dm_statistic"] > 0 else 1.0
            return
        case = {name: row[name] for name in ("measure", "confidence", "horizon") if row[name]}
        others = self.scores.filter(pl.col("dm_p").is_not_null(), **case)
        shared = others.filter(sample="(shared)")
        if row["confidence_set_p"] is not None and len(shared):
            # One test covers all the models that share its days.
            yield shared["model"][0], row["confidence_set_p"]
            others = others.filter(pl.col("sample") != "(shared)")
        yield from others.filter(pl.col("dm_statistic") < 0)["model", "dm_p"].rows()


def users_models(db: Database) -> list[str]:
    """The names of the user's classes, and of the models in the input `forecasts`."""
    classes = [model["name"] for model in last_settings(db).get("models", [])]
    return (
        classes
        + db.query("SELECT DISTINCT model FROM input_forecasts ORDER BY 1")["model"].to_list()
    )


def tests_table(verdict: Verdict, measures: Collection[str] = FIGURES) -> Table:
    return Table(
        "Every test of the recommended model" if verdict.model == RECOMMENDED else "Every test",
        verdict.tests.filter(pl.col("measure").is_in(list(measures))),
        {
            "figure": "Figure",
            "question": "Test",
            "finding": "Finding",
            "p_value": ("p-value", PRECISE),
            "adjusted_p": ("Allowing for the number of tests", PRECISE),
            "outcome": "Outcome",
        },
        groups=["figure"],
        note=f"A test fails if its p-value is below {verdict.significance:g} after allowing, by "
        "Holm's rule, for the number of tests of that measure. It fails narrowly if it is below "
        "that only before.",
    )
