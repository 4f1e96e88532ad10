"""`srm changes`."""

import sys
from contextlib import ExitStack
from datetime import date
from pathlib import Path

from orchestration.commands.answers import crash_answer, warn_if_simulated
from orchestration.console.terminal import note, say, show_table
from warehouse import export
from warehouse.errors import UserError
from warehouse.layout import Layout
from warehouse.publishing.tags import find_tag, open_snapshot
from warehouse.report.formats import MISSING, SHARE, Format
from warehouse.studies.crash.change_words import PARTS, ChangeAnswer
from warehouse.studies.crash.restatements import restatements
from warehouse.studies.crash.words import CrashAnswer

_POINTS = Format("+.2%")


def changes(
    root: Path, since: str | None, until: date | None, snapshot: str | None, form: str
) -> None:
    layout = Layout(root)
    first, snapshot = _start(layout, since, snapshot)
    with open_snapshot(layout, None) as now, ExitStack() as stack:
        after, differences = crash_answer(now, until), []
        then = now if snapshot is None else stack.enter_context(open_snapshot(layout, snapshot))
        if then is not now and not CrashAnswer.up_to(then):
            day = then.value("SELECT max(date) FROM input_prices")
            lack = f"The snapshot {snapshot} has no results of the study `crash` to compare with."
            raise UserError("\n".join([lack, *restatements(then, now, day)]))
        if then is not now and not first and until and until < crash_answer(then, None).day:
            first = until  # The same day, as published then and now.
        if first or then is not now:
            answer = ChangeAnswer(crash_answer(then, first), after)
        else:
            answer = ChangeAnswer.since_last_quarter(after)
        if answer.before.day > after.day and (first or until):
            raise UserError(
                f"The comparison would start on {answer.before.day}, after its end on {after.day}. "
                "Give the earlier day as --since, and the later as --until."
            )
        if then is not now:
            differences = _same_day_differences(answer, f"Against the snapshot {snapshot}:")
        if form == "table":
            _show(answer, differences)
            return
        sys.stdout.write((export.to_csv if form == "csv" else export.to_json)(answer.banks))
    for line in differences:
        note(line)


def _start(
    layout: Layout, since: str | None, snapshot: str | None
) -> tuple[date | None, str | None]:
    """The earlier day and the snapshot to take it from. `since` may name a tag instead."""
    try:
        return None if since is None else date.fromisoformat(since), snapshot
    except ValueError:
        if snapshot is None and find_tag(layout, since or ""):
            return None, since
    raise UserError(f"--since {since}: give a date such as 2016-12-30, or else a tag's name.")


def _same_day_differences(answer: ChangeAnswer, title: str) -> list[str]:
    """How and why the snapshot's figures differ from those now published for the same day."""
    before, now = answer.before, answer.after.db
    lines = restatements(before.db, now, before.day)
    if (same := CrashAnswer.up_to(now, before.day)) and same.day == before.day:
        again = ChangeAnswer(before, same)
        lines += [] if answer.after.day == before.day else again.sentences()
    else:
        lines.append(f"The published warehouse has no figures for {before.day} now.")
    return [title, *lines]


def _show(answer: ChangeAnswer, differences: list[str]) -> None:
    warn_if_simulated(answer.after.db)
    for headline, *others in filter(None, [answer.sentences(), differences]):
        say(headline, "bold")
        say("\n".join([*others, ""]))
    if answer.has_srisk:
        columns = ["srisk_change", *PARTS]
        show_table(
            ["Area", "SRISK", "Liabilities", "Equity", "Risk", "Floor", "Entries", "Exits"],
            (
                [area, *map(answer.signed, parts)]
                for area, *parts in answer.areas["area", *columns].rows()
            ),
        )
        say()
    _show_banks(answer)
    say("~ The move is within the figure's own doubt. * A new balance sheet.", "dim")


def _show_banks(answer: ChangeAnswer) -> None:
    rows = [
        {
            "Bank": bank["institution"],
            "Shortfall": _marked(answer.signed(bank["shortfall_change"]), bank["within_doubt"]),
            "Liabilities": _marked(
                answer.signed(bank["from_liabilities"]), bank["new_balance_sheet"], "*"
            ),
            "Equity": answer.signed(bank["from_equity"]),
            "Risk": _marked(answer.signed(bank["from_risk"]), bank["lrmes_within_doubt"]),
            "Rank": _move(bank["rank_before"], bank["rank"]),
            "Loss in a crash": _move(SHARE(bank["lrmes_before"]), SHARE(bank["lrmes"])),
        }
        for bank in answer.banks.rows(named=True)
    ]
    _show_filled(rows)
    if answer.banks["mes_change"].count():
        say("\nMES is a return, so − is more risk.")
        rows = [
            {
                "Bank": bank["institution"],
                "MES": _marked(_POINTS(bank["mes_change"]), bank["mes_within_doubt"]),
                "Market's risk": _POINTS(bank["mes_from_market"]),
                "Sensitivity": _POINTS(bank["mes_from_sensitivity"]),
                "Rank": _move(bank["mes_rank_before"], bank["mes_rank"]),
                "Bucket": _move(bank["bucket_before"], bank["bucket"]),
            }
            for bank in answer.mes_moves.sort("mes_change").rows(named=True)
        ]
        _show_filled(rows)


def _show_filled(rows: list[dict[str, str]]) -> None:
    header = [name for name in rows[0] if any(row[name] != MISSING for row in rows)] if rows else []
    show_table(header, ([row[name] for name in header] for row in rows))


def _marked(figure: str, applies: bool | None, mark: str = "~") -> str:
    return mark * bool(applies and figure != MISSING) + figure


def _move(before: object, after: object) -> str:
    ends = (MISSING if end is None else str(end) for end in (before, after))
    return " to ".join(dict.fromkeys(ends))
