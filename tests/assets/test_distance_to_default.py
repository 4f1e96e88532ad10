"""Merton's model. Expected values: Black and Scholes' formula, run forwards with SciPy."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy.stats import norm

from srm_core.challengers.merton import merton
from tests.support import Folder, assert_identical, simulated_prices
from warehouse.database import open_read_only
from warehouse.report.page import render

ROW = pl.int_range(pl.len())
# C has no liabilities, D fails, and E lists late.
PRICES = simulated_prices(90, "ABCDE").with_columns(
    D=pl.when(ROW < 70).then("D").when(ROW == 70).then(0.0), E=pl.when(ROW >= 75).then("E")
)
YEAR_END, JANUARY = date(2019, 12, 31), date(2020, 1, 31)
DEBTS = [(YEAR_END, name, 6e8) for name in "ABDE"] + [(JANUARY, "A", 9e8)]


def equity_of(assets, spread, debt):
    """The equity's value and volatility, and d2."""
    d1 = np.log(assets / debt) / spread + spread / 2
    equity = assets * norm.cdf(d1) - debt * norm.cdf(d1 - spread)
    return equity, spread * assets * norm.cdf(d1) / equity, d1 - spread


def test_the_assets_behind_a_call_are_recovered():
    assets = np.array([140.0, 101, 95, 60, 1e5, 100.01])
    spread = np.array([0.2, 0.005, 0.05, 0.4, 0.3, 1e-5])
    equity, volatility, distance = equity_of(assets, spread, 100)
    expected = [distance, norm.cdf(-distance), assets, spread]
    assert np.array(merton(equity, np.full(6, 100.0), volatility)) == approx(np.array(expected))


def make(root):
    folder = Folder(root, PRICES, challengers={"merton": {"window": 40, "days": "all"}})
    columns = ["date", "institution", "liabilities"]
    folder.write("liabilities", pl.DataFrame(DEBTS, columns, orient="row"))
    return folder


@pytest.mark.slow
def test_a_project_uses_what_was_published_and_a_longer_history_changes_nothing(tmp_path):
    folder, grown = make(tmp_path / "whole"), make(tmp_path / "grown")
    folder.compute("challengers")
    rows = folder.query("FROM distance_to_default ORDER BY date, institution")
    a = rows.filter(institution="A", status="ok")
    # Each figure counts from 60 days after its date.
    starts = a.group_by("liabilities").agg(pl.min("date")).sort("date")
    assert starts.rows() == [(6e8, date(2020, 3, 2)), (9e8, date(2020, 3, 31))]
    last, closes = a.row(-1, named=True), PRICES["A"].to_numpy()
    volatility = np.diff(np.log(closes))[-40:].std(ddof=1) * np.sqrt(252)
    implied = equity_of(last["asset_value"], last["asset_volatility"], 9e8)
    assert implied == approx((1e6 * closes[-1], volatility, last["distance"]))
    statuses = dict(rows.filter(date=last["date"])["institution", "status"].rows())
    assert statuses == {"A": "ok", "B": "ok", "C": "no_liabilities", "E": "short_history"}
    assert (rows["distance"].is_null() == (rows["status"] != "ok")).all()
    with open_read_only(folder.root / "warehouse.duckdb") as db:
        assert "was the nearest to default" in render(db, last["date"], only="challengers")

    grown.write("prices", PRICES[:60].drop("E"))
    grown.compute("challengers")
    grown.write("prices", PRICES)
    assert grown.compute("challengers")["distance_to_default"] == 30
    assert_identical(grown.results(), folder.results())


def test_liabilities_without_share_counts_stop_no_other_case(tmp_path):
    folder = make(tmp_path)
    (tmp_path / "data" / "shares.csv").unlink()
    folder.write("index", PRICES.select("date", level="B"))
    assert folder.compute("challengers") == {"bubble_fits": 1}
