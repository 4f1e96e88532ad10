"""A validation report on one model: the verdict first, and then its evidence."""

import json
from collections.abc import Iterator

import polars as pl

from srm_core.charts import colours
from warehouse.errors import UserError
from warehouse.report import model_outcomes
from warehouse.report.blocks import (
    CASE,
    Alert,
    Axis,
    Block,
    Columns,
    Lead,
    Lines,
    Section,
    Table,
    Text,
)
from warehouse.report.formats import COUNT, NUMBER, PRECISE, counted, in_words, label, listed
from warehouse.report.front.trust import past_errors, warnings, worst_record
from warehouse.report.main.provenance import origin
from warehouse.report.subject import Subject
from warehouse.report.verdict import (
    FIGURES,
    ORDER,
    RECOMMENDED,
    Verdict,
    figure_of,
    more_or_less,
    tests_table,
    users_models,
)
from warehouse.studies.validation.report import BANK_COLUMNS, judged

_RIVALS = {
    RECOMMENDED: "The recommended model",
    "variants_mean": "The mean of the standard variants",
    "crash/dcc_beta": "The usual GARCH-DCC beta",
    "crash/beta_one": "Naive: every bank falls like the market",
}
_EXTENT = f"""
FROM (
    SELECT measure, confidence, min(date) AS first, max(date) AS last, count(*) AS forecasts,
        count(DISTINCT institution) AS banks
    FROM model_forecasts WHERE model = ? AND measure <> 'market_var' GROUP BY ALL
) {ORDER}
"""
_LAST_CALL = """
SELECT arg_max(version, date), printf('%x', arg_max(fingerprint, date))
FROM class_calls WHERE model = ?
"""
_YEARS = """
SELECT measure, confidence, max(date) AS date,
    CASE WHEN measure = 'mes' THEN
        sum(realised * events) / nullif(sum(forecast * events) FILTER (realised IS NOT NULL), 0)
        ELSE sum(violations) / nullif(sum(events) * (1 - confidence), 0)
    END AS ratio
FROM daily_scores WHERE model = $1 AND sample IN ($1, '(shared)')
GROUP BY measure, confidence, year(daily_scores.date)
ORDER BY measure <> 'mes', measure DESC, confidence, 3
"""


def sections(subject: Subject, model: str) -> dict[str, Section]:
    db = subject.db
    verdict, extent = Verdict.of(db, model), db.query(_EXTENT, [model])
    if extent.is_empty() and model not in (own := users_models(db)):
        known = listed([*own, RECOMMENDED, "any other model in model_forecasts"], most=20)
        raise UserError(f"--model {model}: there is no such model. There are {known}.")
    outcomes = model_outcomes.read(subject, model)
    found = {
        "verdict": Section("Verdict", [*_verdict(subject, verdict)]),
        "tested": Section("What was tested", [*_tested(subject, model, extent)]),
        "calibration": Section(
            "Calibration", [tests_table(verdict), *model_outcomes.traffic_lights(outcomes)]
        ),
        "comparison": Section(
            "Comparison", [*_comparison(verdict), *model_outcomes.naive(outcomes)]
        ),
        "by_bank": Section("Banks and episodes", [*_parts(subject, verdict)]),
        "stability": Section("Stability", [*_stability(subject, verdict)]),
        "untested": Section("Not tested", [*map(Text, _untested(subject, verdict, extent))]),
    }
    return {name: section for name, section in found.items() if _has_content(section)}


def _has_content(section: Section) -> bool:
    return any(isinstance(b, Text) or len(getattr(b, "frame", ())) for b in section.blocks)


def _verdict(subject: Subject, verdict: Verdict) -> Iterator[Block]:
    yield Lead(verdict.line())
    if general := warnings(subject, verdict.model):
        yield from general.blocks
    notes = subject.db.query("FROM forecast_notes WHERE model = ? ORDER BY ALL", [verdict.model])
    yield from map(Alert, notes["message"])
    yield from (Text(verdict.on(row)) for row in verdict.own)
    yield from map(Text, filter(None, [past_errors(verdict), worst_record(subject, verdict)]))


def _tested(subject: Subject, model: str, extent: pl.DataFrame) -> Iterator[Block]:
    db, settings = subject.db, subject.settings
    entry = next((own for own in settings.get("models", []) if own["name"] == model), None)
    source = "It is built into srm."
    if entry:
        version, stamp = db.query(_LAST_CALL, [model]).row(0)
        source = (
            f"It is the class {entry['object']}, version {version or 'unstated'}, with the options "
            f"{json.dumps(entry['options'])}. On each day it was given only the past. Its code, "
            f"options and data have the fingerprint {stamp}, which any change would alter."
        )
    elif model in users_models(db):
        source = (
            "Its forecasts were supplied in a file, whose hash below is its version. That they "
            "were made without later data is taken on trust."
        )
    market = (
        "the supplied index" if settings["index"].get("source") == "external" else "their own index"
    )
    yield Text(
        f"{source} Forecasts are set against the banks' returns, and the market is {market}."
    )
    columns: Columns = {"measure": "Measure", "confidence": "Confidence", "banks": "Banks"}
    dates = {"first": "First forecast", "last": "Last forecast", "forecasts": "Forecasts"}
    yield Table("Its forecasts", extent, {**columns, **dates})
    yield from origin(subject)


def _comparison(verdict: Verdict) -> Iterator[Block]:
    scores, case = verdict.scores, ["measure", "confidence", "horizon"]
    own = scores.filter(model=verdict.model).select(*case, own_ratio="score_ratio", own="sample")
    rows = scores.filter(pl.col("model").is_in([verdict.model, *_RIVALS])).join(
        own, case, nulls_equal=True, maintain_order="left"
    )
    findings = [
        f"Its {figure_of(row)} has {more_or_less(row['own_ratio'] / row['score_ratio'], 'error')} "
        "the recommended one."
        for row in rows.filter(model=RECOMMENDED)
        .drop_nulls(["own_ratio", "score_ratio"])
        .to_dicts()
        if row["own"] == row["sample"] and verdict.model != RECOMMENDED
    ]
    if findings:
        yield Text(" ".join(findings))
    yield Table(
        "Beside the built-in models",
        rows.with_columns(
            pl.col("model").replace(_RIVALS),
            figure=pl.Series([figure_of(row) for row in rows.to_dicts()], dtype=pl.String),
            ratio=pl.coalesce("realised_ratio", "violation_ratio"),
        ),
        {
            "figure": "Figure",
            "model": "Model",
            "bank_days": "Bank-days",
            "ratio": ("Realised over forecast", NUMBER),
            "score_ratio": ("Error", NUMBER),
            "weighted_score_ratio": ("Error, calm and wild days alike", NUMBER),
            "dm_p": ("p-value: as accurate as the recommended", PRECISE),
            "in_confidence_set": "In the confidence set",
        },
        groups=["figure"],
        note="Lower is better. Errors are relative to a benchmark on the same bank-days: the DCC "
        "beta for LRMES, the variants' mean for MES, and the recommended model for VaR and CoVaR.",
    )


def _parts(subject: Subject, verdict: Verdict) -> Iterator[Block]:
    db, model = subject.db, verdict.model
    episodes = db.query(
        f"""FROM episode_scores JOIN validation_episodes USING (episode)
        WHERE model = ? AND last_date <= ? {ORDER}, eve""",
        [model, subject.day],
    )
    yield Table(
        "In each episode",
        episodes.with_columns(ratio=pl.coalesce("realised_ratio", "violation_ratio")),
        {
            "episode": "Episode",
            "event_days": ("Days tested", COUNT),
            "ratio": ("Realised over forecast", NUMBER),
            "weighted_score_ratio": ("Error, over the benchmark's", NUMBER),
        },
        by=CASE,
        note="Episodes are chosen for their losses, so a level is not tested within one.",
    )
    banks = db.query(f"FROM bank_scores WHERE model = ? {ORDER}, p_value, institution", [model])
    note = "Among many banks, one in 20 fails each test by chance."
    yield Table(
        "Bank by bank", judged(db, banks), BANK_COLUMNS, by=CASE, searchable=True, note=note
    )


def _stability(subject: Subject, verdict: Verdict) -> Iterator[Block]:
    cases = [row for row in verdict.own if row["measure"] != "lrmes"]
    if not cases:
        return
    years = subject.db.query(_YEARS, [verdict.model])
    first = years.filter(measure=cases[0]["measure"], confidence=cases[0]["confidence"])
    if len(known := first.drop_nulls("ratio").sort("ratio")) > 1:
        low, high = (f"{NUMBER(r['ratio'])} in {r['date'].year}" for r in known[[0, -1]].to_dicts())
        yield Text(
            f"Year by year, outcomes over its {figure_of(cases[0])} ran from {low} to {high}, "
            "where 1 is right. One year has few tail days, so some of that is chance."
        )
    yield Lines(
        "Realised over forecast, in each year",
        years,
        y="ratio",
        axis=Axis("Above 1, it understates risk", NUMBER, zero=True, reference=1),
        by=CASE,
        half=True,
    )
    yield Lines(
        "Its error as known at each month end",
        subject.db.query(
            f"FROM score_history WHERE model = ? AND status = 'ok' {ORDER}, date", [verdict.model]
        ),
        y="weighted_score_ratio",
        axis=Axis("Error, over the benchmark's", NUMBER, zero=True, reference=1),
        colour=colours.INK,
        by=CASE,
        half=True,
    )


def _untested(subject: Subject, verdict: Verdict, extent: pl.DataFrame) -> Iterator[str]:
    tested = {(row["measure"], row["confidence"]) for row in verdict.own}
    for row in verdict.own:
        if row["status"] != "ok":
            yield f"Its {figure_of(row)} has met too few events for a test. That is no pass."
    for measure, confidence in extent.select(CASE).rows():
        figure = label(measure) + (f" at {label(confidence)}" if confidence else "")
        if measure == "delta_covar":
            yield f"{figure} cannot be tested: almost no day has a bank just at its VaR."
        elif measure == "lrmes" and (measure, None) not in tested:
            yield "Its LRMES has met no large fall, or the study “crash” has not run."
        elif (measure, confidence) not in tested:
            yield f"Its {figure} is not scored, as no built-in figure covers the same days."
    if absent := [label(measure) for measure in FIGURES if measure not in extent["measure"]]:
        yield f"It gives no {listed(absent).replace(' and ', ' or ')}."
    banks = subject.db.query(
        """SELECT DISTINCT institution FROM prices
        EXCEPT SELECT institution FROM model_forecasts WHERE model = ? ORDER BY 1""",
        [verdict.model],
    )["institution"]
    if len(banks):
        names = listed(subject.names.each(banks))
        yield f"It has no forecast for {counted(len(banks), 'bank')}: {names}."
    if subject.is_past:
        yield f"The tests of single banks are not kept as they stood on {in_words(subject.day)}."
    yield (
        "These tests set forecasts against share prices. They say nothing of the model's code, its "
        "documentation or its use, nor of markets unlike those in this history."
    )
