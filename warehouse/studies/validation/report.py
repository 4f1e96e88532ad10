"""The evidence on every model, and whether the rankings foresaw the crises."""

from datetime import date, timedelta
from functools import partial
from typing import Any

import polars as pl

from srm_core.charts import colours
from warehouse.database import Database
from warehouse.models import VARIANTS, is_variant
from warehouse.records.audit import last_settings
from warehouse.report import verdict
from warehouse.report.blocks import (
    CASE,
    Axis,
    Block,
    Columns,
    Heading,
    Intervals,
    Lines,
    Note,
    Section,
    Sentences,
    Table,
    Text,
)
from warehouse.report.formats import COUNT, NUMBER, PRECISE, RETURN, Format, in_words, label, listed
from warehouse.report.returns import from_modelled

Row = dict[str, Any]

_NO_VARIANT = f"NOT {is_variant()}"
_RATIO = {"ratio": ("Realised over forecast", NUMBER)}
_TESTS: Columns = {
    "weighted_score_ratio": ("Error, calm and wild days alike", NUMBER),
    "p_value": ("p-value: right on average", PRECISE),
    "independence_p": ("p-value: no runs", PRECISE),
    "outcome": "Each test taken alone",
}
BANK_COLUMNS: Columns = {
    "institution": "Bank",
    "event_days": ("Days tested", COUNT),
    **_RATIO,
    **_TESTS,
}
_RECOMMENDED, _VARIANTS = "Recommended", "The variants' mean and range"
_REALISED = "Realised on a tail day"


def section(db: Database, day: date) -> Section | None:
    scores = verdict.evidence(db)
    if scores.is_empty():
        return None
    own = verdict.Verdict.of(db)
    rows = [row for row in own.own if row["measure"] != "lrmes"]
    blocks: list[Block] = [
        *(Text(own.on(row)) for row in rows),
        verdict.tests_table(own, ["mes", "var", "covar"]),
        Note(
            "Each forecast is set against the next day's outcome. MES is scored on the market's "
            "tail days, which one forecast of its VaR picks for all models. ΔCoVaR cannot be "
            "tested: almost no day has a bank just at its VaR."
        ),
        _crisis(db, day),
        Heading("The other models"),
        Sentences(scores.filter(model="recommended", measure="mes"), partial(_lead, scores), by=()),
        _models(judged(db, scores)),
        _history(db),
        _episodes(db, day),
        _banks(db),
        _referee(db),
    ]
    return Section("The one-day figures, tested", blocks + _foresight(db, day))


def judged(db: Database, scores: pl.DataFrame) -> pl.DataFrame:
    significance = last_settings(db)["validation"]["significance"] if len(scores) else 0
    worse, off = ~pl.col("in_confidence_set"), ~pl.col("calibrated")
    outcome = (
        pl.when(pl.col("status") != "ok")
        .then(pl.lit("Too few to tell"))
        .when(worse & off)
        .then(pl.lit("Fails both"))
        .when(worse)
        .then(pl.lit("Worse than the best"))
        .when(off)
        .then(pl.lit("Wrong on average"))
        .when(pl.col("independence_p") < significance)
        .then(pl.lit("Violations in runs"))
        .otherwise(pl.lit("Not rejected"))
    )
    return scores.with_columns(
        outcome=outcome, ratio=pl.coalesce("realised_ratio", "violation_ratio")
    )


def _lead(scores: pl.DataFrame, own: Row) -> str | None:
    case = scores.filter(measure="mes", confidence=own["confidence"], status="ok")
    variants = case.filter(pl.col("model").str.contains(f"^{VARIANTS.name}"))
    if own["score_ratio"] is None or variants.is_empty():
        return None
    return (
        f"At {label(own['confidence'])}, the recommended MES has "
        f"{verdict.more_or_less(own['score_ratio'], 'squared error')} the variants' mean, and "
        f"outcomes rule out {(~variants['in_confidence_set']).sum()} of the {len(variants)} "
        "variants."
    )


def _crisis(db: Database, day: date) -> Lines:
    """Each episode with half a year before and a year after it, the deepest first."""
    episodes = db.query(
        "FROM validation_episodes WHERE last_date <= ? ORDER BY market_return", [day]
    )
    windows = episodes.select(
        "episode", first=pl.col("eve") - timedelta(183), last=pl.col("last_date") + timedelta(365)
    )
    paths = db.query("FROM forecast_paths ORDER BY confidence, date")
    shown = windows.join(paths, how="cross", maintain_order="left_right").filter(
        pl.col("date").is_between("first", "last")
    )
    if shown.is_empty():
        recent = pl.col("date") > day - timedelta(3 * 365)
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
        from_modelled(db, pl.concat(parts).drop_nulls("value"), "value", "low", "high"),
        y="value",
        low="low",
        high="high",
        axis=Axis("One-day return, % (losses negative)", RETURN),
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


def _models(scores: pl.DataFrame) -> Table:
    columns: Columns = {
        "model": "Model",
        "bank_days": ("Bank-days", COUNT),
        "event_days": ("Days tested", COUNT),
        **_RATIO,
        "score_ratio": ("Error", NUMBER),
        **{name: entry for name, entry in _TESTS.items() if name != "outcome"},
        "lexicographic": "On its own VaR",
        "confidence_set_p": ("p-value: among the best", PRECISE),
        "outcome": "Each test taken alone",
    }
    return Table(
        "Every model, best first",
        scores,
        columns,
        by=CASE,
        searchable=True,
        note="Errors are relative to the variants' mean (for VaR and CoVaR, to the recommended "
        "model) on the same bank-days, and lower is better. For VaR and CoVaR, “realised over "
        "forecast” counts violations. A model that is worse than the best is outside the "
        "confidence set: one that is steadily a little worse can be, while an erratic one is not. "
        "The tail days come from the market model of fhs and beta, which favours those two; “on "
        "its own VaR” compares each model with the recommended one on its own tail days.",
    )


def _history(db: Database) -> Lines:
    frame = db.query(
        f"""SELECT date, confidence, model, weighted_score_ratio FROM score_history
        WHERE measure = 'mes' AND status = 'ok' AND model <> 'variants_mean' AND {_NO_VARIANT}
        ORDER BY confidence, model <> 'recommended', model, date"""
    )
    return Lines(
        "The error of MES as it was known at each month end",
        frame,
        y="weighted_score_ratio",
        axis=Axis("Error, over the variants' mean's", NUMBER, zero=True, reference=1),
        series="model",
        colours={"recommended": colours.MEANINGS["mes"]},
        by=("confidence",),
        note="Each point uses all outcomes up to its date. "
        "Below 1 is better than the variants' mean.",
    )


def _episodes(db: Database, day: date) -> Table:
    frame = db.query(
        f"""FROM episode_scores JOIN validation_episodes USING (episode)
        WHERE last_date <= ? AND measure = 'mes' AND {_NO_VARIANT}
        ORDER BY confidence, eve, episode, model <> 'recommended', model""",
        [day],
    )
    frame = from_modelled(db, frame, "realised", "forecast")
    columns: Columns = {
        "episode": "Episode",
        "model": "Model",
        "event_days": ("Tail days", COUNT),
        "realised": ("Realised", RETURN),
        "forecast": ("Forecast", RETURN),
        "weighted_score_ratio": _TESTS["weighted_score_ratio"],
        "outcome": "Comparison",
    }
    return Table(
        "MES in each episode", judged(db, frame), columns, by=("confidence",), groups=["episode"]
    )


def _banks(db: Database) -> Table:
    frame = db.query(
        f"FROM bank_scores WHERE model = 'recommended' {verdict.ORDER}, p_value, institution"
    )
    until = f" up to {in_words(frame['evidence_date'][0])}" if len(frame) else ""
    return Table(
        "The recommended model, bank by bank",
        judged(db, frame),
        BANK_COLUMNS,
        by=CASE,
        searchable=True,
        note=f"Outcomes{until}. Among many banks, a few are rejected by chance.",
    )


def _referee(db: Database) -> Table:
    return Table(
        "Did the market's own VaR hold?",
        db.query("FROM referee_tests ORDER BY confidence"),
        {
            "confidence": "Confidence",
            "days": "Days",
            "violations": "Tail days",
            "violation_ratio": ("Over those expected", NUMBER),
            "p_value": ("p-value: right on average", Format(".3f", missing="Too few")),
            "independence_p": ("p-value: no runs", PRECISE),
        },
    )


def _foresight(db: Database, day: date) -> list[Block]:
    frame = db.query(
        """FROM foresight JOIN validation_episodes USING (episode)
        WHERE last_date <= ? AND status = 'ok'
            AND (measure <> 'mes' OR model NOT IN ('fhs', 'beta'))
        ORDER BY market_return, episode, correlation DESC, measure, model""",
        [day],
    )
    if frame.is_empty():
        return []
    names = [_ranking(*row) for row in frame.select("measure", "model", "naive").rows()]
    kind = pl.when("naive").then(pl.lit("Naive rival")).otherwise(pl.lit("Systemic risk measure"))
    frame = frame.with_columns(ranking=pl.Series(names), kind=kind)
    episodes = frame.group_by("episode", maintain_order=True).agg(pl.struct(pl.all()).alias("rows"))
    return [
        Heading("Did the ranking foresee the crisis?"),
        Sentences(episodes, _foreseen, by=()),
        Intervals(
            "Rank correlation of risk on the eve with the loss that followed",
            frame,
            category="ranking",
            value="correlation",
            low="lower",
            high="upper",
            series="kind",
            colours={
                "Naive rival": colours.NOISE,
                "Systemic risk measure": colours.MEANINGS["mes"],
            },
            axis=Axis("Rank correlation; 1 is perfect foresight", NUMBER, reference=0),
            by=("episode",),
            note="A measure earns its keep only if it beats the naive rivals. Bars are intervals, "
            "and where they overlap the order may be chance. Episodes are chosen with hindsight.",
        ),
    ]


def _ranking(measure: str, model: str, naive: bool) -> str:
    if naive:
        return "Own volatility" if measure == "volatility" else label(measure)
    source = "the variants' mean" if model == "variants_mean" else model
    return f"{'LRMES' if measure == 'lrmes' else label(measure)}, {source}"


def _foreseen(episode: Row) -> str:
    rows = episode["rows"]
    own = next((r for r in rows if (r["measure"], r["model"]) == ("mes", "recommended")), None)
    if own is None:
        return ""
    better = [
        r["ranking"].lower()
        for r in rows
        if r["naive"] and r["correlation"] > own["correlation"] + 1e-9
    ]
    result = f"lost to {listed(better)}" if better else "lost to no naive rival"
    return f"In “{episode['episode']}”, MES ({NUMBER(own['correlation'])}) {result}."
