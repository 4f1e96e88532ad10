"""What the tests say about the recommended model, in words, for the terminal and the report."""

from collections.abc import Iterator
from datetime import date
from functools import partial
from typing import Any, NamedTuple

import polars as pl

from warehouse.database import Database
from warehouse.models import VARIANTS
from warehouse.report.formats import (
    MISSING,
    NUMBER,
    PERCENT,
    PRECISE,
    SHARE,
    counted,
    label,
    listed,
)

Row = dict[str, Any]

ORDER = "ORDER BY list_position(['mes', 'var', 'covar'], measure), confidence"


class _Test(NamedTuple):
    """A test of the recommended model, and what it means if that fails."""

    measure: str
    p_value: float | None
    failure: str


def evidence(db: Database) -> pl.DataFrame:
    """`model_scores`, or without it that table as it stood at the last month end.

    A run of part of the history leaves it undone, and the report of an earlier day hides it.
    """
    latest = "score_history WHERE date = (SELECT max(date) FROM score_history)"
    source = "model_scores" if db.value("SELECT count(*) FROM model_scores") else latest
    return db.query(
        f"FROM (FROM {source}) WHERE measure <> 'lrmes' {ORDER}, weighted_score_ratio, model"
    )


def rejection(scores: pl.DataFrame, significance: float) -> str | None:
    """Every test that rejects the recommended model; None if none does."""
    tests = [test for row in scores.iter_rows(named=True) for test in _tests(row, scores)]
    made = [(test, test.p_value) for test in tests if test.p_value is not None]
    failed = [(test, p) for test, p in made if p < significance]
    if not failed:
        return None
    sentences = [f"{test.failure} (p {_equals(p)})" for test, p in failed]
    own = scores.filter(model="recommended", measure="mes", status="ok")
    if len(own) and all(test.measure != "mes" for test, _ in failed):
        levels = listed([label(confidence) for confidence in own["confidence"]])
        sentences.append(f"Its MES at {levels} is not rejected")
    return (
        f"This data rejects the recommended model in {len(failed)} of "
        f"{counted(len(made), 'test')}. {'. '.join(sentences)}. "
        f"A model that is right fails about one such test in {1 / significance:.0f}."
    )


def record(scores: pl.DataFrame, confidence: float, fewest: int) -> tuple[str, str]:
    """A headline and a few sentences on how the MES forecasts have done."""
    rows = scores.filter(measure="mes", confidence=confidence)
    by_model = {found["model"]: found for found in rows.iter_rows(named=True)}
    own, mean = by_model.get("recommended"), by_model.get("variants_mean")
    if not own or not mean or own["status"] != "ok":
        days = counted(own["event_days"] if own else 0, "tail day")
        return (
            "Too few tail days to tell",
            f"The models have met {days}, and a test needs {fewest}. That is no pass.",
        )
    variants = rows.filter(pl.col("model").str.contains(f"^{VARIANTS.name}"))
    change = own["score_ratio"] - 1
    return f"{SHARE(abs(change))} {'less' if change < 0 else 'more'} error", (
        f"That is the recommended MES against the mean of the variants, in squared error on "
        f"{own['event_days']:,} tail days. Banks lost {NUMBER(own['realised_ratio'])} times what "
        f"it forecast, and {NUMBER(mean['realised_ratio'])} times what the variants did. The data "
        f"rejects {(~variants['in_confidence_set']).sum()} of the {len(variants)} variants."
    )


def why_none(db: Database, day: date, fewest: int) -> str:
    """For a day on which no bank has a recommended figure."""
    reason = db.value("SELECT min(status) FROM recommended WHERE date = ?", [day])
    causes = {
        None: "The study “validation”, which gives one, has no result for this day",
        "short_history": f"It needs {fewest:,} days of returns by the start of the month",
        "no_market": "The market index has too few returns, or no recent one",
        "no_convergence": "Its model could not be fitted, as when the index is one bank's own",
    }
    cause = causes.get(reason, "The table “recommended” gives each bank's reason")
    return f"There is no recommended figure. {cause}."


def between(low: float | None, high: float | None) -> str:
    return MISSING if low is None else f"{PERCENT(low)} to {PERCENT(high)}"


def _tests(row: Row, scores: pl.DataFrame) -> Iterator[_Test]:
    test = partial(_Test, row["measure"])
    case = f"{label(row['measure'])} at {label(row['confidence'])}"
    if row["model"] != "recommended":
        if row["sample"] != "(shared)" and row["dm_p"] is not None:
            better = row["dm_statistic"] < 0
            text = f"For {case}, “{row['model']}” scores better on the days that it covers"
            yield test(row["dm_p"] if better else 1.0, text)
        return
    if row["measure"] == "mes":
        side = "understates" if (row["statistic"] or 0) < 0 else "overstates"
        yield test(row["p_value"], f"Its {case} {side} losses")
    else:
        ratio = NUMBER(row["violation_ratio"])
        yield test(
            row["p_value"], f"Its {case} was exceeded {ratio} times as often as it should be"
        )
        yield test(row["independence_p"], f"Violations of its {case} come in clusters")
    rivals = scores.filter(
        pl.col("model") != "recommended",
        pl.col("weighted_score") != row["weighted_score"],
        measure=row["measure"],
        confidence=row["confidence"],
        sample="(shared)",
    )
    if len(rivals):
        yield test(row["confidence_set_p"], f"For {case}, “{rivals['model'][0]}” scores better")


def _equals(p: float) -> str:
    return "< 0.001" if p < 0.001 else f"= {PRECISE(p)}"
