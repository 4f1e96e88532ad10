"""`srm stress`."""

import re
import sys
from collections.abc import Callable
from datetime import date
from functools import partial
from pathlib import Path

import polars as pl

from orchestration.commands.answers import crash_answer, warn_if_simulated
from orchestration.console.doubts import show_doubts, starred
from orchestration.console.terminal import say, show_table
from srm_core.crash.stress import Positions, stress_test
from srm_core.crash.what_if import WhatIf
from srm_core.rows import to_rows
from warehouse import export
from warehouse.errors import UserError
from warehouse.layout import Layout
from warehouse.publishing.tags import open_snapshot
from warehouse.report.doubts import data_doubts
from warehouse.report.formats import MISSING, SHARE, counted, in_words, listed
from warehouse.report.money import MULTIPLES, MoneyUnit
from warehouse.report.verdict import Verdict
from warehouse.studies.crash.words import CrashAnswer, ratio_in_words

_NUMBER = r"\d*\.?\d+(?:e[-+]?\d+)?"
_RAISE = re.compile(rf"(.+)=\s*({_NUMBER})\s*({'|'.join(MULTIPLES)})?\s*", re.IGNORECASE)


def stress(
    root: Path,
    day: date | None,
    form: str,
    snapshot: str | None,
    *,
    fall: float | None,
    capital_ratio: float | None,
    raises: list[str],
    mergers: list[str],
) -> None:
    with open_snapshot(Layout(root), snapshot) as db:
        answer = crash_answer(db, day)
        try:
            amounts = _raised_amounts(raises, answer.money)
            what_if = WhatIf(
                fall=fall, capital_ratio=capital_ratio, raises=amounts, mergers=tuple(mergers)
            )
            if what_if.raises or what_if.mergers:
                _require_market_caps(answer)
            found = stress_test(_positions(answer.banks), what_if, answer.system["fall"])
        except ValueError as fault:
            codes = [
                f" Write {code} for {name}."
                for code, name in answer.banks["institution", "name"].rows()
                if name != code and f'"{name}"'.casefold() in str(fault).casefold()
            ]
            refusal = f"The scenario for {answer.day} cannot run: {fault}."
            raise UserError(refusal + "".join(codes)) from None
        rows: pl.DataFrame = to_rows(found).sort(
            "shortfall", "lrmes", descending=True, nulls_last=True, maintain_order=True
        )
        doubts = data_doubts(db, answer.day, "srisk")
        if form == "table":
            _show(answer, what_if, rows, partial(starred, doubts))
            show_doubts(doubts, rows["institution"])
            return
    named = ["date", "market", "horizon", "currency", "unit_size"]
    rows = rows.join(answer.areas.head(1).select(named), how="cross", maintain_order="left")
    marks = [" ".join(doubts.of(name)) or None for name in rows["institution"]]
    rows = rows.with_columns(marks=pl.Series(marks, dtype=pl.String))
    sys.stdout.write(export.to_csv(rows) if form == "csv" else export.to_json(rows))


def _raised_amounts(raises: list[str], money: MoneyUnit) -> dict[str, float]:
    amounts: dict[str, float] = {}
    for text in raises:
        if not (match := _RAISE.fullmatch(text)):
            raise UserError(
                f"--raise {text}: write NAME=AMOUNT, such as Alder=5000 in the unit of the market "
                "caps, or Alder=5bn."
            )
        name, amount, multiple = match[1].strip(), float(match[2]), match[3]
        if multiple and not money.size:
            raise UserError(f"--raise {text}: give a plain number, or set the unit. {money.advice}")
        if multiple and money.size:
            amount *= MULTIPLES[multiple.lower()] / money.size
        amounts[name] = amounts.get(name, 0) + amount
    return amounts


def _require_market_caps(answer: CrashAnswer) -> None:
    if answer.banks["market_cap"].is_null().all():
        raise ValueError("there are no market caps, which a raise or a merger needs")


def _positions(banks: pl.DataFrame) -> Positions:
    banks = banks.sort("institution").with_columns(listed=True)
    columns = ("listed", "beta", "market_cap", "liabilities", "capital_ratio")
    arrays = {column: banks[column].to_numpy()[None] for column in columns}
    return Positions(names=banks["institution"].to_list(), **arrays)


def _show(
    answer: CrashAnswer, what_if: WhatIf, rows: pl.DataFrame, named: Callable[[str], str]
) -> None:
    warn_if_simulated(answer.db)
    if what_if == WhatIf():
        headline, *others = answer.sentences()
        say(headline, "bold")
        verdict = Verdict.of(answer.db, day=answer.day)
        say("\n".join([*others, verdict.on_crash(), ""]))
        _show_baseline(answer, rows, named)
    else:
        _show_scenario(answer, what_if, rows, named)
    if rows["shortfall"].count():
        say("Breaks at: the market's fall that takes it below its ratio. − is a surplus.", "dim")


def _show_baseline(answer: CrashAnswer, rows: pl.DataFrame, named: Callable[[str], str]) -> None:
    money = answer.money
    banks = answer.banks.join(
        rows["institution", "breaking_fall"], "institution", maintain_order="left"
    )
    header = ["Bank", "Loss of value", "Shortfall", "Expected SRISK", "4 outcomes in 5"]
    header += ["Chance short", "Breaks at", "Balance sheet"]
    cells = [
        [
            named(bank["institution"]),
            SHARE(bank["lrmes"]),
            money(bank["shortfall"]),
            _between(money, bank["lower"], bank["upper"]),
            _between(money, bank["outcome_lower"], bank["outcome_upper"]),
            _short_of_certainty(bank["chance_of_shortfall"]),
            _breaks_at(bank["shortfall"], bank["breaking_fall"]),
            f"{bank['liabilities_date'] or MISSING}{' (old)' if bank['old_balance_sheet'] else ''}",
        ]
        for bank in banks.iter_rows(named=True)
    ]
    width = len(header) if banks["shortfall"].count() else 2
    show_table(header[:width], [row[:width] for row in cells])


def _show_scenario(
    answer: CrashAnswer, what_if: WhatIf, rows: pl.DataFrame, named: Callable[[str], str]
) -> None:
    money, known = answer.money, rows.drop_nulls("shortfall")
    changes = [answer.crash(what_if.fall) + f" from {in_words(answer.day)}"]
    changes += [f"{name} had raised {money(amount)}" for name, amount in what_if.raises.items()]
    changes += [f"{merger} had merged" for merger in what_if.mergers]
    if known.is_empty():
        say(f"What each institution would lose if {', and '.join(changes)}:", "bold")
    else:
        short, ratio = (known["srisk"] > 0).sum(), what_if.capital_ratio
        say(
            f"If {', and '.join(changes)}, "
            f"{short} of {counted(len(known), 'bank')} would be "
            f"{money(float(known['srisk'].sum()))} short of "
            f"{ratio_in_words(ratio or answer.system['capital_ratio'])} (SRISK).",
            "bold",
        )
    unknown = rows.filter(pl.col("shortfall").is_null()).join(answer.banks, "institution", "anti")
    if len(unknown) and answer.system["srisk"] is not None:
        left_out = max(answer.system["srisk"] - known["baseline_srisk"].sum(), 0)
        say(
            f"That leaves out {listed(unknown['institution'].to_list())}, as one of the merged "
            f"banks has no SRISK. The others make up {money(left_out)} of the baseline.",
            "bold yellow",
        )
    for line in (f"Baseline: {answer.headline()}", answer.coverage(), answer.unit_advice()):
        if line:
            say(line)
    say()
    header = ["Bank", "Loss of value", "Baseline", "Shortfall", "Baseline", "Breaks at"]
    cells = [
        [
            named(firm["institution"]),
            SHARE(firm["lrmes"]),
            SHARE(firm["baseline_lrmes"]),
            money(firm["shortfall"]),
            money(firm["baseline_shortfall"]),
            _breaks_at(firm["shortfall"], firm["breaking_fall"]),
        ]
        for firm in rows.iter_rows(named=True)
    ]
    width = len(header) if len(known) else 3
    show_table(header[:width], [row[:width] for row in cells])


def _between(money: MoneyUnit, low: float | None, high: float | None) -> str:
    return money(low) if low == high else f"{money(low)} to {money(high)}"


def _breaks_at(shortfall: float | None, fall: float | None) -> str:
    if shortfall is None:
        return MISSING
    if fall is None:
        return "no fall"
    return _short_of_certainty(fall) if fall else "short already"


def _short_of_certainty(share: float | None) -> str:
    """A share that must not read as 0% or 100% through rounding."""
    if share is None or 0.01 <= share <= 0.99:
        return SHARE(share)
    return "over 99%" if share > 0.99 else "under 1%"
