"""One day's watch list and its record in sentences, for the terminal and the report."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import polars as pl

from warehouse.database import Database
from warehouse.report.formats import COUNT, SHARE, counted, in_words, listed
from warehouse.studies.watch.tables import KINDS

NAME = "coalesce(about.name, institution, 'The system') AS name"
_LISTED = f"""
SELECT own.*, {NAME} FROM watch_list AS own
LEFT JOIN input_institutions AS about USING (institution) WHERE date = ?
ORDER BY institution IS NOT NULL, max(since) OVER (PARTITION BY institution) DESC, institution,
    since DESC, kind
"""
_HALVINGS = f"""
SELECT own.*, {NAME} FROM halvings AS own
LEFT JOIN input_institutions AS about USING (institution)
WHERE date <= ? ORDER BY date DESC, institution
"""


@dataclass(frozen=True)
class WatchAnswer:
    """What the study `watch` says of one day."""

    db: Database
    day: date

    @classmethod
    def up_to(cls, db: Database, day: date | None = None) -> "WatchAnswer | None":
        """For the last day with results up to `day`. None if there is none."""
        if not db.value("SELECT count(*) FROM duckdb_tables() WHERE table_name = 'watch_record'"):
            return None
        last = db.value("SELECT max(date) FROM watch_record WHERE date <= ?", [day or date.max])
        return last and cls(db, last)

    @cached_property
    def listed(self) -> pl.DataFrame:
        """The rows of `watch_list` with `name`: the system, and then the latest arrivals."""
        return self.db.query(_LISTED, [self.day])

    @cached_property
    def halvings(self) -> pl.DataFrame:
        """The rows of `halvings` so far with `name`, the latest first."""
        return self.db.query(_HALVINGS, [self.day])

    @cached_property
    def records(self) -> pl.DataFrame:
        """The rows of `watch_record` with `harmless`, a share: watch, volatility, everyone."""
        return self.db.query(
            """SELECT *, harmless_bank_days / nullif(bank_days, 0) AS harmless FROM watch_record
            WHERE date = ? ORDER BY list DESC""",
            [self.day],
        )

    def sentences(self) -> list[str]:
        return [part for part in (self.headline(), self.system(), self.record()) if part]

    def headline(self) -> str:
        banks = self.listed.drop_nulls("institution")
        if banks.is_empty():
            return f"No bank is on the watch list on {in_words(self.day)}."
        kinds = banks.group_by("institution", "name", maintain_order=True).agg("kind")
        names = [
            f"{name} ({', '.join(map(KINDS.__getitem__, own))})" for _, name, own in kinds.rows()
        ]
        verb = "needs" if len(names) == 1 else "need"
        return (
            f"{counted(len(names), 'bank')} {verb} a look on {in_words(self.day)}"
            f"{', the latest first' * (len(names) > 1)}: {listed(names, 4)}."
        )

    def count(self) -> str:
        banks = self.listed["institution"].drop_nulls().n_unique()
        return (
            f"{counted(banks, 'bank')} {'needs' if banks == 1 else 'need'} a look."
            if banks
            else self.headline()
        )

    def system(self) -> str:
        rows = self.listed.filter(pl.col("institution").is_null())["kind", "since", "reason"].rows()
        state = {"system_stress": "The system has been under stress"}
        return " ".join(
            f"{state.get(kind, 'Data has been in doubt')} since {in_words(since)}. {reason}"
            for kind, since, reason in rows
        )

    def record(self) -> str:
        own, rival, everyone = self.records.rows(named=True)
        if not own["halvings"]:
            return "The list is untested: so far, no price has halved within six months."
        text = (
            f"In {own['named']} of {counted(own['halvings'], 'case')} of a price halving within "
            f"six months, the list had named the bank, in {own['named_a_month_ahead']} a month or "
            "more ahead"
        )
        if own["named"]:
            text += f" (median: {COUNT(own['median_days_ahead'])} trading days)"
        text += (
            f". A list of the same length by volatility alone named {rival['named']}, and "
            f"{rival['named_a_month_ahead']} that early."
        )
        if own["harmless"] is None:
            return text
        return (
            f"{text} {SHARE(own['harmless'])} of its warnings were false alarms, against "
            f"{SHARE(rival['harmless'])} by volatility alone and {SHARE(everyone['harmless'])} by "
            "chance."
        )
