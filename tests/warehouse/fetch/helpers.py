"""Invented prices, and a download of them into a project."""

from tests.warehouse.fetch.yahoo_stand_in import recent_days
from warehouse.fetch.download import download
from warehouse.fetch.settings import FetchSettings
from warehouse.fetch.yahoo import Yahoo
from warehouse.intake import InputSettings, read_inputs

DAYS = recent_days(200)
CLOSES = {day: 40 + i / 16 for i, day in enumerate(DAYS)}


def until(last, scale=1):
    return {day: close / scale for day, close in CLOSES.items() if day <= DAYS[last]}


def update(project, tickers=("A.PA",), waits=None, **settings):
    settings = FetchSettings(tickers=tickers, **settings)
    source = Yahoo(settings.retries, sleep=(waits if waits is not None else []).append)
    return list(download(project / "data", settings, source))


def frames(project):
    return read_inputs(project / "data", InputSettings()).frames


def snapshot(project):
    return {path: path.read_bytes() for path in project.rglob("*") if path.is_file()}
