"""Which tickers can be asked for."""

import sys

import pytest

from orchestration.fetch import fetch
from tests.warehouse.fetch.helpers import frames
from warehouse.errors import UserError
from warehouse.fetch.settings import FetchSettings
from warehouse.fetch.universes import set_up_universe


def test_no_tickers_and_no_yfinance_are_the_user_s_to_put_right(tmp_path, monkeypatch):
    with pytest.raises(UserError, match="tickers"):
        fetch(tmp_path, FetchSettings())
    monkeypatch.setitem(sys.modules, "yfinance", None)
    with pytest.raises(UserError, match="pip install"):
        fetch(tmp_path, FetchSettings(tickers=["A.PA"]))


def test_a_ticker_cannot_be_a_path():
    with pytest.raises(ValueError, match="pattern"):
        FetchSettings(tickers=["../A"])


def test_a_universe_gives_valid_tickers_and_their_names(tmp_path):
    tickers = FetchSettings(tickers=set_up_universe("ecb", tmp_path / "data")).tickers
    institutions = frames(tmp_path)["institutions"]
    assert institutions["institution"].to_list() == sorted(tickers)
    assert institutions.filter(institution="GLE.PA")["name"].item() == "Société Générale"
