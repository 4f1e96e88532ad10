"""The briefing's answers: what banks would lack, what has changed, and who needs watching."""

from datetime import timedelta

import polars as pl

from warehouse.report.blocks import Block, Columns, Finding, Lead, Note, Section, Table, Text
from warehouse.report.formats import SHARE, in_words, label, listed
from warehouse.report.front.banks import crash_table
from warehouse.report.front.standing import bad_day
from warehouse.report.main.overview import why_no_results
from warehouse.report.subject import Subject
from warehouse.studies.crash import report as crash_report
from warehouse.studies.crash.words import CrashAnswer, ratio_in_words
from warehouse.studies.watch.tables import KINDS

_LARGEST, _MOVERS, _WATCHED, _NAMED = 6, 4, 5, 20
_NEW_ON_THE_LIST = timedelta(days=31)
_ALL_BANKS = ("All banks", "banks")


def cost(subject: Subject) -> Section:
    if not (answer := subject.crash):
        if subject.cases.is_empty():
            return Section("", [Lead(why_no_results(subject))])
        absent = "The study “crash”, which gives losses and shortfalls in a crash, has no results."
        blocks = [Lead(bad_day(subject), _ALL_BANKS), Note(absent)]
        return Section("Who would lose most on a bad day?", blocks)
    notes = [answer.coverage(), answer.unit_advice(), answer.index_advice()]
    return Section(
        "What would banks lack in a crash?",
        [
            Lead(answer.headline()),
            *(Text(text, _ALL_BANKS) for text in [answer.contributors()] if text),
            Text(answer.meaning()),
            *_doubts(answer),
            crash_table(subject, _LARGEST),
            crash_report.history(answer, half=True),
            crash_report.scenarios(answer, half=True),
            Text(bad_day(subject)),
            Note(" ".join(filter(None, notes))),
        ],
    )


def _doubts(answer: CrashAnswer) -> list[Block]:
    """The three kinds of doubt, kept apart."""
    total, money = answer.system, answer.money
    if total["srisk"] is None:
        return []
    cancelling = "as some banks fare better than expected and some worse."
    if total["market"] == "own_index":
        cancelling = "if the banks together fall exactly as stated. That keeps both ranges narrow."
    return [
        Finding.fixed(
            "How exact is the estimate?",
            money.between(total["lower"], total["upper"]),
            "Its 95% range for limited data, in which single banks' errors partly cancel. It "
            "takes the model as right.",
        ),
        Finding.fixed(
            "Where might a real crash end?",
            money.between(total["outcome_lower"], total["outcome_upper"]),
            f"In four such crashes out of five, {cancelling}",
        ),
        Finding.fixed(
            "How much do the assumptions matter?",
            f"{money(total['other_ratio_srisk'])} at {label(total['other_ratio'])}",
            f"That is the total at {ratio_in_words(total['other_ratio'])}. In a fall of "
            f"{label(total['other_fall'])} it is {money(total['other_fall_srisk'])}.",
        ),
    ]


def changes(subject: Subject) -> Section | None:
    if not (change := subject.change):
        return None
    money = change.after.money
    columns: Columns = {"institution": "Bank"}
    if change.has_srisk:
        movers = change.banks.drop_nulls("shortfall_change")
        columns = {
            **columns,
            "shortfall_change": ("Change in shortfall", money.signed),
            "from_liabilities": ("From liabilities", money.signed),
            "from_equity": ("From equity value", money.signed),
            "from_risk": ("From risk", money.signed),
            "rank_before": "Rank then",
            "rank": "Rank now",
        }
        note = "More liabilities, a lower market value of equity and a larger loss in a crash "
        note += "(risk) each raise a shortfall. Liabilities add 0 until a new balance sheet comes."
    else:
        movers, note = change.banks.filter(pl.col("lrmes") != pl.col("lrmes_before")), ""
        columns = {**columns, "lrmes_before": ("LRMES then", SHARE), "lrmes": ("LRMES now", SHARE)}
    causes = change.main_causes()
    return Section(
        f"What has changed since {in_words(change.before.day)}, and why?",
        [
            Lead(change.headline()),
            *[Text(causes)] * bool(causes),
            Table("The largest moves", movers.head(_MOVERS), columns, note=note),
        ],
    )


def watch_list(subject: Subject) -> Section | None:
    if not (answer := subject.watch):
        return None
    kinds = pl.col("kind").slice(1).replace(KINDS).str.join(", ")
    banks = (
        answer.listed.drop_nulls("institution")
        .group_by("institution", maintain_order=True)
        .agg(pl.first("since"), why=pl.first("reason"), also=kinds)
    )
    if subject.crash:
        is_new = pl.col("since") > answer.day - _NEW_ON_THE_LIST
        amounts = subject.crash.banks["institution", "shortfall"]
        banks = banks.join(amounts, "institution", "left", maintain_order="left").sort(
            is_new, "shortfall", descending=True, nulls_last=True, maintain_order=True
        )
    columns = {"institution": "Bank", "since": "Since", "why": "Newest reason, as of today"}
    others = subject.names.each(banks["institution"][_WATCHED:])
    note = f"Also on the list: {listed(others, most=_NAMED)}. " if others else ""
    if any(banks["also"][:_WATCHED]):
        columns["also"] = "Also"
        note += "Fragile means high leverage together with a volatile share price."
    return Section(
        "Who is on the watch list?",
        [
            Lead(answer.count()),
            *(Text(text) for text in [answer.system()] if text),
            Table(
                "New this month, and then by shortfall", banks.head(_WATCHED), columns, note=note
            ),
            Text(f"How has the list done? {answer.record()}", ("The whole list", "watch")),
        ],
    )
