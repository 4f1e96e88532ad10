"""Share changes, thin days and closes at different times in a project.

Expected values: the same project without the fault, or arithmetic on the simulated inputs.
"""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from pytest import approx

from assets.project import Project
from assets.settings import Settings
from orchestration.settings_file import load_settings
from srm_core.market.quoting import timing
from tests.support import Folder, assert_identical, simulated_prices, srm
from warehouse.database import open_read_only
from warehouse.intake import read_inputs
from warehouse.layout import Layout
from warehouse.report.page import render

PRICES = simulated_prices(50)
LAST = PRICES["date"][-1]
SUNDAYS = PRICES.filter(pl.col("date").dt.weekday() == 5).select(
    pl.col("date") + timedelta(2), A=pl.col("A") * 1.01
)
WITH_SUNDAYS = pl.concat([PRICES, SUNDAYS], how="diagonal").sort("date")
FOLD = {"thin_days": "fold"}


def flags(folder):
    return folder.query("SELECT date, institution, flag FROM data_quality ORDER BY ALL").rows()


def computed(folder):
    results = folder.results()
    return {
        name: rows for name, rows in results.items() if name not in ("input_prices", "data_quality")
    }


def test_a_new_project_keeps_share_changes_out_of_the_index_and_says_why(tmp_path):
    assert srm("init", tmp_path / "new").status == 0
    path = tmp_path / "new" / "srm.toml"
    assert load_settings(path).index.share_changes == "neutral"
    assert "no return to anyone" in " ".join(path.read_text("utf-8").replace("#", "").split())


@pytest.mark.slow
def test_the_report_says_how_far_share_changes_moved_the_index(tmp_path):
    prices = PRICES.select("date", "A")
    folder = Folder(tmp_path, prices)
    issue = {"date": prices["date"].gather([0, 9]), "institution": "A", "shares": [1e6, 3e6]}
    folder.write("shares", pl.DataFrame(issue))
    held = 100 * prices["A"][-1] / prices["A"][0]

    def page():
        folder.compute(first=LAST)
        with open_read_only(tmp_path / "warehouse.duckdb") as db:
            return render(db, only="market")

    assert f"stands at {3 * held:.1f}, against {held:.1f} without" in page()
    folder.configure(index={"share_changes": "neutral"})
    assert "stands at" not in page()
    assert folder.query("SELECT level FROM market_index WHERE date = ?", LAST).item() == approx(
        held
    )


def test_one_banks_sundays_are_flagged_and_kept(tmp_path):
    folder = Folder(tmp_path, WITH_SUNDAYS)
    folder.compute(first=LAST)
    assert flags(folder) == [(day, "A", "thin_day") for day in SUNDAYS["date"]]
    assert len(folder.query("FROM market_index")) == len(WITH_SUNDAYS)


@pytest.mark.slow
def test_folded_sundays_leave_no_trace_however_the_days_arrive(tmp_path):
    without = Folder(tmp_path / "without", PRICES)
    without.compute()
    folder = Folder(tmp_path / "with", WITH_SUNDAYS.filter(pl.col("date") <= date(2020, 3, 1)))
    folder.compute(first=date(2020, 2, 28))
    folder.configure(input=FOLD)
    folder.compute()
    assert folder.query("SELECT max(date) FROM estimates").item() == date(2020, 2, 28)
    folder.write("prices", WITH_SUNDAYS)
    assert folder.compute()["estimates"] == 7  # The weekdays from 2 to 10 March.
    assert_identical(computed(folder), computed(without))
    assert len(flags(folder)) == len(SUNDAYS)

    without.configure(input=FOLD)
    assert list(without.compute()) == ["data_quality"]


def project(root, prices, **settings):
    Folder(root, prices)
    chosen = Settings.model_validate(settings)
    return Project(Layout(root), chosen, read_inputs(root / "data", chosen.input))


def test_a_sundays_price_counts_on_a_monday_that_has_none(tmp_path):
    monday = date(2020, 1, 6)
    prices = WITH_SUNDAYS.with_columns(A=pl.when(pl.col("date") != monday).then("A"))
    folded = project(tmp_path, prices, input=FOLD)
    assert folded.market.price[folded.calendar.index_of(monday), 0] == approx(SUNDAYS["A"][0])


def test_whether_a_day_is_thin_does_not_depend_on_later_days(tmp_path):
    # B, C and D list on row 20 and stop on row 30. They are missed for ten days, and not before.
    prices = PRICES.with_columns(
        pl.when(pl.int_range(50).is_between(20, 29)).then(name).alias(name) for name in "BCD"
    )
    thin = project(tmp_path, prices).market.attendance().thin
    assert np.flatnonzero(thin).tolist() == list(range(30, 40))


@pytest.mark.parametrize("weekmask", ["Sun Mon Tue Wed Thu", "1111111"])
def test_a_market_that_trades_on_sundays_raises_nothing(tmp_path, weekmask):
    days = np.busday_offset("2020-01-05", np.arange(300), weekmask=weekmask)
    folder = Folder(tmp_path, simulated_prices(300).with_columns(date=days), input=FOLD)
    folder.compute(first=days[-1].item())
    assert flags(folder) == [] and len(folder.query("FROM market_index")) == 300


def test_a_bank_and_an_index_that_are_a_day_off_are_named(tmp_path):
    prices = simulated_prices(300, "ABCDE")
    late = prices.drop("E").with_columns(pl.col("D").shift())
    folder = Folder(tmp_path, late, index={"source": "external"})
    folder.write("index", prices.select("date", level=pl.col("E").shift(-1)).drop_nulls())
    folder.compute(first=prices["date"][-1])
    assert flags(folder) == [(None, name, "non_synchronous") for name in ("(external index)", "D")]


@pytest.mark.parametrize("name", ["europe", "us"])
def test_real_markets_of_one_continent_are_synchronous(real_data, tmp_path, name):
    settings = Settings()
    market = Project(
        Layout(tmp_path), settings, read_inputs(real_data / name, settings.input)
    ).market
    prices = market.price[~market.attendance().thin]
    assert not timing(
        np.diff(np.log(np.where(prices > 0, prices, np.nan)), axis=0)
    ).out_of_step.any()
