"""How far the briefing can be trusted: the models' record, and the doubts about the data."""

from dataclasses import replace
from math import sqrt

from warehouse.records.holes import describe_holes, read_holes
from warehouse.report.blocks import Alert, Block, Lead, Note, Section, Text
from warehouse.report.formats import PERCENT, SHARE, counted, in_words, listed
from warehouse.report.front.standing import doubts_by_bank, one_day_figures
from warehouse.report.model_failures import model_failures
from warehouse.report.subject import Subject
from warehouse.report.verdict import Verdict, more_or_less, users_models

_MOST_NAMED = 3
_WORST_EPISODE = """
SELECT eve, last_date, realised_ratio FROM episode_scores JOIN validation_episodes USING (episode)
WHERE model = ? AND measure = 'mes' AND confidence = ? AND last_date <= ? AND event_days >= 5
    AND realised_ratio > 1.1
ORDER BY realised_ratio DESC LIMIT 1
"""
_WORST_BANKS = """
SELECT institution FROM bank_scores
WHERE model = ? AND measure = 'mes' AND confidence = ? AND status = 'ok' AND realised_ratio > 1.1
    AND realised < forecast - 0.004
ORDER BY realised - forecast LIMIT 3
"""


def warnings(subject: Subject, model: str | None = None) -> Section | None:
    """What the reader must know before any figure."""
    texts = [describe_holes(read_holes(subject.db)), *model_failures(subject.db, model)]
    doubts = subject.doubts
    if model is not None:
        doubts = replace(doubts, restated_models={model: doubts.restated_models.get(model, [])})
    texts += doubts.warnings(most=2)
    alerts = [Alert(text.replace("`", "")) for text in texts if text]
    return Section("", alerts) if alerts else None


def section(subject: Subject) -> Section | None:
    if subject.cases.is_empty() and not subject.crash:
        return None
    verdict = Verdict.of(subject.db)
    evidence = "validation" if verdict.first("mes") else "crash"
    blocks: list[Block] = [Lead(_in_brief(verdict)), *map(Text, verdicts(subject, verdict))]
    if text := " ".join(filter(None, [past_errors(verdict), worst_record(subject, verdict)])):
        blocks.append(Text(text))
    if len(verdict.tests):
        blocks.append(Text(_tally(verdict), ("See every test", evidence)))
    if spread := model_risk(subject):
        blocks.append(Text(spread, ("Model risk", "overview")))
    for model in users_models(subject.db):
        blocks.append(Text(Verdict.of(subject.db, model).line(), ("Every model", "validation")))
    notes = subject.db.query("FROM forecast_notes ORDER BY ALL").rows()
    blocks += [Text(f"The model “{model}”: {message}") for model, message in notes]
    doubts = doubtful_data(subject)
    opening = "No single bank's data is in doubt."
    if doubts:
        opening = f"The data of {counted(len(doubted(subject)), 'bank')} is in doubt, and marked *."
    blocks += [Text(opening, ("Data quality", "quality")), *map(Note, doubts)]
    return Section("How far can this be trusted?", blocks)


def _in_brief(verdict: Verdict) -> str:
    shown = {"lrmes": "The estimate of crash losses", "mes": "The one-day estimate"}
    parts = [
        f"{words} {verdict.conclusion(row)}."
        for measure, words in shown.items()
        if (row := verdict.first(measure))
    ]
    return " ".join(parts) or "These figures have not been tested against outcomes."


def verdicts(subject: Subject, verdict: Verdict) -> list[str]:
    """One for each figure on show: the loss in a crash, and the loss on a bad day."""
    texts = [verdict.on_crash()] if subject.crash else []
    if one_day := verdict.first("mes"):
        texts.append(verdict.on(one_day))
    return texts


def past_errors(verdict: Verdict) -> str | None:
    """The root of the mean squared error, and the record of the band of outcomes."""
    parts = [
        f"{write(sqrt(row['score'])).removesuffix('%')} points {when}"
        for measure, write, when in (
            ("lrmes", SHARE, "in a fall"),
            ("mes", PERCENT, "on a bad day"),
        )
        if (row := verdict.first(measure)) and row["score"]
    ]
    if not parts:
        return None
    text = f"In percent of its value, a single bank's loss was typically off by {listed(parts)}."
    if (row := verdict.first("lrmes")) and row["band_coverage"] is not None:
        held = SHARE(row["band_coverage"])
        text += f" The range that should hold four outcomes in five held {held} of them."
    return text


def worst_record(subject: Subject, verdict: Verdict) -> str | None:
    """The episode and the banks in which MES fell furthest short, if by over a tenth."""
    if not (row := verdict.first("mes")):
        return None
    case, parts = [verdict.model, row["confidence"]], []
    for eve, last, ratio in subject.db.query(_WORST_EPISODE, [*case, subject.day]).rows():
        parts.append(
            f"from {eve:%B %Y} to {last:%B %Y}, when banks lost {more_or_less(ratio)} forecast"
        )
    if banks := subject.names.each(subject.db.query(_WORST_BANKS, case)["institution"]):
        parts.append(f"for {listed(banks)}")
    return f"MES fell furthest short {', and '.join(parts)}." if parts else None


def doubted(subject: Subject) -> dict[str, list[str]]:
    """`doubts_by_bank` with those of the banks on show first: by MES, and then by shortfall.

    Those with a doubtful value come before the others, as an old balance sheet is named elsewhere.
    """
    doubts, figures = doubts_by_bank(subject), one_day_figures(subject)
    order = figures.head(_MOST_NAMED)["institution"].to_list()
    by_shortfall = subject.crash.banks["institution"].to_list() if subject.crash else []
    order += sorted(by_shortfall, key=lambda code: code not in subject.doubts.marks)
    return {code: doubts[code] for code in [*order, *doubts] if code in doubts}


def doubtful_data(subject: Subject) -> list[str]:
    """A sentence on each of the first few banks in doubt, and one on the others."""
    doubts, names = doubted(subject), subject.names
    texts = [f"* {names[code]}: {doubts[code][0]}" for code in list(doubts)[:_MOST_NAMED]]
    if others := names.each(list(doubts)[_MOST_NAMED:]):
        texts.append(f"* There are doubts about the data of {listed(others)} too.")
    return texts


def _tally(verdict: Verdict) -> str:
    text = verdict.tally()
    if verdict.first("var"):
        text += " VaR (value at risk) and CoVaR are other one-day figures, not used above."
    return text


def model_risk(subject: Subject) -> str | None:
    today = subject.on_day("daily_spread").filter(measure="mes").drop_nulls("median_spread")
    if today.is_empty():
        return None
    return (
        f"The choice of model matters: on {in_words(subject.day)}, the highest and lowest of "
        f"{counted(subject.variants, 'standard model')} of a typical bank's MES differ by "
        f"{SHARE(today['median_spread'][0])} of their mean."
    )
