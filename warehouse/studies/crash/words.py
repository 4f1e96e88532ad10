"""One day's recommended SRISK in sentences, for the terminal and the report."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import polars as pl

from warehouse.database import Database
from warehouse.records.audit import last_settings
from warehouse.report.doubts import data_doubts
from warehouse.report.formats import SHARE, counted, in_words, label, listed
from warehouse.report.money import MoneyUnit

SYSTEM = "(system)"
UNUSED_INDEX = (
    "The supplied index is not used: the market is the banks' own shares. A fall of those "
    "is usually milder for them than the same fall of the stock market, so SRISK is lower. To "
    'measure against the supplied index, set source = "external" under [index] in srm.toml.'
)
NARROW_BY_DESIGN = (
    "Both ranges are narrow by design: the banks' joint fall is fixed, so their errors cancel."
)
_NOTICEABLE_SHARE = 0.002
_RECENT = timedelta(days=92)
CAUSES = {
    "short_history": "too short a history",
    "frozen_price": "a frozen price",
    "no_market": "no recent level of the index",
    "no_market_cap": "no market cap",
    "no_liabilities": "no balance sheet",
}
_BANKS = """
SELECT own.*, coalesce(about.name, institution) AS name, about.country
FROM recommended_srisk AS own LEFT JOIN input_institutions AS about USING (institution)
WHERE date = ?
ORDER BY shortfall DESC NULLS LAST, lrmes * coalesce(market_cap, 1) DESC NULLS LAST, institution
"""


def span_in_words(trading_days: int) -> str:
    return {22: "a month", 125: "six months"}.get(trading_days, f"{trading_days} trading days")


def ratio_in_words(ratio: float | None) -> str:
    """`a capital ratio of 8%`, or a phrase for ratios that differ."""
    return "their capital ratios" if ratio is None else f"a capital ratio of {label(ratio)}"


@dataclass(frozen=True)
class CrashAnswer:
    """What the study `crash` says of one day."""

    db: Database
    day: date

    @classmethod
    def up_to(cls, db: Database, day: date | None = None) -> "CrashAnswer | None":
        """For the last day with results up to `day`. None if there is none."""
        if "crash_totals" not in db.stored_columns():
            return None
        last = db.value("SELECT max(date) FROM crash_totals WHERE date <= ?", [day or date.max])
        return last and cls(db, last)

    @cached_property
    def banks(self) -> pl.DataFrame:
        """The rows of `recommended_srisk` with `name` and `country`, largest shortfall first."""
        return self.db.query(_BANKS, [self.day])

    @cached_property
    def areas(self) -> pl.DataFrame:
        """The rows of `crash_totals`, the system's first."""
        order = "area <> ?, srisk DESC NULLS LAST, area"
        return self.db.query(
            f"FROM crash_totals WHERE date = ? ORDER BY {order}", [self.day, SYSTEM]
        )

    @cached_property
    def system(self) -> dict[str, Any]:
        return self.areas.row(0, named=True)

    @cached_property
    def money(self) -> MoneyUnit:
        return MoneyUnit.of(self.system)

    def sentences(self) -> list[str]:
        """The conclusion, and then its size, its doubts and who is missing from it."""
        parts = [self.headline(), self.contributors(), self.doubts(), self.assumptions()]
        parts += [self.coverage(), self.unit_advice()]
        return [part for part in parts if part]

    def crash(self, fall: float | None = None) -> str:
        """`the S&P 500 fell 40% in six months`."""
        fall, span = fall or self.system["fall"], span_in_words(self.system["horizon"])
        return f"{self._market(self.system['market'])} fell {label(round(fall, 3))} in {span}"

    @property
    def other_market(self) -> str:
        return self._market(
            "supplied_index" if self.system["market"] == "own_index" else "own_index"
        )

    def headline(self) -> str:
        total, money = self.system, self.money
        opening = f"If {self.crash()} from {in_words(self.day)}"
        if total["lrmes"] is None:
            return f"There is no crash figure for {in_words(self.day)}: {self._absent()}."
        if total["srisk"] is None:
            amount = total["market_value_loss"]
            worth = "" if amount is None else f", or {money(amount)}"
            return (
                f"{opening}, these banks would lose {SHARE(total['lrmes'])} of their market "
                f"value{worth} (LRMES). {self._way_to_srisk()}"
            )
        ratio, everyone = ratio_in_words(total["capital_ratio"]), total["institutions"]
        if not total["institutions_short"]:
            return f"{opening}, none of {counted(everyone, 'bank')} would be short of {ratio}."
        return (
            f"{opening}, {total['institutions_short']} of {counted(everyone, 'bank')} would "
            f"be {money(total['srisk'])} short of {ratio} (SRISK)."
        )

    def contributors(self) -> str | None:
        marked = list(data_doubts(self.db, self.day, "srisk").marks)
        star = pl.when(pl.col("institution").is_in(marked)).then(pl.lit(" *")).otherwise(pl.lit(""))
        banks = self.banks.with_columns(pl.col("name") + star)
        short = banks.filter(pl.col("srisk") > 0).head(3)
        if short.is_empty():
            losing = banks.drop_nulls("lrmes").sort("lrmes", descending=True).head(3)
            losses = [f"{name} ({SHARE(loss)})" for name, loss in losing["name", "lrmes"].rows()]
            text = f"The largest losses of value: {listed(losses)}."
            if self.system["market"] == "own_index" and self.system["srisk"] is None:
                text = f"Together they lose about as much as the index that they make up. {text}"
            return text if losses else None
        largest = self._amounts(short["name", "srisk"])
        text = f"{self._short_already()}The largest shortfalls: {largest}."
        if len(self.areas) > 2:
            countries = self.areas.slice(1).filter(pl.col("srisk") > 0).head(3)
            text += f" By country: {self._amounts(countries['area', 'srisk'])}."
        return text

    def doubts(self) -> str | None:
        total, money = self.system, self.money
        if not (total["upper"] or total["outcome_upper"]):
            return None
        return (
            f"The estimate's range is {money.between(total['lower'], total['upper'])}. "
            "A real crash brings surprises: four times in five it would end between "
            f"{money(total['outcome_lower'])} and {money(total['outcome_upper'])}."
        ) + (f" {NARROW_BY_DESIGN}" if total["market"] == "own_index" else "")

    def assumptions(self) -> str | None:
        total, money = self.system, self.money
        if total["srisk"] is None:
            return None
        others = [
            f"{money(total['other_ratio_srisk'])} at {ratio_in_words(total['other_ratio'])}",
            f"{money(total['other_fall_srisk'])} in a fall of {label(total['other_fall'])}",
        ]
        if total["other_market_srisk"] is not None:
            others.append(
                f"{money(total['other_market_srisk'])} if {self.other_market} fell instead"
            )
        return f"On other assumptions the total is {listed(others)}."

    def meaning(self) -> str:
        lrmes = "LRMES (long-run marginal expected shortfall) is the share of market value lost."
        if self.system["srisk"] is None:
            return lrmes
        return (
            "SRISK is the capital that banks would have to raise after such a crash. The ratio is "
            "the market value of a bank's equity over that value plus its liabilities, not the "
            f"regulatory ratio, so a bank can be short of it before any crash. {lrmes}"
        )

    def coverage(self) -> str | None:
        """How old the balance sheets are, who is not in the total, and who has come or gone."""
        parts = []
        dates = self.banks.drop_nulls("srisk")["liabilities_date"]
        if len(dates):
            lag = last_settings(self.db)["dynamic"]["publication_lag"]
            parts.append(
                f"The usual balance sheet is that of {in_words(dates.mode().sort()[-1])}; each is "
                f"assumed to be public {counted(lag, 'day')} after its date."
            )
            if (
                names := self.banks.drop_nulls("srisk")
                .filter("old_balance_sheet")["name"]
                .to_list()
            ):
                parts.append(f"Over nine months old: {listed(names)}.")
            if self.system["missing"]:
                everyone = f"The total covers {len(dates)} of the {len(self.banks)} listed banks."
                parts.append(f"{everyone} Not in the total: {self._absent()}.")
        return " ".join([*parts, *self._entries_and_exits()]) or None

    def unit_advice(self) -> str | None:
        return None if self.system["market_value_loss"] is None else self.money.advice

    def index_advice(self) -> str | None:
        is_unused = self.system["market"] == "own_index" and self.db.value(
            "FROM input_index LIMIT 1"
        )
        return UNUSED_INDEX if is_unused else None

    def _market(self, market: str) -> str:
        if market == "own_index":
            return "the banks' own share index"
        name = last_settings(self.db)["input"].get("index_name")
        return f"the index {name}" if name else "the supplied index"

    def _short_already(self) -> str:
        total, money = self.system, self.money
        if not (already := total["srisk_without_crash"]):
            return ""
        added = money(total["srisk"] - already)
        return f"Of that, {money(already)} is lacking already, and the crash adds {added}. "

    def _amounts(self, rows: pl.DataFrame) -> str:
        return listed([f"{name} ({self.money(amount)})" for name, amount in rows.rows()])

    def _absent(self) -> str:
        lacking = self.banks.filter(pl.col("status") != "ok")
        causes = lacking.group_by("status").agg("name").sort("status").rows()
        phrases = [f"{listed(names, 4)} ({CAUSES[status]})" for status, names in causes]
        return "; ".join(phrases) or "no bank is listed"

    def _way_to_srisk(self) -> str:
        if self.system["market_value_loss"] is None:
            return "SRISK, the capital that they would lack, needs data/shares.csv and liabilities."
        if self.db.value("SELECT count(*) FROM input_liabilities"):
            return "There is no SRISK, as no balance sheet of theirs is both public and recent."
        return (
            "For SRISK, the capital that they would lack, add data/liabilities.csv with the "
            "columns date, institution and liabilities."
        )

    def _named(self, codes: str) -> str:
        """One of the lists of `crash_totals` in full names, and cut short if it is long."""
        names = self.db.query(
            """SELECT coalesce(name, institution) FROM (SELECT DISTINCT institution FROM prices)
            LEFT JOIN input_institutions USING (institution)
            WHERE contains(?, ', ' || institution || ', ') ORDER BY 1""",
            [f", {codes}, "],
        )
        return listed(names.to_series().to_list(), 4)

    def _entries_and_exits(self) -> list[str]:
        """Those of the last three months, which move the total though no risk has changed."""
        moves = self.db.query(
            """SELECT date, entries, entry_srisk, exits, exit_srisk FROM crash_totals
            WHERE area = ? AND date > ? AND date <= ? AND coalesce(entries, exits) IS NOT NULL
            ORDER BY date""",
            [SYSTEM, self.day - _RECENT, self.day],
        )
        found = []
        for day, entries, brought, exits, taken in moves.rows():
            when = f"the total on {in_words(day)}"
            if exits:
                text = f"{self._named(exits)} left {when}, taking {self.money(taken)} out."
                found.append((taken, text))
            if entries:
                text = f"{self._named(entries)} entered {when}, adding {self.money(brought)}."
                found.append((brought, text))
        noticeable = _NOTICEABLE_SHARE * (self.system["srisk"] or 0)
        named = [text for amount, text in sorted(found, reverse=True)[:3] if amount >= noticeable]
        if (others := sum(amount >= noticeable for amount, _ in found) - len(named)) > 0:
            named.append(f"The table crash_totals has {others} more of the last three months.")
        return named


def why_totals_differ(db: Database, day: date) -> str:
    """For the sections whose SRISK comes from GARCH-DCC models."""
    answer = CrashAnswer.up_to(db, day)
    if not answer or answer.system["srisk"] is None:
        return "These totals come from GARCH-DCC models, which follow each day's volatility."
    return (
        f"The recommended total, if {answer.crash()}, is {answer.money(answer.system['srisk'])} on "
        f"{in_words(answer.day)}. The totals and the order of banks here differ from it, as they "
        "come from GARCH-DCC models, which follow each day's volatility, where the recommended "
        "beta changes slowly. They also give all banks one capital ratio, count separate accounts "
        "in full, and may cover other banks."
    )
