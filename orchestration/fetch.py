"""`srm fetch`: new market data from Yahoo Finance."""

from collections.abc import Callable
from datetime import date, timedelta
from pathlib import Path

from assets.studies.dynamic.settings import DynamicSettings
from orchestration.console.terminal import note, say
from orchestration.settings_file import load_settings
from warehouse.errors import RunError
from warehouse.fetch.download import download
from warehouse.fetch.settings import FetchSettings
from warehouse.fetch.update import Outcome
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
    layout = Layout(project)
    chosen = load_settings(layout.settings)
    for outcome in download(layout.data, settings, base=chosen.input.base_currency):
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
    _tell_start_of_srisk(outcomes, chosen.of(DynamicSettings).publication_lag)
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


def _tell_start_of_srisk(outcomes: list[Outcome], publication_lag: int) -> None:
    """SRISK needs a market cap and a published balance sheet."""
    starts = sorted(
        (
            max(found.first_report + timedelta(publication_lag), found.first_cap or date.min),
            found.ticker,
        )
        for found in outcomes
        if found.first_report
    )
    if starts:
        (first, earliest), (last, latest) = starts[0], starts[-1]
        later = f" for {earliest}, and last from {last} for {latest}" if last > first else ""
        say(
            f"SRISK can exist from {first}{later}. A balance sheet counts from {publication_lag} "
            "days after its date. Yahoo has only the last few, and those fetched are kept."
        )
