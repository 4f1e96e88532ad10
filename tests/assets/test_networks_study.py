"""The study `networks`, on simulated banks with every kind of fault in their prices."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy.stats import spearmanr
from statsmodels.tsa.api import VAR

from tests.browser import browser, open_report  # noqa: F401
from tests.support import Folder, assert_identical, simulated_prices
from warehouse.database import open_read_only
from warehouse.report.page import render

SETTINGS = {
    "studies": ["networks"],
    "networks": {"windows": [60, 100], "turbulence_days": 5},
    "buckets": {"count": 2},
    "index": {"max_gap": 5},
}
LAST = date(2020, 7, 31)


def faulty_prices():
    """B follows A by a day. C has gaps, D leaves, E freezes, and <AA> lists late."""
    prices = simulated_prices(153, ["A", "B", "C", "D", "E", "F", "<AA>"])
    day = pl.int_range(pl.len())
    return prices.with_columns(
        B=pl.col("B") * pl.col("A").shift(1).backward_fill() / 50,
        C=pl.when(day % 17 != 9).then("C"),
        D=pl.when(day < 120).then("D"),
        E=pl.when(day < 80).then("E").forward_fill(),
        **{"<AA>": pl.when(day >= 95).then("<AA>")},
    )


PRICES = faulty_prices()


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = Folder(
        tmp_path_factory.mktemp("whole"), PRICES, **SETTINGS, grid={"periods": [60, 100]}
    )
    folder.compute()
    return folder


def test_institutions_are_left_out_as_in_the_main_job(whole):
    for table in ("spillovers", "granger_degrees"):
        found = whole.query(
            f"""SELECT DISTINCT date, period, institution, status AS reason FROM {table}
            WHERE status <> 'ok' ORDER BY ALL"""
        )
        main = whole.query(
            f"""SELECT date, period, institution, reason FROM exclusions
            SEMI JOIN {table} USING (date) ORDER BY ALL"""
        )
        assert found.equals(main)
        assert set(found["reason"]) == {"short_history", "left_market", "frozen_price"}


def test_a_figure_is_null_exactly_where_there_is_a_reason(whole):
    figures = {
        "spillover_index": "floor",
        "spillovers": "spillover_net",
        "turbulence": "turbulence",
    }
    figures |= {"granger_density": "density", "absorption": "component_count"}
    for table, column in figures.items():
        kinds = whole.query(f"SELECT DISTINCT status = 'ok', {column} IS NULL FROM {table}")
        assert set(kinds.rows()) == {(True, False), (False, True)}


def test_the_planted_leader_is_found_in_the_right_direction(whole):
    agreed = "SELECT source, target FROM granger_links WHERE date = ? AND agreeing = 4"
    assert ("A", "B") in whole.query(agreed, LAST).rows()
    assert ("B", "A") not in whole.query(agreed, LAST).rows()
    links = whole.query("FROM spillover_links WHERE date = ? AND series = 'return'", LAST)
    forth, back = (links.filter(source=a, target=b).row(0, named=True) for a, b in ("AB", "BA"))
    assert forth["agreeing"] == forth["variants"] == 16
    assert forth["average"] > back["average"]
    assert links.filter(source="<AA>")["variants"].unique().to_list() == [8]


def test_links_and_ranges_equal_plain_queries_on_the_variants(whole):
    received = whole.query(
        """SELECT sum(average) AS links, any_value(own) AS own FROM spillover_links JOIN (
            SELECT date, series, institution AS target, avg(spillover_from) AS own
            FROM spillovers GROUP BY ALL
        ) USING (date, series, target) WHERE date = '2020-05-29' GROUP BY series, target"""
    )
    assert received["links"].to_list() == approx(received["own"].to_list(), abs=5 * 5e-6)
    for table, column, measure, risk, case in [
        ("spillovers", "spillover_to", "series || '_spillover_to'", "", "date, institution"),
        ("granger_degrees", "centrality", "'centrality'", "", "date, institution"),
        ("spillover_index", "total_spillover", "series || '_total_spillover'", "system_", "date"),
        ("absorption", "absorption_ratio", "'absorption_ratio'", "system_", "date"),
    ]:
        both = whole.query(
            f"""SELECT spread, plain, parts FROM (
                SELECT {case}, {measure} AS measure,
                    (max({column}) - min({column})) / avg({column}) AS plain
                FROM {table} GROUP BY ALL HAVING bool_and(status = 'ok')
            ) LEFT JOIN network_{risk}model_risk USING ({case}, measure) LEFT JOIN (
                SELECT {case}, measure, sum(contribution) AS parts
                FROM network_{risk}attribution GROUP BY ALL
            ) USING ({case}, measure)"""
        ).to_numpy()
        assert len(both)
        assert both == approx(np.tile(both[:, 1:2], 3))


def test_a_variants_top_bucket_holds_its_largest_figures(whole):
    rows = whole.query(
        """SELECT bucket FROM network_buckets JOIN spillovers USING (date, institution)
        WHERE date = ? AND measure = 'volatility_spillover_net' AND series = 'volatility'
            AND variant = 'period=100, lags=1, horizon=10, shrinkage=0.0'
            AND (period, lags, horizon, shrinkage) = (100, 1, 10, 0) ORDER BY spillover_net""",
        LAST,
    )
    assert rows["bucket"].to_list() == [0, 0, 1, 1]


@pytest.mark.slow
def test_later_data_changes_nothing_and_new_days_equal_a_fresh_run(whole, tmp_path):
    folder = Folder(tmp_path, PRICES, **whole.settings)
    folder.write("prices", PRICES[:90].drop("<AA>"))
    folder.compute("networks")

    def own(project, until=None):
        names = ("spillover", "granger", "absorption", "turbulence", "network")
        return {k: v for k, v in project.results(until).items() if k.startswith(names)}

    assert_identical(own(folder), own(whole, PRICES["date"][89]))
    folder.write("prices", PRICES)
    assert folder.compute("networks")["spillover_index"] == 3
    assert_identical(own(folder), own(whole))
    folder.configure(networks={"significance": 0.01})
    assert folder.compute("networks").keys() == {"granger_density", "network_model_risk"}


@pytest.mark.slow
def test_the_total_equals_statsmodels_and_an_impossible_fit_has_a_reason(tmp_path):
    prices = simulated_prices(66, "ABCDEFGH")
    grid = {"windows": [40, 90], "lags": [1, 4], "horizons": [2]}
    folder = Folder(tmp_path, prices[:65], **SETTINGS | {"networks": grid})
    folder.compute("networks")
    found = folder.query(
        """SELECT total_spillover, status FROM spillover_index
        WHERE date = '2020-03-31' AND series = 'return' AND period = 40 ORDER BY lags, shrinkage"""
    )
    # With 4 lags, 36 days would have to fix 33 coefficients and the covariance of 8 errors.
    assert found["status"].to_list() == ["ok", "ok", "too_few_days", "ok"]
    fit = VAR(np.diff(np.log(prices[24:65, 1:].to_numpy()), axis=0)).fit(1)
    parts = ((fit.ma_rep(1) @ fit.sigma_u) ** 2).sum(axis=0) / np.diag(fit.sigma_u)
    assert found["total_spillover"][0] == approx(1 - np.mean(np.diag(parts) / parts.sum(axis=1)))
    with open_read_only(folder.root / "warehouse.duckdb") as db:
        page = render(db, only="networks")
    unfit = "of the spillovers could not be fitted on the last day."
    assert f"1 variant {unfit} Least squares needs" in page
    assert f"4 variants {unfit} The window is longer" in page


@pytest.mark.slow
def test_a_single_institution_has_no_network(tmp_path):
    folder = Folder(tmp_path, simulated_prices(110, "A"), **SETTINGS)
    folder.compute("networks")
    last = folder.query("SELECT DISTINCT status FROM spillover_index WHERE date = '2020-05-29'")
    assert last.item() == "few_institutions"


@pytest.mark.slow
def test_the_banks_figures_join_the_test_of_foresight(tmp_path):
    prices = simulated_prices(330, "ABCDEFGHIJ")
    folder = Folder(tmp_path, prices, **SETTINGS, validation={"min_observations": 200})
    folder.configure(studies=["validation", "networks"])
    folder.write(
        "episodes", pl.DataFrame({"name": "Fall", "start": prices[311, 0], "end": prices[329, 0]})
    )
    folder.run()
    found = dict(folder.query("SELECT measure, correlation FROM foresight").rows())
    risk = folder.query(
        """SELECT avg(spillover_to) FROM spillovers WHERE series = 'return' AND date = '2021-02-26'
        GROUP BY institution ORDER BY institution"""
    )
    loss = -np.log(prices[329, 1:].to_numpy() / prices[310, 1:].to_numpy())[0]
    assert found["return_spillover_to"] == approx(spearmanr(risk.to_series(), loss).statistic)
    assert {"centrality", "volatility_spillover_net", "size"} <= found.keys()


@pytest.mark.slow
def test_the_section_draws_in_a_browser_and_keeps_names_as_text(whole, browser, tmp_path):  # noqa: F811
    with open_read_only(whole.root / "warehouse.duckdb") as db:
        (tmp_path / "page.html").write_text(render(db, only="networks"), encoding="utf-8")
    with open_report(browser, tmp_path / "page.html") as page:
        assert page.locator("#networks .heatmaplayer image").count() == 1
        assert "<AA>" in page.locator("#networks .xtick text").all_text_contents()
