"""What the commands that answer from the study `crash` share."""

from datetime import date

from orchestration.console.terminal import say
from warehouse.database import Database
from warehouse.errors import UserError
from warehouse.studies.crash.words import CrashAnswer

_LONGEST_CLOSURE = 7  # Calendar days. A later date is past the results, not a holiday.


def crash_answer(db: Database, day: date | None) -> CrashAnswer:
    if not (latest := CrashAnswer.up_to(db)):
        raise UserError(
            "The study `crash` has not run. Use `srm run --study crash`, and add it to `studies` "
            "in srm.toml if that lists others."
        )
    answer = CrashAnswer.up_to(db, day)
    if not answer or (day and (day - answer.day).days > _LONGEST_CLOSURE):
        first = db.value("SELECT min(date) FROM crash_totals")
        raise UserError(f"There are no results for {day}. They run from {first} to {latest.day}.")
    return answer


def warn_if_simulated(db: Database) -> None:
    if db.meta("data") == "simulated":
        say("SIMULATED DATA: these figures describe no real bank.", "bold yellow")
