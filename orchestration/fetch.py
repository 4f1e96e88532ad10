"""`srm fetch`: new market data from Yahoo Finance."""

from collections.abc import Callable
from pathlib import Path

from orchestration.console.terminal import note, say
from warehouse.errors import RunError
from warehouse.fetch.download import download
from warehouse.fetch.settings import FetchSettings
from warehouse.layout import Layout


def fetch(
    project: Path, settings: FetchSettings, report: Callable[[str], None] | None = None
) -> list[str]:
    """Update every ticker, and fail unless all are up to date.

    A caller that goes on with what has arrived gives `report`, which gets a line for each failed
    ticker and each warning. Then it is a failure only if no prices arrive at all, and the lines
    of the failed tickers are returned.
    """
    tell = report or (lambda line: note(line, "yellow"))
    outcomes, failures = [], []
    for outcome in download(Layout(project).data, settings):
        outcomes.append(outcome)
        label = f"{outcome.ticker:<11}"
        if outcome.last:
            days = f"{outcome.new_days:,} new day{'s' * (outcome.new_days != 1)}"
            say(f"{label} {days}, to {outcome.last}")
        for remark in outcome.notes:
            note(f"{label} {remark}")
        for warning in outcome.warnings:
            tell(f"{outcome.ticker}: {warning}" if report else f"{label} {warning}")
        if outcome.problem:
            failures.append(f"{outcome.ticker if report else label} failed: {outcome.problem}")
            tell(failures[-1])
    failed = [outcome for outcome in outcomes if outcome.problem]
    if not failed:
        say("All tickers are up to date. Next: srm run", "bold")
        return []
    names = ", ".join(outcome.ticker for outcome in failed)
    summary = f"{len(failed)} of {len(outcomes)} tickers are not up to date: {names}."
    if not any(outcome.last for outcome in outcomes if outcome.ticker in settings.tickers):
        raise RunError(
            f"{summary} No prices arrived ({failed[0].ticker}: {failed[0].problem}). "
            "No stored data was lost. Run `srm fetch` again to retry."
        )
    if not report:
        raise RunError(
            f"{summary} What arrived is stored, and `srm run` publishes it. Run `srm fetch` again "
            "to retry. In a script, `srm fetch --allow-partial` goes on after such a failure."
        )
    say(f"{summary} What arrived is stored. Next: srm run", "bold")
    return failures
