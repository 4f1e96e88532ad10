"""The briefing that a run ends with."""

import shlex
from collections.abc import Iterable

from orchestration.console.terminal import say
from warehouse.database import Database
from warehouse.report.doubts import HOW_TO_CLEAR
from warehouse.report.formats import counted, in_words, label, listed, unranked
from warehouse.report.front import trust
from warehouse.report.front.standing import bad_day
from warehouse.report.main.overview import why_no_results
from warehouse.report.subject import Subject, as_of
from warehouse.report.verdict import Verdict, users_models
from warehouse.studies.crash.change_words import ChangeAnswer
from warehouse.studies.crash.words import UNUSED_INDEX, CrashAnswer

ROUTINE_FLAGS = ("jump_reversal", "frozen_price", "long_gap", "cap_jump", "thin_day")
"""Any long history has these. They are summed up in one line, and not warned of one by one."""

# The days that this run is the first to have prices for, and the last day before them.
_NEW_DAYS = """
SELECT count(*) FILTER (date > known), known FROM market_index, (
    SELECT max(date) AS known FROM lineage
    WHERE table_name = 'prices' AND run_id < (SELECT max(run_id) FROM runs)
) GROUP BY known
"""


def show_briefing(database: Database) -> None:
    subject = as_of(database, None)
    if database.meta("data") == "simulated":
        say("SIMULATED DATA: these figures describe no real bank.", "bold yellow")
    if answer := subject.crash:
        say(answer.headline(), "bold")
        _say_each([answer.contributors(), answer.doubts(), answer.assumptions()])
    if change := subject.change:
        _say_each([_joined(change.headline(), change.main_causes())])
    has_figures = len(subject.cases) or database.value("FROM model_ranges LIMIT 1")
    say(bad_day(subject) if has_figures else why_no_results(subject))
    if watch := subject.watch:
        say(_joined(watch.headline(), watch.system()))
    _say_each([_news(subject)], "bold")
    say()
    _show_trust(subject)
    _say_each([*subject.doubts.warnings(), *trust.doubtful_data(subject)], "yellow")
    if subject.doubts.marks or subject.doubts.on_everyone:
        say(HOW_TO_CLEAR, "dim")
    _say_each([answer.coverage() if answer else None, _routine_flags(database)])
    _say_each([answer.unit_advice() if answer else None, _unused_index(subject)], "yellow")
    say("`srm report` writes the briefing, a page for each bank, and the evidence.", "dim")


def _show_trust(subject: Subject) -> None:
    verdict = Verdict.of(subject.db)
    if texts := trust.verdicts(subject, verdict):
        *first, last = texts
        _say_each([*first, _joined(last, verdict.tally() if len(verdict.tests) else None)])
    reason = subject.db.value("SELECT min(reason) FROM agreement WHERE date = ?", [subject.day])
    _say_each([_joined(trust.model_risk(subject), reason and unranked(reason))])
    for model in users_models(subject.db):
        own = Verdict.of(subject.db, model)
        say(f"{own.line()} See `srm report --model {shlex.quote(model)}`.", "bold")


def _news(subject: Subject) -> str | None:
    """What the days that this run has added did to the figures."""
    db = subject.db
    days, known = next(iter(db.query(_NEW_DAYS).rows()), (0, None))
    if not days or known >= subject.day:
        return None
    text = f"New in this run: {counted(days, 'trading day')}, up to {in_words(subject.day)}."
    is_told = subject.change and subject.change.before.day == known  # As since the last quarter.
    if subject.crash and not is_told and (before := CrashAnswer.up_to(db, known)):
        change = ChangeAnswer(before, subject.crash)
        return _joined(text, change.headline(), change.main_causes())
    return text


def _routine_flags(db: Database) -> str | None:
    flags = db.query(
        """SELECT flag, count(*) AS cases, max(date) FROM data_quality WHERE flag IN ?
        GROUP BY flag ORDER BY cases DESC, flag""",
        [list(ROUTINE_FLAGS)],
    ).rows()
    if not flags:
        return None
    kinds = listed([counted(cases, label(flag).lower()) for flag, cases, _ in flags])
    return f"Routine flags in `data_quality`: {kinds}. The latest is of {max(f[2] for f in flags)}."


def _unused_index(subject: Subject) -> str | None:
    is_unused = subject.settings["index"]["source"] != "external"
    return UNUSED_INDEX if is_unused and subject.db.value("FROM input_index LIMIT 1") else None


def _joined(*sentences: str | None) -> str:
    return " ".join(filter(None, sentences))


def _say_each(lines: Iterable[str | None], style: str = "") -> None:
    for line in filter(None, lines):
        say(line, style)
