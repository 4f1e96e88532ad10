"""Goes through the tickers and their exchange rates, whatever becomes of each."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

import polars as pl

from warehouse.currency import major_unit
from warehouse.errors import UserError
from warehouse.fetch import files
from warehouse.fetch.balance_sheets import update_liabilities
from warehouse.fetch.settings import FetchSettings
from warehouse.fetch.update import Outcome, update_rates, update_ticker
from warehouse.fetch.yahoo import FetchError, Yahoo, describe


def download(
    data_folder: Path, settings: FetchSettings, yahoo: Yahoo | None = None, base: str = "auto"
) -> Iterator[Outcome]:
    """Update each ticker, then the exchange rates they need. One failure stops no other.

    `base` is `base_currency` under `[input]`.
    """
    if not settings.tickers:
        raise UserError(
            'srm.toml: there is nothing to fetch. Add tickers = ["BNP.PA", "DBK.DE"] under [fetch].'
        )
    yahoo = yahoo or Yahoo(settings.retries)
    yahoo.prepare(settings.timeout_seconds, settings.repair)
    for number, (ticker, update) in enumerate(_updates(data_folder, settings, yahoo, base)):
        if yahoo.limited:
            yield Outcome(ticker, problem="not asked for, as Yahoo limits the rate of requests")
            continue
        if number:
            yahoo.sleep(settings.pause_seconds)
        try:
            outcome = update()
        # Not even a reply that nobody foresaw may cost the other tickers their update.
        except Exception as error:
            outcome = Outcome(ticker, problem=describe(error))
        yield outcome


def _updates(
    data_folder: Path, settings: FetchSettings, yahoo: Yahoo, base: str
) -> Iterator[tuple[str, Callable[[], Outcome]]]:
    for ticker in dict.fromkeys(settings.tickers):
        yield ticker, partial(_update_institution, data_folder, ticker, settings, yahoo)
    quoted = _stored_currencies(data_folder, settings, "prices", files.PRICES)
    if settings.balance_sheets:
        needed = quoted | _stored_currencies(
            data_folder, settings, "liabilities", files.LIABILITIES
        )
        if base == "auto":
            base = min(quoted) if len(quoted) == 1 else settings.base_currency
            if quoted and base not in quoted:
                _mark_base(data_folder, base, settings)
    else:
        needed, base = quoted if len(quoted) > 1 else set(), settings.base_currency
    for code in sorted(needed - {base}):
        path = files.path_of(data_folder, "fx", f"{code}{base}")
        yield f"{code}{base}=X", partial(update_rates, path, f"{code}{base}=X", settings, yahoo)


def _update_institution(
    data_folder: Path, ticker: str, settings: FetchSettings, yahoo: Yahoo
) -> Outcome:
    outcome = update_ticker(data_folder, ticker, settings, yahoo)
    if settings.balance_sheets and not yahoo.limited:
        update_liabilities(data_folder, yahoo, outcome)
    return outcome


def _stored_currencies(
    data_folder: Path, settings: FetchSettings, input_: str, schema: pl.Schema
) -> set[str]:
    found: set[str] = set()
    for ticker in settings.tickers:
        with suppress(FetchError):  # Reported with the ticker.
            stored = files.read(files.path_of(data_folder, input_, ticker), schema)
            found |= set(map(major_unit, stored["currency"].drop_nulls().unique()))
    return found


def _mark_base(data_folder: Path, base: str, settings: FetchSettings) -> None:
    """A rate of 1 tells a run which currency the other rates are in."""
    path = files.path_of(data_folder, "fx", base * 2)
    if not path.exists():
        rows = pl.DataFrame([(settings.start, base, 1.0)], files.RATES, orient="row")
        files.replace(path, rows, rows.clear())
