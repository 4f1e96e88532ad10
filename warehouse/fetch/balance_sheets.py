"""Brings a ticker's liabilities up to date. Yahoo has only the last few, so the rest are kept."""

from pathlib import Path

import polars as pl

from warehouse.fetch import files
from warehouse.fetch.update import Outcome
from warehouse.fetch.yahoo import FetchError, Yahoo


def update_liabilities(data_folder: Path, yahoo: Yahoo, outcome: Outcome) -> None:
    """Add to the outcome of the ticker's prices, which are kept whatever goes wrong here."""
    ticker = outcome.ticker
    path = files.path_of(data_folder, "liabilities", ticker)
    try:
        stored = files.read(path, files.LIABILITIES)
        rows = _merged(stored, yahoo, outcome)
    except FetchError as error:
        outcome.problem = outcome.problem or f"prices are stored, but not balance sheets: {error}"
        return
    files.replace(path, rows, stored)
    if rows.height:
        outcome.first_report = rows["date"][0]
    if added := rows.height - stored.height:
        sheets = f"{added} new balance sheet{'s' * (added > 1)}"
        outcome.notes.append(f"{sheets}, to {rows['date'][-1]}, in {rows['currency'][-1]}")


def _merged(stored: pl.DataFrame, yahoo: Yahoo, outcome: Outcome) -> pl.DataFrame:
    ticker, known = outcome.ticker, dict(stored.select("date", "liabilities").rows())
    reported = yahoo.liabilities(ticker)
    changed = {day: amount for day, amount in reported.items() if known.get(day) != amount}
    if reported and not changed:
        return stored
    # The currency of the price is no stand-in: HSBC is quoted in pence and reports in dollars.
    if not reported or not (currency := yahoo.reporting_currency(ticker)):
        lacking = "no currency for its balance sheets" if reported else "no balance sheets"
        outcome.warnings.append(
            f"Yahoo sent {lacking}, so that of {max(known)} stays in use"
            if known
            else f"Yahoo sent {lacking}, so it has no SRISK unless data/ has its liabilities"
        )
        return stored
    if restated := len(changed.keys() & known.keys()):
        outcome.notes.append(f"{restated} stored balance sheet{'s' * (restated > 1)} corrected")
    new = [(day, ticker, amount, currency) for day, amount in changed.items()]
    rows = pl.concat([stored, pl.DataFrame(new, files.LIABILITIES, orient="row")])
    return rows.unique("date", keep="last").sort("date")
