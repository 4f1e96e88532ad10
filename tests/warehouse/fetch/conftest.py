"""`srm fetch` is tested through the real yfinance, whose requests a stand-in answers."""

from threading import Event

import pytest
import yfinance
from yfinance.data import YfData

from tests.warehouse.fetch.helpers import DAYS, until
from tests.warehouse.fetch.yahoo_stand_in import Listing, StandIn


@pytest.fixture
def yahoo(monkeypatch, tmp_path_factory):
    stand_in = StandIn({"A.PA": Listing(until(-6), [(DAYS[0], 1000)])})
    yfinance.set_tz_cache_location(str(tmp_path_factory.getbasetemp() / "yfinance"))
    # Every request of yfinance passes through `_make_request`.
    monkeypatch.setattr(YfData, "_make_request", lambda _, url, **kw: stand_in.get(url, **kw))
    monkeypatch.setattr(YfData, "cache_get", YfData.get)
    yield stand_in
    for fault in stand_in.faults.values():
        if isinstance(fault, Event):
            fault.set()
