"""The studies `exact` and `intervals` in a project."""

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy import stats

from tests.support import Folder, assert_identical, simulated_prices
from warehouse.database import open_read_only
from warehouse.report.page import render

KEY = "date, institution, dependence, distribution, window_type, period, confidence"
PRICES = simulated_prices(70, "ABCDE").with_columns(E=pl.when(pl.int_range(70) >= 48).then("E"))
SETTINGS = {
    "studies": ["exact", "intervals"],
    "intervals": {"periods": [20], "replicates": 19, "level": 0.9, "block": 3},
}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("exact") / "project", PRICES, **SETTINGS)
    folder.compute()
    return folder


def test_exact_has_the_simulations_rows_and_the_closed_form(project):
    assert project.query(f"SELECT {KEY} FROM exact_estimates ORDER BY ALL").equals(
        project.query(f"SELECT {KEY} FROM estimates ORDER BY ALL")
    )
    rows = project.query(
        """SELECT mes, market_correlation * volatility AS exposure
        FROM exact_estimates JOIN parameters USING (date, institution, window_type, period)
        WHERE (dependence, distribution, confidence) = ('independent', 'normal', 0.95)"""
    )
    shortfall = -stats.norm.pdf(stats.norm.ppf(0.05)) / 0.05
    assert rows["mes"].to_numpy() == approx(shortfall * rows["exposure"].to_numpy())


def test_the_noise_views_compare_the_two_tables(project):
    def median_spread(table):
        rows = project.query(f"FROM {table} WHERE confidence = 0.99")
        value = pl.col("delta_covar")
        spreads = rows.group_by("date", "institution").agg(
            pl.len(), spread=(value.max() - value.min()) / value.mean().abs()
        )
        return spreads.filter(len=16)["spread"].median()

    case = "WHERE measure = 'delta_covar' AND confidence = 0.99"
    [share] = project.query(f"SELECT noise_share FROM noise {case}")["noise_share"]
    assert share == approx(1 - median_spread("exact_estimates") / median_spread("estimates"))
    assert len(project.query(f"FROM daily_noise {case}")) == 70 - 32  # 32 returns are 80% of 40.
    errors = project.query("FROM simulation_error WHERE measure = 'mes' AND confidence = 0.95")
    assert len(errors) == 4 and (errors["median_error"].abs() < 0.03).all()


def beside_exact(folder):
    return folder.query(
        f"""SELECT i.*, if(measure = 'mes', mes, delta_covar) AS exact
        FROM intervals i LEFT JOIN exact_estimates USING ({KEY})"""
    )


def test_intervals_surround_the_exact_estimate_on_month_ends(project):
    rows = beside_exact(project)
    assert rows["date"].unique().sort().cast(str).to_list() == [
        "2020-01-31",
        "2020-02-28",
        "2020-03-31",
    ]
    assert rows["estimate"].to_numpy() == approx(rows["exact"].to_numpy(), rel=1e-6)
    assert (rows["lower"] < rows["upper"]).all()
    for _, case in rows.group_by("date", "distribution", "measure", "confidence"):
        ranked = case.sort("rank")
        assert (np.diff(ranked["estimate"]) >= 0).all()
        assert ranked["next_below"].to_list() == [*ranked["institution"][1:], None]
        assert ranked["separated"].is_null().to_list() == ranked["next_below"].is_null().to_list()
    assert project.query("FROM interval_summary")["observations"].sum() == len(rows)


def test_intervals_measure_against_an_external_index_as_exact_does(tmp_path):
    folder = Folder(tmp_path, PRICES, **SETTINGS, index={"source": "external"})
    folder.configure(intervals={"dependences": ["multivariate"]})
    folder.write("index", simulated_prices(70, ["level"], seed=3))
    folder.compute("exact", "intervals", first=PRICES["date"][60])
    rows = beside_exact(folder)
    assert len(rows) and rows["estimate"].to_numpy() == approx(rows["exact"].to_numpy(), rel=1e-6)


def test_the_report_states_the_figures_of_the_views(project):
    case = "WHERE measure = 'delta_covar' AND confidence = 0.95"
    [spread] = project.query(f"SELECT exact_spread FROM noise {case}")["exact_spread"]
    [width, _] = project.query(f"FROM interval_summary {case}")["median_width"]
    with open_read_only(project.root / "warehouse.duckdb") as db:
        assert f"the same variants span {spread:.0%}" in render(db, only="exact")
        page = render(db, only="intervals")
    assert "On 31 March 2020" in page and f"typically spans {width:.0%}" in page


@pytest.mark.slow
def test_later_data_and_chunks_change_nothing_and_only_what_is_due_is_computed(project, tmp_path):
    grown = Folder(tmp_path / "grown", PRICES, **SETTINGS, compute={"chunk_days": 7})
    grown.write("prices", PRICES[:45].drop("E"))
    grown.compute()
    grown.write("prices", PRICES)
    due = grown.compute()
    assert (due["exact_estimates"], due["intervals"]) == (25, 1)
    assert_identical(grown.results(), project.results())

    grown.configure(simulation={"draws": 1000})
    assert not {"exact_estimates", "intervals"} & grown.compute().keys()


@pytest.mark.parametrize(
    ("intervals", "message"),
    [({"replicates": 10}, "Raise replicates"), ({"block": 200}, "Lower block")],
)
def test_a_bootstrap_that_cannot_work_is_refused(tmp_path, intervals, message):
    outcome = Folder(tmp_path / "p", PRICES, intervals=intervals).srm("run")
    assert outcome.status == 2 and message in outcome.err
