"""Wrong input does not become a confident figure, in a whole project.

Expected values: the same simulated data without the fault.
"""

import json
from datetime import date

import numpy as np
import polars as pl
import pytest
from pytest import approx

from benchmarks.truth import simulate
from srm_core import Grid, analyse
from srm_core.charts.returns import simple_return
from srm_core.market.closures import closed_since
from srm_core.validation.evidence import EvidenceOptions, weigh
from srm_core.validation.recommended import ModelOptions, recommend
from srm_core.validation.referee import Referee
from srm_core.validation.scores import Outcomes, var_terms
from tests.support import Folder, simulated_prices
from tests.warehouse.intake_helpers import read
from warehouse.database import open_read_only
from warehouse.errors import HeldError
from warehouse.report.doubts import data_doubts
from warehouse.report.page import render

PRICES = simulated_prices(300)
DAYS, ROW = PRICES["date"], pl.int_range(pl.len())
INDEX = PRICES.select("date", level=pl.mean_horizontal(pl.exclude("date")))
SETTINGS = {
    "studies": ["validation", "crash"],
    "grid": {"dependences": ["independent"], "distributions": ["normal"], "periods": [40]},
    "validation": {"min_observations": 250, "window": 250},
    "checks": {"deliveries": "hold", "stale_days": 100_000},
}


def of_a(rows, value):
    return PRICES.with_columns(A=pl.when(rows).then(value).otherwise("A"))


def doubts(folder, day=DAYS[-1]):
    with open_read_only(folder.root / "warehouse.duckdb") as db:
        return data_doubts(db, day)


def test_one_old_fall_hardly_moves_the_recommended_figures():
    history = simulate(0, 1000, 6)
    fallen = history.returns.copy()
    fallen[700] += np.log(0.3)
    true, found = (
        recommend(r, history.market, history.dates, np.array([999]), [0.95], ModelOptions())[0]
        for r in (history.returns, fallen)
    )
    for measure in ("mes", "delta_covar"):
        assert found[measure] == approx(true[measure], rel=0.2)


@pytest.mark.filterwarnings("ignore:prices")
@pytest.mark.parametrize(
    ("given", "true"),
    [
        (of_a(ROW < 270, PRICES["A"][270]), of_a(ROW < 270, None)),
        (of_a(ROW < 200, PRICES["A"][200]), of_a(ROW < 200, None)),
        (of_a(ROW < 200, pl.when(ROW < 100).then(pl.col("A") / 6)), of_a(ROW < 200, None)),
    ],
    ids=["filled back", "filled back long ago", "ticker used again"],
)
def test_days_before_a_listing_give_no_returns(given, true):
    found, expected = (analyse(prices, index=INDEX, progress=False) for prices in (given, true))
    assert found.exclusions.equals(expected.exclusions)
    assert found.estimates["mes"].to_numpy() == approx(expected.estimates["mes"].to_numpy())


@pytest.mark.parametrize(("var", "hits"), [(-0.3, 0), (0.3, 600)])
def test_a_var_that_is_never_or_always_exceeded_is_rejected(var, hits):
    ones, returns = np.ones(200), np.random.default_rng(0).normal(0, 0.01, (200, 3))
    given = Outcomes(returns, ones, Referee(ones, ones, ones), 0.05, returns**0, returns)
    terms = var_terms(np.full((1, 200, 3), var), given, np.ones((200, 3), bool))
    [found] = weigh(terms, 0.05, 0, 0, EvidenceOptions())
    assert found.violations == hits and found.p_value < 0.001


def test_liabilities_that_equal_assets_lose_their_equity(tmp_path):
    text = "date,institution,Total Assets,Total Liabilities,Total Equity\n"
    text += "2023-06-30,A,1000,920,80\n2023-09-30,A,1010,1010,80\n2023-12-31,A,1020,500,80\n"
    inputs = read(tmp_path, {"liabilities.csv": text})
    assert inputs.frames["liabilities"]["liabilities"].to_list() == [920, 930, 500]
    assert ["equal the assets" in w or "do not add up" in w for w in inputs.warnings] == [True] * 2


def test_columns_of_forecasts_that_are_not_read_are_named(tmp_path):
    text = "date,institution,model,confidence,mes,es\n2024-01-02,A,own,0.95,-0.02,-0.03\n"
    [warning] = read(tmp_path, {"forecasts.csv": text}).warnings
    assert "not read: es." in warning


def test_no_loss_is_above_everything():
    assert simple_return(np.log(0.35)) == approx(-0.65)
    assert simple_return(-1.15, is_log=False) == -1


@pytest.mark.parametrize(
    ("last", "asked", "expected"),
    [
        (date(2023, 9, 29), date(2023, 9, 30), True),
        (date(2024, 3, 28), date(2024, 3, 31), True),  # Good Friday.
        (date(2023, 9, 15), date(2023, 9, 18), False),
        (date(2023, 9, 26), date(2023, 9, 30), False),
    ],
)
def test_a_day_after_the_last_counts_if_the_market_was_closed(last, asked, expected):
    assert closed_since(last, asked) == expected


def test_a_quarters_end_on_a_saturday_means_the_friday(tmp_path):
    prices = simulated_prices(45, start=date(2023, 7, 31))
    for asked, friday in (("2023-09-30", 29), ("2023-09-24", 22)):
        result = analyse(prices, dates=asked, grid=Grid(periods=(20,)), progress=False)
        assert result.estimates["date"].unique().to_list() == [date(2023, 9, friday)]
    folder = Folder(tmp_path, prices)
    folder.compute()
    assert folder.srm("report", "--date", "2023-09-30").status == 0


@pytest.mark.slow
def test_a_mark_stays_beside_the_figures_until_its_value_is_confirmed(tmp_path):
    prices = of_a(ROW >= 280, pl.col("A") * 0.4).with_columns(
        B=pl.when(ROW >= 30).then(pl.col("B") * 0.5).otherwise("B")
    )
    folder = Folder(tmp_path, prices, **SETTINGS)
    assert "Doubtful price on 27 January 2021" in " ".join(folder.run().out.split())
    stretches = "SELECT institution, min(date), max(date) FROM {} WHERE marks NOT NULL GROUP BY 1"
    # The fit of 1 February is the first whose 250 days begin after B's fall.
    for view, b_until in (("recommended", date(2021, 1, 29)), ("recommended_srisk", DAYS[-1])):
        found = sorted(folder.query(stretches.format(view)).rows())
        assert found == [("A", DAYS[280], DAYS[-1]), ("B", DAYS[30], b_until)]
    assert "A *" in folder.srm("stress").out
    banks = json.loads(folder.srm("stress", "--format", "json").out)
    assert {bank["institution"] for bank in banks if bank["marks"]} == {"A", "B"}

    folder.configure(checks={"confirmed": [{"institution": "A", "date": DAYS[280]}]})
    assert list(folder.compute()) == ["data_quality"]
    assert list(doubts(folder).marks) == ["B"]


@pytest.mark.slow
def test_an_accepted_delivery_is_disclosed_until_it_is_corrected(tmp_path):
    folder = Folder(tmp_path, PRICES[:60], checks=SETTINGS["checks"])
    own = {"institution": "A", "model": "ours", "confidence": 0.95, "mes": -0.02}
    folder.write("forecasts", pl.DataFrame({"date": DAYS[:60]} | own))
    folder.compute()
    folder.write("prices", of_a(ROW == 60, pl.col("A") / 100)[:61])
    folder.write("forecasts", pl.DataFrame({"date": DAYS[:60]} | own | {"mes": -0.03}))
    with pytest.raises(HeldError, match='past forecasts of "ours", 59 are different'):
        folder.compute()
    folder.run("--accept")
    [text] = doubts(folder, DAYS[60]).deliveries
    assert "was accepted" in text and f"A on {DAYS[60]}" in text
    assert doubts(folder, DAYS[59]).deliveries == []
    with open_read_only(folder.root / "warehouse.duckdb") as db:
        page = render(db, None)
    assert "suspect delivery that was accepted" in page and "profit from hindsight" in page

    folder.write("prices", PRICES[:62])
    folder.compute()
    found = doubts(folder, DAYS[61])
    assert (found.deliveries, list(found.restated_models)) == ([], ["ours"])
