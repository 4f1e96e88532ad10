"""The first page: how risky each bank is, how sure that is, and how the models did in a crisis."""

import math
import statistics
from datetime import timedelta
from functools import partial
from typing import Any

import polars as pl

from srm_core.charts import colours
from warehouse.report import verdict
from warehouse.report.blocks import (
    CASE,
    Alert,
    Block,
    Columns,
    Finding,
    Lines,
    Section,
    Span,
    Table,
    Text,
)
from warehouse.report.formats import (
    COUNT,
    PERCENT,
    RETURN,
    SHARE,
    bucket,
    in_words,
    label,
    listed,
)
from warehouse.report.main.bank import RETURN_AXIS
from warehouse.report.main.ranking import described
from warehouse.report.model_failures import model_failures
from warehouse.report.subject import Subject

Row = dict[str, Any]

_MEANINGS = {
    "mes": "That is its expected return tomorrow, if the market has one of its worst {} of days.",
    "delta_covar": "That is how the market's VaR changes when it has one of its worst {} of days.",
}
_RECOMMENDED, _VARIANTS, _REALISED = (
    "Recommended",
    "The variants' mean and range",
    "Realised on a tail day",
)


def section(subject: Subject) -> Section | None:
    today = subject.db.query(
        """FROM recommended_ranges LEFT JOIN input_institutions USING (institution)
        WHERE date = ? AND measure IN ('mes', 'delta_covar')
        ORDER BY measure DESC, confidence, rank, institution""",
        [subject.day],
    )
    if not today["value"].count():
        return None
    own = subject.settings["validation"]
    scores = verdict.evidence(subject.db)
    rejected = verdict.rejection(scores, own["significance"])
    cases = today.group_by(CASE, maintain_order=True).agg(pl.struct(pl.all()).alias("banks"))
    notes = subject.db.query("FROM forecast_notes ORDER BY ALL").rows()
    blocks: list[Block] = [Alert(rejected)] if rejected else []
    blocks += [
        Finding("How risky is each bank today?", cases, _riskiest),
        Finding("How sure is that?", cases, partial(_sureness, own["interval"])),
        Finding(
            "How did the models do when it mattered?", cases, partial(_record, subject, scores)
        ),
        _banks(today, own["interval"], subject.settings["estimation"]["returns"]),
        _crisis(subject),
        *(Text(f"Your model “{model}”: {message}") for model, message in notes),
        *map(Text, model_failures(subject.db)),
    ]
    return Section("What to believe", blocks)


def _riskiest(row: Row) -> tuple[str, str]:
    banks = [bank for bank in row["banks"] if bank["value"] is not None]
    lacking = [bank["institution"] for bank in row["banks"] if bank["value"] is None]
    if not banks:
        return "No figure", "The history is too short for this confidence level."
    first, *others = banks
    meaning = _MEANINGS[row["measure"]].format(label(round(1 - row["confidence"], 10)))
    text = f"It ranks first. {meaning}"
    if others:
        following = [f"{b['institution']} ({PERCENT(b['value'])})" for b in others[:2]]
        middle = PERCENT(_median([bank["value"] for bank in banks]))
        text += f" Next: {listed(following)}. The median bank is at {middle}."
    if lacking:
        text += f" There is no figure for {listed(lacking, 3)}."
    return f"{first['institution']}, {PERCENT(first['value'])}", text


def _sureness(level: float, row: Row) -> tuple[str, str]:
    banks = [bank for bank in row["banks"] if bank["value"]]
    if not banks:
        return "Unknown", "There is no figure."

    def width(low: str, high: str) -> float:
        return _median([(b[high] - b[low]) / abs(b["value"]) for b in banks if b[low] is not None])

    text = (
        f"That is the median bank's {label(level)} interval for estimation error. All models "
        f"together span {SHARE(width('minimum', 'maximum'))} of its figure"
    )
    if tested := [bank["evidence_date"] for bank in banks if bank["evidence_date"]]:
        span = SHARE(width("surviving_minimum", "surviving_maximum"))
        text += f", and those that had not been ruled out by {in_words(tested[0])} span {span}."
    else:
        text += ", and none could be tested."
    return f"±{SHARE(width('lower', 'upper') / 2)}", text


def _record(subject: Subject, scores: pl.DataFrame, row: Row) -> tuple[str, str]:
    if row["measure"] != "mes":
        return "Untestable", (
            "ΔCoVaR is about days on which a bank is just at its VaR, and there are almost none. "
            "The same model's MES, VaR and CoVaR are tested: see “Evidence”."
        )
    fewest = subject.settings["validation"]["min_tail_days"]
    return verdict.record(scores, row["confidence"], fewest)


def _banks(today: pl.DataFrame, level: float, kind: str) -> Table:
    def between(low: str, high: str) -> pl.Series:
        return pl.Series([verdict.between(*ends) for ends in today.select(low, high).rows()])

    frame = today.with_columns(
        interval=between("lower", "upper"),
        surviving=between("surviving_minimum", "surviving_maximum"),
        all=between("minimum", "maximum"),
        band="value",
        bucket=pl.Series(
            [None if b is None else bucket(b) for b in today["bucket"]], dtype=pl.String
        ),
        reason=pl.when(pl.col("status") != "ok").then("status"),
    )
    columns: Columns = {
        "rank": ("Rank", COUNT),
        "institution": "Bank",
        **{column: text for column, text in described(frame).items() if column == "name"},
        "value": ("Recommended", RETURN),
        "bucket": "Bucket",
        "interval": f"{label(level)} interval",
        "surviving": "Models not ruled out",
        "all": "All models",
        "band": ("Within all models", Span("minimum", "maximum")),
        **({"reason": "Why none"} if frame["reason"].count() else {}),
    }
    return Table(
        "The figure to believe, for each bank",
        frame,
        columns,
        by=CASE,
        searchable=True,
        note=f"One-day {kind} returns, so losses are negative. B0 is the safest bucket. The "
        "interval is for estimation error, and does not allow for the model being the wrong one.",
    )


def _crisis(subject: Subject) -> Lines:
    """Each episode with half a year before and a year after it, the deepest first."""
    episodes = subject.db.query(
        "FROM validation_episodes WHERE last_date <= ? ORDER BY market_return", [subject.day]
    )
    windows = episodes.select(
        "episode", first=pl.col("eve") - timedelta(183), last=pl.col("last_date") + timedelta(365)
    )
    paths = subject.db.query("FROM forecast_paths ORDER BY confidence, date")
    shown = windows.join(paths, how="cross", maintain_order="left_right").filter(
        pl.col("date").is_between("first", "last")
    )
    if shown.is_empty():
        recent = pl.col("date") > subject.day - timedelta(3 * 365)
        shown = paths.filter(recent).with_columns(episode=pl.lit("The last three years"))
    key, none = ["episode", "confidence", "date"], pl.lit(None, pl.Float64)
    parts = (
        shown.select(*key, series=pl.lit(name), value=value, low=low, high=high)
        for name, value, low, high in (
            (_VARIANTS, "variants_mean", "variants_minimum", "variants_maximum"),
            (_RECOMMENDED, "recommended", none, none),
            (_REALISED, "realised", none, none),
        )
    )
    return Lines(
        "MES forecasts against realised losses, through a crisis",
        pl.concat(parts).drop_nulls("value"),
        y="value",
        low="low",
        high="high",
        axis=RETURN_AXIS,
        series="series",
        colours={
            _VARIANTS: colours.NOISE,
            _RECOMMENDED: colours.MEANINGS["mes"],
            _REALISED: colours.LOSS,
        },
        points=[_REALISED],
        by=("episode", "confidence"),
        note="Means over banks. Each forecast was made the evening before. A dot is a day on which "
        "the market fell to its VaR or below: a right model runs through the dots.",
    )


def _median(values: list[float]) -> float:
    return statistics.median(values) if values else math.nan
