"""What changed between two days in sentences, for the terminal and the report."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import polars as pl

from warehouse.report.formats import RETURN, SHARE, counted, in_words, listed
from warehouse.report.returns import from_modelled
from warehouse.storage.inserting import ArrowStream
from warehouse.studies.crash.changes import changes_sql, states_sql
from warehouse.studies.crash.words import SYSTEM, CrashAnswer

PARTS = {
    "from_liabilities": "liabilities",
    "from_equity": "equity values",
    "from_risk": "risk",
    "from_floor": "the floor at 0",
    "from_entry": "entries",
    "from_exit": "exits",
}
"""The columns that add up to `srisk_change`."""
_RAISING_AND_LOWERING = {
    "from_liabilities": ("Larger liabilities", "Smaller liabilities"),
    "from_equity": ("A fall in the banks' market value", "A rise in the banks' market value"),
    "from_risk": ("Larger expected losses in a crash", "Smaller expected losses in a crash"),
    "from_floor": (
        "Gains that went into a bank's surplus do not count, which",
        "Losses that a bank's surplus absorbed do not count, which",
    ),
    "from_entry": ("Banks that entered the total",) * 2,
    "from_exit": ("Banks that left the total",) * 2,
}
_EFFECTS = {
    "exchange_rate_effect": "exchange rates",
    "capital_ratio_effect": "other capital ratios",
}
_WORTH_SAYING = 0.01  # Of all the institutions' moves together.


@dataclass(frozen=True)
class ChangeAnswer:
    """What changed from one day to another. The two may be of different warehouses."""

    before: CrashAnswer
    after: CrashAnswer

    @classmethod
    def since_last_quarter(cls, after: CrashAnswer) -> "ChangeAnswer":
        """From the previous quarter's end or, if the results begin later, from their first day."""
        db, day = after.db, after.day
        quarter = date(day.year, day.month - (day.month - 1) % 3, 1)
        before = CrashAnswer.up_to(db, quarter - timedelta(days=1))
        return cls(before or CrashAnswer(db, db.value("SELECT min(date) FROM crash_totals")), after)

    @cached_property
    def banks(self) -> pl.DataFrame:
        """Rows as in the view `changes`, with `name`. The largest move is first."""
        since, until = (f"DATE '{end.day}'" for end in (self.before, self.after))
        earlier, db = self.before.db.query(states_sql(since)), self.after.db
        db.connection.register("earlier_states", ArrowStream(earlier))
        pair = f"SELECT {since} AS since, {until} AS until"
        rows = db.query(changes_sql(pair, "FROM earlier_states", states_sql(until)))
        names = pl.concat(end.banks["institution", "name"] for end in (self.after, self.before))
        risk = pl.col("lrmes") - pl.col("lrmes_before")
        sizes = [pl.col("srisk_change").abs(), pl.col("shortfall_change").abs(), risk.abs()]
        return rows.join(names.unique("institution", keep="first"), "institution").sort(
            *sizes, "institution", descending=[True, True, True, False], nulls_last=True
        )

    @cached_property
    def areas(self) -> pl.DataFrame:
        """`srisk_change` and its parts by `area`, as in `crash_totals`. The system is first."""
        rows, sums = self.banks, pl.col("srisk_change", *PARTS, *_EFFECTS).sum()
        countries = (
            rows.filter(pl.col("country").count() > 0)
            .group_by(area=pl.col("country").fill_null("(no country)"))
            .agg(sums)
            .sort(pl.col("srisk_change").abs(), "area", descending=[True, False])
        )
        return pl.concat([rows.select(pl.lit(SYSTEM).alias("area"), sums), countries])

    @cached_property
    def mes_moves(self) -> pl.DataFrame:
        """Those `banks` whose MES can be compared, with its change in shares of their value."""
        rows = self.banks.drop_nulls("mes_change").with_columns(
            mes_before=pl.col("mes") - pl.col("mes_change")
        )
        rows = from_modelled(self.after.db, rows, "mes", "mes_before")
        scale = ((pl.col("mes") - pl.col("mes_before")) / pl.col("mes_change")).fill_nan(1)
        return rows.with_columns(
            pl.col("mes_change", "mes_from_market", "mes_from_sensitivity") * scale
        )

    @property
    def has_srisk(self) -> bool:
        return self.banks["srisk_change"].count() > 0

    def sentences(self) -> list[str]:
        """The conclusion, and then its causes, who moved most, and the one-day figures."""
        parts = [self.headline(), self.causes(), self.balance_sheets(), self.entries_and_exits()]
        parts += [self.countries(), *self.movers(), self.mes(), self.buckets()]
        return [part for part in parts if part]

    def signed(self, amount: float | None) -> str:
        """`+€31bn`."""
        return self.after.money.signed(amount)

    def headline(self) -> str:
        before, after, money = self.before.system, self.after.system, self.after.money
        span = f"From {in_words(self.before.day)} to {in_words(self.after.day)}"
        if self.before.db is not self.after.db:
            span = (
                f"From {in_words(self.before.day)} as published then to "
                f"{in_words(self.after.day)} as published now"
            )
        if not self.has_srisk:
            if before["lrmes"] is None or after["lrmes"] is None:
                return f"{span} nothing can be compared, as one of the days has no crash figure."
            old, new = SHARE(before["lrmes"]), SHARE(after["lrmes"])
            move = f"stayed at {new}" if old == new else f"went from {old} to {new}"
            loss = "the share of their value that these banks would lose in a crash"
            return f"{span}, {loss} {move} (LRMES)."
        old, new = before["srisk"], after["srisk"]
        if old is None or new is None:
            lacking = in_words((self.before if old is None else self.after).day)
            return f"{span}, SRISK cannot be compared, as no bank has one on {lacking}."
        if old == new:
            return f"{span}, SRISK stayed at {money(new)}."
        finer = self.before.money(old) == money(new)
        text = (
            f"{span}, SRISK {'rose' if new > old else 'fell'} by {money(abs(new - old))}, from "
            f"{self.before.money(old, finer)} to {money(new, finer)}."
        )
        if len({before["currency"], after["currency"]} - {None}) > 1:
            return f"{text} The currencies differ, so the change is mostly their exchange rate."
        if new and after["lower"] <= old <= after["upper"]:
            doubt = money.between(after["lower"], after["upper"])
            text += f" That move is within the figure's own doubt ({doubt})."
        return text

    def causes(self) -> str | None:
        if not self._total_moves:
            return None
        total = self.areas.row(0, named=True)
        parts = [f"{cause} {self.signed(total[c])}" for c, cause in PARTS.items() if total[c]]
        text = f"By cause: {listed(parts)}."
        for column, cause in _EFFECTS.items():
            if abs(total[column]) > _WORTH_SAYING * self._total_moves:
                text += (
                    f" Within liabilities and equity values, {cause} make up "
                    f"{self.signed(total[column])}."
                )
        return text

    def main_causes(self) -> str:
        """Those that make up a twentieth of all moves or more, the largest first."""
        total = self.areas.row(0, named=True)
        moves = sum(abs(total[column]) for column in PARTS)
        sentences = []
        for column in sorted(PARTS, key=lambda part: (part == "from_floor", -abs(total[part]))):
            if moves and abs(amount := total[column]) >= moves / 20:
                cause, money = _RAISING_AND_LOWERING[column][amount < 0], self.after.money
                if column in ("from_entry", "from_exit"):
                    cause += f" ({listed(self.banks.drop_nulls(column)['name'].to_list(), 3)})"
                effect = f"added {money(amount)}" if amount > 0 else f"took {money(-amount)} off"
                sentences.append(f"{cause} {effect}.")
        return " ".join(sentences)

    def balance_sheets(self) -> str | None:
        renewed = self.banks.filter("new_balance_sheet").drop_nulls("from_liabilities")
        if renewed.is_empty():
            return None
        return (
            f"A new balance sheet counts for {counted(len(renewed), 'bank')}. The largest "
            f"moves in their liabilities' part: {self._largest(renewed, 'from_liabilities')}."
        )

    def entries_and_exits(self) -> str | None:
        moves = {"Entered the total": "from_entry", "Left the total": "from_exit"}
        return " ".join(
            f"{words}: {self._largest(self.banks, column)}."
            for words, column in moves.items()
            if self.banks[column].count()
        )

    def countries(self) -> str | None:
        countries = self.areas.slice(1).filter(pl.col("srisk_change") != 0).rename({"area": "name"})
        if len(countries) < 2:
            return None
        return f"By country: {self._largest(countries, 'srisk_change')}."

    def movers(self, most: int = 3) -> list[str]:
        """A sentence for each of the institutions that moved most."""
        moved = (pl.col("shortfall_change") != 0) | (pl.col("lrmes") != pl.col("lrmes_before"))
        return [self.mover(bank) for bank in self.banks.filter(moved).head(most).rows(named=True)]

    def mes(self) -> str | None:
        rows = self.mes_moves.drop_nulls("mes_from_market")
        if not (rows["mes_change"] != 0).any():
            return None
        change, market, own = (
            -float(rows[column].sum()) / len(rows)
            for column in ("mes_change", "mes_from_market", "mes_from_sensitivity")
        )
        return (
            f"The average bank's loss on a bad day (MES) {'rose' if change > 0 else 'fell'} "
            f"by {RETURN(abs(change))} of its value: {100 * market:+.2f} points from the market's "
            f"risk, and {100 * own:+.2f} from its sensitivity to the market. For "
            f"{rows['mes_within_doubt'].sum()} of {len(rows)}, the move is within the figure's own "
            "doubt."
        ).replace(" -", " −")

    def buckets(self) -> str | None:
        steps = pl.col("bucket") - pl.col("bucket_before")
        moved = self.banks.filter(steps != 0).sort(
            steps.abs(), descending=True, maintain_order=True
        )
        names = [
            f"{bank['name']} ({bank['bucket_before']} to {bank['bucket']}"
            f"{', within doubt' * bool(bank['mes_within_doubt'])})"
            for bank in moved.rows(named=True)
        ]
        return (
            f"In another bucket by MES, where 0 is safest: {listed(names, 4)}." if names else None
        )

    @cached_property
    def _total_moves(self) -> float:
        return float(self.banks["srisk_change"].abs().sum())

    def _largest(self, rows: pl.DataFrame, column: str) -> str:
        ordered = rows.drop_nulls(column).sort(pl.col(column).abs(), descending=True)
        return listed([f"{n} ({self.signed(x)})" for n, x in ordered["name", column].rows()], 4)

    def mover(self, bank: dict[str, Any]) -> str:
        loss = f"a loss of {SHARE(bank['lrmes'])} in a crash, from {SHARE(bank['lrmes_before'])}"
        loss += ", which is within the figure's own doubt" * bool(bank["lrmes_within_doubt"])
        if (change := bank["shortfall_change"]) is None:
            return f"{bank['name']} faces {loss}."
        sheet = f" ({'a' if bank['new_balance_sheet'] else 'no'} new balance sheet)"
        text = (
            f"{bank['name']}'s shortfall {'rose' if change > 0 else 'fell'} by "
            f"{self.after.money(abs(change))}: "
            f"{self.signed(bank['from_liabilities'])} from liabilities{sheet}, "
            f"{self.signed(bank['from_equity'])} from a "
            f"{'lower' if bank['from_equity'] > 0 else 'higher'} value of its equity, and "
            f"{self.signed(bank['from_risk'])} from risk ({loss})."
        )
        if abs(effect := bank["exchange_rate_effect"]) > abs(change) / 10:
            text += f" Exchange rates make up {self.signed(effect)}."
        if bank["rank"] != bank["rank_before"]:
            text += f" Its rank went from {bank['rank_before']} to {bank['rank']}."
        return text + " The whole move is within the figure's own doubt." * bool(
            bank["within_doubt"]
        )
