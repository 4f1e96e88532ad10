"""The warnings and the briefing that a run ends with."""

import shlex
from collections.abc import Iterable

from assets.checks import DELIVERY
from orchestration.console.terminal import say, warn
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
from warehouse.tables.quality import FLAGS

_ROUTINE_FLAGS = ("jump_reversal", "frozen_price", "long_gap", "cap_jump", "thin_day")
"""Any long history has these. They are summed up in one line, and not warned of one by one."""
_ODD_VALUES = ("extreme_move", "extreme_amount", "unadjusted_split", "copied_values", "stale_price")
"""These concern single values, which the briefing names if they bear on its figures."""

# This run's failed checks, and whether the last run that published said the same.
_FAULTS = """
SELECT name, detail, detail IN (
    SELECT detail FROM checks WHERE name = own.name AND run_id =
        (SELECT max(run_id) FROM runs WHERE run_id < $1 AND status = 'succeeded')
) FROM checks AS own WHERE run_id = $1 AND NOT passed ORDER BY rowid
"""

# The days that this run is the first to have prices for, and the last day before them.
_NEW_DAYS = """
SELECT count(*) FILTER (date > known), known FROM market_index, (
    SELECT max(date) AS known FROM lineage
    WHERE table_name = 'prices' AND run_id < (SELECT max(run_id) FROM runs)
) GROUP BY known
"""


def warn_of_checks(db: Database, run_id: int) -> None:
    """A finding about the data's history is told when it is new, and not again each night."""
    faults = {
        name: detail
        for name, detail, is_known in db.query(_FAULTS, [run_id]).rows()
        if name not in (DELIVERY, *_ROUTINE_FLAGS)
        and not (is_known and name in (*FLAGS, "share_count_moves"))
    }
    if len(odd := [name for name in faults if name in _ODD_VALUES]) > 2:
        whose = "SELECT institution FROM data_quality WHERE flag = ? ORDER BY date DESC, 1"
        kinds = []
        for flag in odd:
            names = db.query(whose, [flag])["institution"].unique(maintain_order=True)
            kinds.append(f"{flag} for {listed(names.to_list(), 3)}")
            del faults[flag]
        faults["data_quality"] = f"{'; '.join(kinds)}. `srm status` says more."
    for name, detail in faults.items():
        warn(f"{name}: {detail}")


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
    _say_each([answer.coverage() if answer else None, _flags(database)])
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


def _flags(db: Database) -> str | None:
    flags = db.query("SELECT flag, count(*) FROM data_quality GROUP BY 1 ORDER BY 2 DESC, 1").rows()
    routine = [counted(n, label(flag).lower()) for flag, n in flags if flag in _ROUTINE_FLAGS]
    others = sum(n for flag, n in flags if flag not in _ROUTINE_FLAGS)
    parts = []
    if others:
        parts.append(f"{others:,} worth a look, which `srm status` describes")
    if routine:
        parts.append(f"routine ones are {listed(routine)}")
    return f"Flags in `data_quality`: {'; '.join(parts)}." if parts else None


def _unused_index(subject: Subject) -> str | None:
    is_unused = subject.settings["index"]["source"] != "external"
    return UNUSED_INDEX if is_unused and subject.db.value("FROM input_index LIMIT 1") else None


def _joined(*sentences: str | None) -> str:
    return " ".join(filter(None, sentences))


def _say_each(lines: Iterable[str | None], style: str = "") -> None:
    for line in filter(None, lines):
        say(line, style)
