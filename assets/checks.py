"""Checks on the working database. A failed error blocks publishing; a warning does not."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np
import polars as pl

from assets.engine.session import Session
from assets.project import Project
from srm_core.judging.rules import summarise
from warehouse.database import within
from warehouse.errors import RunError
from warehouse.judging.deliveries import latest_plausible, utc_today
from warehouse.records import ledger
from warehouse.report.formats import counted
from warehouse.report.model_failures import model_failures
from warehouse.schema import Table, identifier
from warehouse.storage import catalog, packing
from warehouse.tables.audit import CHECKS
from warehouse.tables.inputs import INPUT_TABLES
from warehouse.tables.quality import DATA_QUALITY, FLAGS

DELIVERY = "delivery"
_ROWS_AT_ONCE, _PACKED_ROWS_AT_ONCE = 1_000_000, 40_000
_FEED_LAG = 4
"""Trading days by which a daily feed may end before the prices, as over its own holidays."""


@dataclass(frozen=True)
class Check:
    name: str
    description: str
    blocking: bool
    find_fault: Callable[[Session], str | None]


@dataclass(frozen=True)
class Outcome:
    check: Check
    fault: str | None


def run_checks(session: Session) -> list[Outcome]:
    """Run and record every check. Rows that have passed once are not read again."""
    outcomes = [Outcome(check, check.find_fault(session)) for check in all_checks()]
    rows = [
        {
            "run_id": session.run_id,
            "name": outcome.check.name,
            "severity": "error" if outcome.check.blocking else "warning",
            "passed": outcome.fault is None,
            "detail": outcome.fault or "",
        }
        for outcome in outcomes
    ]
    with session.store.transaction():
        session.store.connection.execute("DELETE FROM checks WHERE run_id = ?", [session.run_id])
        session.store.insert(CHECKS, pl.DataFrame(rows))
        if not blocking_fault(outcomes):
            session.store.set_meta("checked_run", str(session.run_id))
    return outcomes


def blocking_fault(outcomes: list[Outcome]) -> RunError | None:
    for outcome in outcomes:
        if outcome.fault and outcome.check.blocking:
            name = outcome.check.name
            return RunError(f"Nothing was published, as the check {name} failed: {outcome.fault}")
    return None


def all_checks() -> list[Check]:
    return [
        Check("unique_keys", "No table has two rows with the same key.", True, _duplicates),
        Check("finite_values", "No number is NaN or infinite.", True, _infinities),
        Check(DELIVERY, "The inputs follow from the last that were accepted.", False, _delivery),
        Check("coverage", "Most listed institutions have all variants.", False, _coverage),
        Check("staleness", "The last price is recent.", False, _staleness),
        Check("stopped_feeds", "The index and your forecasts keep up with prices.", False, _feeds),
        Check("share_count_moves", "Share counts do not move the index much.", False, _share_moves),
        *(Check(flag, text, False, partial(_flagged, flag)) for flag, text in FLAGS.items()),
        Check("challenger_fits", "Every fit in `challengers` converged.", False, _failed_fits),
        Check(
            "forecast_notes",
            "The input `forecasts` is dated and named as it should be.",
            False,
            _forecast_notes,
        ),
        Check("models", "No class of `[[models]]` has failed.", False, _failed_models),
    ]


def _duplicates(session: Session) -> str | None:
    def count(table: Table) -> str | None:
        names = packing.ROW if table.packed else [column.name for column in table.key]
        key = ", ".join(map(identifier, names))
        return f"count(*) - count(DISTINCT hash({key}))" if key else None

    return _first_fault(session, count, "rows that repeat a key")


def _infinities(session: Session) -> str | None:
    def count(table: Table) -> str | None:
        numbers = [identifier(c.name) for c in table.stored if c.type == "DOUBLE"]
        if table.packed:
            numbers = [f"list_sum({name})" for name in numbers]
        tests = [f"NOT isfinite({number})" for number in numbers]
        return f"count(*) FILTER ({' OR '.join(tests)})" if tests else None

    return _first_fault(session, count, "rows with a number that is not finite")


def _first_fault(session: Session, count: Callable[[Table], str | None], what: str) -> str | None:
    for table, first, last in _unchecked(session):
        if counting := count(table):
            source = packing.lists_sql(table) if table.packed else identifier(table.name)
            sql = f"SELECT {counting} FROM {source} {within(first, last)}"
            if faults := session.store.value(sql):
                ledger.distrust(session.store, table, first, last)
                when = f" from {first} to {last}" if first else ""
                return f"{table.name} has {faults:,} {what}{when}. The next run computes them anew."
    return None


def _unchecked(session: Session) -> list[tuple[Table, date | None, date | None]]:
    """Ranges that cover what was written since the checks last passed, each of a modest size."""
    store, tables = session.store, catalog.tables()
    written = store.query(
        "SELECT table_name, list(date ORDER BY date) FROM lineage "
        "WHERE run_id > ? AND fingerprint <> 0 GROUP BY ALL ORDER BY table_name",
        [int(store.meta("checked_run") or 0)],
    )
    ranges = []
    for name, days in written.iter_rows():
        if table := tables.get(name):
            size = _days_at_once(session, table, days)
            starts = range(0, len(days), size)
            ranges += [(table, days[start], days[start : start + size][-1]) for start in starts]
    return ranges


def _days_at_once(session: Session, table: Table, days: list[date]) -> int:
    if len(days) == 1:
        return 1
    rows: int = session.store.value(
        f"SELECT count(*) FROM {packing.holder(table)} {within(days[0], days[-1])}"
    )
    most = _PACKED_ROWS_AT_ONCE if table.packed else _ROWS_AT_ONCE
    return max(most * len(days) // max(rows, 1), 1)


def _delivery(session: Session) -> str | None:
    """A delivery that is held does not get this far."""
    return None if session.accepted else session.verdict.text or None


def _coverage(session: Session) -> str | None:
    store, wanted = session.store, session.project.settings.checks.min_coverage
    day = store.value("SELECT max(date) FROM lineage WHERE table_name = 'model_risk'")
    count = "SELECT count(DISTINCT institution) FROM {} WHERE date = ?"
    listed, covered = (store.value(count.format(t), [day]) for t in ("constituents", "model_risk"))
    if covered >= wanted * listed:
        return None
    return (
        f"On {day}, all variants exist for {covered} of {counted(listed, 'listed institution')}. "
        "The table `exclusions` says why."
    )


def staleness(project: Project, days: pl.Series | None = None) -> str | None:
    """Of these days, by default the project's. One in the future is a fault, and hides none.

    Also asked when there is nothing to run, which is just what a dead feed leads to.
    """
    days = project.calendar if days is None else days
    past = days.filter(days <= latest_plausible(utc_today()))
    if project.settings.simulated:
        return None
    faults = []
    if len(past) and (age := (utc_today() - past[-1]).days) > project.settings.checks.stale_days:
        faults.append(f"The last price is of {past[-1]}, {counted(age, 'day')} ago.")
    if len(past) < len(days):
        faults.append(f"A price is dated {days[-1]}, which is in the future.")
    return " ".join(faults) or None


def _staleness(session: Session) -> str | None:
    return staleness(session.project)


def stopped_feeds(project: Project) -> str | None:
    """The external index and each model in `forecasts`, where the prices have gone on without."""
    inputs, calendar = project.inputs, project.calendar
    calendar = calendar.filter(calendar <= latest_plausible(utc_today()))
    figures = [column.name for column in INPUT_TABLES["forecasts"].values]
    forecasts = inputs.frames["forecasts"].filter(pl.any_horizontal(pl.col(figures).is_not_null()))
    feeds = {
        f'{inputs.source("forecasts")}, model "{model}"': days
        for model, days in forecasts.group_by("model").agg(pl.col("date").unique()).iter_rows()
    }
    if project.settings.index.source == "external":
        feeds[inputs.source("index")] = inputs.frames["index"]["date"].to_list()
    faults = []
    for name, days in sorted(feeds.items()):
        places = np.unique(calendar.search_sorted(pl.Series(days, dtype=pl.Date), "right"))
        usual_gap = np.median(np.diff(places)) if len(places) > 1 else 1
        if days and (missed := len(calendar) - places[-1]) > max(_FEED_LAG, 2 * usual_gap):
            faults.append(f"{name} ends on {max(days)}, {missed:,} trading days before the prices.")
    return " ".join(faults) or None


def _feeds(session: Session) -> str | None:
    return stopped_feeds(session.project)


def _share_moves(session: Session) -> str | None:
    limit = session.project.settings.checks.share_move
    [(days, worst, when)] = session.store.query(
        """SELECT count(*), arg_max(exp(share_effect) - 1, abs(share_effect)),
            arg_max(date, abs(share_effect))
        FROM market_index WHERE abs(exp(share_effect) - 1) > ?""",
        [limit],
    ).iter_rows()
    if not days:
        return None
    return (
        f"Share counts moved the index by over {limit:.1%} on {counted(days, 'day')}, "
        f'most on {when} ({worst:+.1%}). share_changes = "neutral" under [index] prevents this.'
    )


def _flagged(flag: str, session: Session) -> str | None:
    sql = f"SELECT date, institution, detail FROM {DATA_QUALITY.name} WHERE flag = ?"
    cases = session.store.query(sql, [flag]).rows()
    more = " The table `data_quality` lists them." if len(cases) > 1 else ""
    return summarise(cases) + more if cases else None


def _failed_fits(session: Session) -> str | None:
    found: str | None = session.store.value(
        "SELECT string_agg(message, ' ') FROM challenger_warnings"
    )
    return found


def _failed_models(session: Session) -> str | None:
    return "\n".join(model_failures(session.store)) or None


def _forecast_notes(session: Session) -> str | None:
    found: str | None = session.store.value(
        """SELECT string_agg('Model "' || model || '": ' || message, ' ' ORDER BY model, message)
        FROM forecast_notes"""
    )
    return found
