"""What a report is about: a warehouse as it stood on one day."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import polars as pl

from srm_core.market.closures import closed_since
from warehouse.database import Database, among, within
from warehouse.errors import UserError
from warehouse.records.audit import last_settings
from warehouse.report.blocks import Section
from warehouse.report.doubts import DataDoubts, data_doubts
from warehouse.report.names import BankNames
from warehouse.report.returns import simple
from warehouse.schema import Table, identifier
from warehouse.storage import catalog
from warehouse.studies.crash.change_words import ChangeAnswer
from warehouse.studies.crash.words import CrashAnswer
from warehouse.studies.validation.tables import UP_TO_THE_LAST_DAY
from warehouse.studies.watch.words import WatchAnswer

_CASES = "ORDER BY measure DESC, confidence"
# A study that is run alone computes only a part of the main job.
_MEASURED = "(FROM agreement SEMI JOIN model_risk USING (date))"
_BY_VARIANT = ("model_risk", "attribution")
_MOST_PRICES = {"day": 20_000, "week": 250_000, "month": 2_000_000, "quarter": math.inf}


@dataclass(frozen=True)
class Subject:
    db: Database
    day: date
    settings: dict[str, Any]
    cases: pl.DataFrame
    """Each measure and confidence level that has results on the day."""
    variants: int
    is_past: bool
    """Whether the warehouse has later days, which the report leaves out."""
    is_long: bool
    """Whether the history is long enough to be drawn by month."""

    @property
    def buckets(self) -> int:
        return int(self.settings["buckets"]["count"])

    @cached_property
    def names(self) -> BankNames:
        return BankNames.of(self.db)

    @cached_property
    def crash(self) -> CrashAnswer | None:
        return CrashAnswer.up_to(self.db, self.day)

    @cached_property
    def change(self) -> ChangeAnswer | None:
        """Since the previous quarter's end, if there are two days to compare."""
        change = self.crash and ChangeAnswer.since_last_quarter(self.crash)
        return change if change and change.before.day < change.after.day else None

    @cached_property
    def watch(self) -> WatchAnswer | None:
        return WatchAnswer.up_to(self.db, self.day)

    @cached_property
    def doubts(self) -> DataDoubts:
        return data_doubts(self.db, self.day)

    def loss(self, column: str) -> pl.Expr:
        """A column of modelled returns as the share of value lost, which is at most all of it."""
        is_log = self.settings["estimation"].get("returns", "log") == "log"
        return -simple(pl.col(column), is_log)

    @cached_property
    def episodes(self) -> pl.DataFrame:
        """The crises that charts shade: the user's, or else the market's deepest falls."""
        given = self.db.query('SELECT name, start, "end" FROM input_episodes')
        found = """SELECT printf('Market −%.0f%%', -100 * market_return) AS name, eve AS start,
            last_date AS "end" FROM validation_episodes WHERE last_date <= ?"""
        return given if len(given) else self.db.query(found, [self.day])

    @cached_property
    def history_step(self) -> str:
        """How finely each bank's history is drawn, so that the file stays small."""
        rows = self.db.value("SELECT count(*) FROM prices")
        return next(step for step, most in _MOST_PRICES.items() if rows <= most)

    @property
    def history_days(self) -> str:
        """An SQL condition for the last day of each such step."""
        step = f"date_trunc('{self.history_step}', date)"
        return f"date IN (SELECT max(date) FROM market_index GROUP BY {step})"

    def keep_month_ends(self) -> bool:
        """In a very large panel, hide the variants' other days from here on, and say whether so.

        Their summaries over all days would otherwise take minutes.
        """
        if self.history_step != "quarter":
            return False
        ends = "SELECT max(date) FROM agreement GROUP BY date_trunc('month', date)"
        days, stored = self.db.query(ends).to_series(), self.db.stored_columns()
        for table in catalog.tables().values():
            if (
                table.name.removeprefix("exact_") in _BY_VARIANT
                and table.name in stored
                and len(days)
            ):
                _mask(self.db, table, stored[table.name], f"WHERE {among(days)}")
        return True

    def on_day(self, view: str, then_by: str = "") -> pl.DataFrame:
        """The day's rows of a table or view that has a measure and a confidence level."""
        order = ", ".join(filter(None, [_CASES, then_by]))
        return self.db.query(f"FROM {view} WHERE date = ? {order}", [self.day])

    def history(self, topic: str) -> pl.DataFrame:
        """The view `monthly_<topic>`, or its daily counterpart if the history is short."""
        daily = {"spread": "daily_spread", "agreement": "agreement"}[topic]
        source = (
            f"SELECT month AS date, * FROM monthly_{topic}" if self.is_long else f"FROM {daily}"
        )
        return self.db.query(f"{source} {_CASES}, date")

    @property
    def when_sampled(self) -> str:
        """What a note on a chart of `sampled` rows adds."""
        return ", at the end of each month" if self.is_long else ""

    def sampled(self, view: str, then_by: str = "date") -> pl.DataFrame:
        """A daily view's rows on each month's last day, or on all days if the history is short."""
        return self.db.query(
            f"""FROM {view} WHERE date IN (
                SELECT max(date) FROM agreement GROUP BY date_trunc(?, date)
            ) {_CASES}, {then_by}""",
            ["month" if self.is_long else "day"],
        )


Sections = dict[str, Callable[[Subject], Section | None]]


def as_of(db: Database, asked: date | None) -> Subject:
    """The subject for the last day with results up to `asked`. `db` then ends on that day."""
    _add_missing_relations(db)
    day = _choose_day(db, asked)
    is_past = bool(db.value("SELECT max(date) > ? FROM prices", [day]))
    if is_past:
        _hide_after(db, day)
    return Subject(
        db,
        day,
        last_settings(db),
        db.query(
            f"SELECT DISTINCT measure, confidence FROM {_MEASURED} WHERE date = ? {_CASES}", [day]
        ),
        db.value(
            "SELECT count(DISTINCT (dependence, distribution, window_type, period)) "
            "FROM estimates WHERE date = ?",
            [day],
        ),
        is_past,
        db.value("SELECT count(DISTINCT date) FROM agreement") > 400,
    )


def _choose_day(db: Database, asked: date | None) -> date:
    # Most often the last day has results, and then no earlier one need be read.
    day: date = db.value("SELECT max(date) FROM agreement")
    if not asked and db.value("FROM model_risk WHERE date = ? LIMIT 1", [day]):
        return day
    for table in (_MEASURED, "prices", "input_prices"):
        first, last = db.query(f"SELECT min(date), max(date) FROM {table}").row(0)
        if first is None:
            continue
        if asked and not (first <= asked and closed_since(last, asked)):
            raise UserError(f"There are no results for {asked}. They run from {first} to {last}.")
        day = db.value(f"SELECT max(date) FROM {table} WHERE date <= ?", [asked or last])
        break
    else:
        day = asked or db.value("SELECT max(started_at)::DATE FROM runs")
    return day


def _add_missing_relations(db: Database) -> None:
    """Stand in for the tables, columns and views that an earlier release did not publish."""
    if db.meta("catalog") == catalog.digest():
        return
    stored = db.stored_columns()
    for table in catalog.tables().values():
        if table.name not in stored:
            db.connection.execute(table.ddl.replace("TABLE", "TEMP TABLE", 1))
        elif not stored[table.name].keys() >= set(table.names):
            _mask(db, table, stored[table.name], "")
    for view in catalog.views().values():
        # A stored quick definition fits its warehouse's layout, and the plain one is far slower.
        if not (view.quick and stored.get(view.name, {}).keys() >= view.columns.keys()):
            db.connection.execute(view.temporary_ddl)


def _hide_after(db: Database, day: date) -> None:
    stored = db.stored_columns()
    for table in catalog.tables().values():
        if table.dated and table.name in stored:
            where = within(None, day)
            if any(column.name == "date" and column.nullable for column in table.key):
                where += " OR date IS NULL"
            _mask(db, table, stored[table.name], where)
    for table in UP_TO_THE_LAST_DAY:
        if table.name in stored:
            _mask(db, table, stored[table.name], "WHERE false")


def _mask(db: Database, table: Table, present: Collection[str], where: str) -> None:
    """Cover a table with a temporary view, which other views then read in its place."""
    name = identifier(table.name)
    columns = ", ".join(
        identifier(c.name) if c.name in present else f"NULL::{c.type} AS {identifier(c.name)}"
        for c in table.columns
    )
    db.connection.execute(
        f"CREATE OR REPLACE TEMP VIEW {name} AS SELECT {columns} FROM warehouse.{name} {where}"
    )
