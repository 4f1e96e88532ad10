from datetime import date

import polars as pl
import pytest
from pytest import approx

from tests.support import Folder, assert_identical, simulated_prices
from warehouse.database import open_read_only
from warehouse.report.page import render
from warehouse.studies.entropy.report import section

VARIANT = "dependence, distribution, window_type, period"
PRICES = simulated_prices().with_columns(D=pl.when(pl.int_range(90) >= 40).then("D"))
ENTROPY = {"budgets": [0.5, 0, 0.05, 2]}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("entropy"), PRICES, entropy=ENTROPY)
    folder.compute("main", "entropy")
    return folder


def test_every_month_end_estimate_has_bounds_around_it(folder):
    ends = [date(2020, 1, 31), date(2020, 2, 28), date(2020, 3, 31), date(2020, 4, 30)]
    rows = folder.query(
        f"""FROM entropy_bounds FULL JOIN (FROM estimates WHERE date IN ?)
        USING (date, institution, {VARIANT}, confidence)""",
        ends,
    )
    assert rows["nominal"].to_numpy() == approx(rows["mes"].to_numpy(), abs=1e-8)
    assert rows.filter(budget=0).select((pl.col("lower") == pl.col("upper")).all()).item()
    wide = rows.filter(pl.col("budget") > 0)
    assert ((wide["lower"] < wide["nominal"]) & (wide["nominal"] < wide["upper"])).all()
    assert (wide["lower_theta"] < 0).all()
    heavy = (rows["distribution"] == "student_t") & (rows["divergence"] == "kl")
    assert (rows["unbounded"] == heavy).all()
    # The tails hold 100 and 20 draws, and χ² leaves 1 / (1 + 2δ) of them effective.
    chi = wide.filter(divergence="chi_squared")
    tail = 2000 * (1 - chi["confidence"]) / (1 + 2 * chi["budget"])
    assert chi["lower_effective_draws"].to_numpy() == approx(tail.to_numpy())
    assert chi.filter(tail < 30)["few_draws"].all()
    assert not chi["few_draws"].all()


def test_the_view_gives_the_smallest_budget_whose_bounds_cover_the_main_jobs_range(folder):
    key = f"date, institution, {VARIANT}, confidence, divergence"
    expected = folder.query(
        f"""SELECT {key}, min(budget) FILTER (lower <= minimum AND maximum <= upper) AS budget
        FROM entropy_bounds JOIN model_risk USING (date, institution, confidence)
        WHERE measure = 'mes' GROUP BY ALL ORDER BY ALL"""
    )
    found = folder.query(f"SELECT {key}, budget FROM entropy_covering_budgets ORDER BY ALL")
    assert found.equals(expected)
    assert found["budget"].n_unique() > 2


def test_the_guide_and_the_summary_count_the_same_cases(folder):
    needed = folder.query("FROM entropy_coverage").filter(confidence=0.95, divergence="kl")
    needed = needed["covering_budget"].fill_null(float("inf"))
    where = "WHERE confidence = 0.95 AND divergence = 'kl'"
    guide = folder.query(f"SELECT budget FROM entropy_budget_guide {where} AND share = 0.75").item()
    assert (needed < guide).mean() < 0.75 <= (needed <= guide).mean()
    summary = folder.query(f"FROM entropy_summary {where}")
    shares = [(needed <= budget).mean() for budget in summary["budget"]]
    assert summary["share_covering"].to_list() == approx(shares)


@pytest.mark.slow
def test_a_growing_project_equals_a_fresh_one(folder, tmp_path):
    grown = Folder(tmp_path, PRICES, entropy=ENTROPY, compute={"chunk_days": 1, "threads": 1})
    grown.write("prices", PRICES.head(35).drop("D"))
    assert grown.compute("entropy")["entropy_bounds"] == 1
    grown.write("prices", PRICES)
    assert grown.compute("entropy")["entropy_bounds"] == 3
    ours, theirs = (
        {name: rows for name, rows in project.results().items() if name.startswith("entropy")}
        for project in (grown, folder)
    )
    assert_identical(ours, theirs)
    grown.configure(entropy={"budgets": [0.2]})
    assert grown.compute("entropy")["entropy_bounds"] == 4


def test_the_report_uses_the_last_month_end_up_to_its_day(folder):
    with open_read_only(folder.root / "warehouse.duckdb") as db:
        assert "On 31 March 2020, the median bank" in render(db, date(2020, 4, 15), only="entropy")
        assert section(db, date(2020, 1, 15)) is None
