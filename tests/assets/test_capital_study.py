"""The study `capital` on simulated banks. Expected values are SQL on the main job's tables."""

from datetime import date

import numpy as np
import openpyxl
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

from tests.support import Folder, assert_identical, simulated_prices
from warehouse.database import open_read_only
from warehouse.report.page import render
from warehouse.report.subject import as_of
from warehouse.report.workbook import sheets
from warehouse.studies.capital.report import section

NAMES = ["=1+1", "<b>B", "C", "D", "E", "F", "G"]
PRICES = simulated_prices(500, NAMES, start=date(2020, 3, 2))
REPORTS = [date(2019, 12, 31), date(2021, 9, 30)]
RATES = "[0, 0.01, 0.015, 0.02, 0.025, 0.035]"
SETTINGS = {
    "studies": ["capital"],
    "grid": {"periods": [20, 40], "dependences": ["independent"], "distributions": ["normal"]},
    "simulation": {"draws": 500, "confidences": [0.95]},
    "validation": {"min_observations": 200, "refit": "yearly"},
    "dynamic": {"min_observations": 200, "refit": "quarterly", "asymmetric": False},
    "capital": {"windows": [220, 0], "precision": 0.1},
}


def amounts(name, unit):
    rows = [
        (day, bank, unit * (1 + i) * (1 + k))
        for k, day in enumerate(REPORTS)
        for i, bank in enumerate(NAMES)
    ]
    return pl.DataFrame(rows, ["date", "institution", name], orient="row")


def make(root, prices=PRICES, inputs=("liabilities", "rwa"), **settings):
    folder = Folder(root, prices, **SETTINGS)
    folder.configure(**settings)
    for name in inputs:
        rows = amounts(name, {"liabilities": 6e8, "rwa": 2e8}[name])
        folder.write(name, rows.filter((pl.col("institution") != "G") | (name != "rwa")))
    homes = {"country": [*"XXXYYY", None], "currency": ["EUR"] * 5 + ["USD", "EUR"]}
    folder.write("institutions", pl.DataFrame({"institution": NAMES} | homes))
    folder.write("fx", pl.DataFrame({"date": REPORTS, "currency": "USD", "rate": [0.8, 0.9]}))
    return folder


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = make(tmp_path_factory.mktemp("capital") / "p")
    folder.compute()
    return folder


def same(project, found, expected):
    left, right = (project.query(f"FROM ({sql}) ORDER BY ALL") for sql in (found, expected))
    assert len(left)
    right.columns = left.columns
    assert_frame_equal(left, right, check_dtypes=False, rel_tol=1e-12, abs_tol=1e-12)


def test_rates_follow_the_buckets_on_month_ends(project):
    same(
        project,
        "SELECT date, institution, lowest_rate, highest_rate FROM buffers",
        f"""SELECT date, institution, {RATES}[lowest_bucket + 1]::DOUBLE,
            {RATES}[highest_bucket + 1]::DOUBLE
        FROM bucket_ranges WHERE measure = 'mes' AND date < '2022-01-01'
            AND date IN (SELECT max(date) FROM prices GROUP BY last_day(date))""",
    )


def test_rwa_is_used_from_its_publication_at_the_days_exchange_rate(project):
    rwa = dict(project.query("SELECT date, rwa FROM buffers WHERE institution = 'F'").rows())
    days = date(2021, 8, 31), date(2021, 10, 29), date(2021, 11, 30)
    assert [rwa[day] for day in days] == approx([12e8 * 0.8, 12e8 * 0.9, 24e8 * 0.9])
    lacking = "SELECT DISTINCT institution, reason, currency FROM buffers WHERE rwa IS NULL"
    assert project.query(lacking).rows() == [("G", "no_rwa", "EUR")]


def test_the_systems_buffers_are_sums_by_bank_and_by_model(project):
    same(
        project,
        "SELECT date, at_stake, highest_total, recommended_amount, missing FROM system_buffers",
        """SELECT date, sum((highest_rate - lowest_rate) * rwa), (
            SELECT max(total) FROM (
                SELECT sum(v.rate * r.rwa) AS total
                FROM buffer_variants v JOIN buffers r USING (date, institution)
                WHERE v.date = b.date AND model <> 'recommended' GROUP BY model
            )
        ), sum(recommended_rate * rwa), 1 FROM buffers b GROUP BY date""",
    )


def test_changes_are_counted_between_the_ends_of_december(project):
    same(
        project,
        "SELECT model, reviews, changes FROM bucket_turnover WHERE model <> 'recommended'",
        """SELECT concat_ws('/', dependence, distribution, window_type, period), count(*),
            count(*) FILTER (kinds = 2)
        FROM (
            SELECT * EXCLUDE (date, bucket), count(DISTINCT bucket) AS kinds FROM buckets
            WHERE measure = 'mes' AND date IN ('2020-12-31', '2021-12-31') GROUP BY ALL
        ) GROUP BY 1""",
    )


def test_srisk_follows_its_formula_under_24_models(project):
    counts = "SELECT DISTINCT count(*) FROM srisk_variants GROUP BY date, institution"
    assert project.query(counts).rows() == [(24,)]
    formula = "greatest(0.08 * liabilities - 0.92 * market_cap * (1 - lrmes), 0)"
    rows = "FROM srisk_variants WHERE status = 'ok'"
    same(project, *(f"SELECT date, institution, model, {c} {rows}" for c in ("srisk", formula)))


def test_totals_and_spreads_are_those_of_the_compared_rows(project):
    rows = "FROM srisk_variants JOIN input_institutions USING (institution) WHERE compared"
    same(
        project,
        "SELECT date, model, area, srisk FROM srisk_totals",
        f"""SELECT date, model, coalesce(country, '(no country)'), sum(srisk) {rows} GROUP BY ALL
        UNION ALL SELECT date, model, '(system)', sum(srisk) {rows} GROUP BY ALL""",
    )
    same(
        project,
        """SELECT date, institution, sum(contribution) FROM srisk_variant_attribution
        GROUP BY ALL""",
        f"""SELECT date, institution, (max(srisk) - min(srisk)) / avg(srisk) {rows}
        GROUP BY date, institution HAVING max(srisk) > 0""",
    )


def test_another_policy_follows_the_formula_for_beta(project):
    same(
        project,
        """SELECT date, maximum FROM srisk_policy_totals
        WHERE capital_ratio = 0.1 AND crash_threshold = -0.6""",
        """SELECT date, max(total) FROM (
            SELECT date,
                sum(greatest(0.1 * liabilities - 0.9 * market_cap * 0.4 ** beta, 0)) AS total
            FROM srisk_variants s JOIN lrmes_variants USING (date, institution, model)
            WHERE s.method = 'beta' AND s.status = 'ok' GROUP BY date, model
        ) GROUP BY date""",
    )


def test_stress_runs_between_the_bands_and_model_by_model(project):
    on_days = "SEMI JOIN system_stress USING (date)"
    same(
        project,
        """SELECT date, measure, min(value), max(value) FROM stress_distribution
        WHERE errors = 'independent' GROUP BY ALL""",
        f"SELECT date, measure, pessimistic, optimistic FROM system_bands {on_days}",
    )
    by_model = f"""SELECT date, sum(weight * mes) AS mes
        FROM estimates JOIN constituents USING (date, institution) {on_days}
        GROUP BY date, window_type, period
        QUALIFY count(*) OVER (PARTITION BY date) = 4"""
    same(
        project,
        """SELECT date, value, deviation FROM stress_distribution JOIN system_stress
        USING (date, measure)
        WHERE measure = 'mes' AND errors = 'by_model' AND probability = 0.5""",
        f"SELECT date, quantile_disc(mes, 0.5), stddev_pop(mes) FROM ({by_model}) GROUP BY date",
    )


@pytest.mark.parametrize("size", ["liabilities", "assets"])
def test_the_score_ranges_over_the_variants(project, size):
    def part(value):
        kept = f"greatest({value}, 0)"
        return f"{kept} / sum({kept}) OVER (PARTITION BY date, window_type, period)"

    amount = "liabilities" + " + market_cap" * (size == "assets")
    same(
        project,
        f"""SELECT institution, lowest_score, highest_score FROM score_ranges
        WHERE size = '{size}' AND date = '2021-12-31'""",
        f"""SELECT institution, min(score), max(score) FROM (
            SELECT institution,
                {part(amount)} / 2 + {part("-mes")} / 4 + {part("-delta_covar")} / 4 AS score
            FROM estimates JOIN (SELECT DISTINCT date, institution, liabilities, market_cap
                FROM srisk_variants) USING (date, institution) WHERE date = '2021-12-31'
        ) GROUP BY institution""",
    )


@pytest.mark.slow
def test_the_workbook_has_the_sections_figures_and_keeps_names_as_text(project, tmp_path):
    assert project.srm("report", "--workbook", tmp_path / "c.xlsx").status == 0
    book = openpyxl.load_workbook(tmp_path / "c.xlsx")
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    assert "not the official G-SIB score" in str(list(book["Summary"].values))
    title, _, _, headings, *rows = book["Buffers by bank"].values
    found = {row[0]: row[headings.index("Highest amount")] for row in rows}
    sql = "SELECT institution, highest_amount / 1e6 FROM buffers WHERE date = '2021-12-31'"
    assert title[0].endswith("EUR million")
    assert found == approx(dict(project.query(sql).rows()))
    assert "<b>B" not in (project.root / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"capital": {"rates": [0, 1, 1.5, 2, 2.5, 3.5]}}, "such as 0.015"),
        ({"capital": {"rates": [0, 0.02, 0.01, 0.02, 0.02, 0.03]}}, "must not fall"),
        ({"buckets": {"count": 4}}, "there are 6 for 4 buckets"),
        ({"capital": {"confidence": 0.99}}, "the project has only 0.95"),
        ({"capital": {"methods": ["exponential"]}, "dynamic": {"crash_threshold": -0.3}}, "40%"),
    ],
)
def test_settings_that_can_give_no_result_are_refused(tmp_path, settings, message):
    outcome = make(tmp_path / "p", **settings).srm("run")
    assert outcome.status == 2
    assert message in outcome.err


@pytest.mark.slow
def test_it_agrees_with_the_studies_that_it_builds_on(tmp_path):
    project = make(tmp_path / "p", sensitivity={"built_in": False})
    project.compute("capital", "dynamic", "validation", "sensitivity")
    same(
        project,
        """SELECT date, institution, method, srisk FROM srisk_variants
        WHERE model LIKE 'gjr/dcc/0/%' AND method <> 'simulated'""",
        """SELECT date, institution, method, srisk FROM srisk SEMI JOIN srisk_variants USING (date)
        WHERE method <> 'simulated'""",
    )
    same(
        project,
        "SELECT date, institution, recommended_rate FROM buffers WHERE recommended_rate >= 0",
        f"""SELECT date, institution, {RATES}[bucket + 1]::DOUBLE
        FROM recommended SEMI JOIN buffers USING (date) WHERE bucket >= 0""",
    )
    same(
        project,
        "SELECT date, institution, score FROM score_ranges WHERE size = 'market_cap'",
        "SELECT date, institution, score FROM rankings SEMI JOIN score_ranges USING (date)",
    )


@pytest.mark.slow
def test_growing_by_steps_equals_a_fresh_run_and_later_data_changes_nothing(project, tmp_path):
    cut = date(2021, 8, 31)
    early = make(tmp_path / "p", PRICES.filter(pl.col("date") <= cut))
    for name in ("liabilities", "rwa"):
        rows = pl.read_csv(early.root / f"data/{name}.csv", try_parse_dates=True)
        early.write(name, rows.filter(pl.col("date") <= cut))
    early.compute()
    assert_identical(early.results(cut), project.results(cut))

    early.write("prices", PRICES.filter(pl.col("date") <= date(2021, 9, 1)))
    assert not early.compute().keys() & {"buffers", "lrmes_variants", "system_stress"}
    for file in (project.root / "data").iterdir():
        (early.root / "data" / file.name).write_bytes(file.read_bytes())
    assert early.compute()["lrmes_variants"] == 4
    assert_identical(early.results(), project.results())

    # A bank that lists later moves no earlier bit.
    late = np.where(PRICES["date"] > cut, PRICES["C"] * PRICES["D"], np.nan)
    joined = make(tmp_path / "q")
    joined.write("prices", PRICES.with_columns(CC=late).fill_nan(None))
    homes = pl.read_csv(joined.root / "data/institutions.csv")
    joined.write("institutions", homes.vstack(homes[2].with_columns(institution=pl.lit("CC"))))
    joined.compute()
    assert_identical(joined.results(cut), project.results(cut))


@pytest.mark.slow
def test_the_study_alone_flags_rwa_in_another_unit(tmp_path):
    project = make(tmp_path / "p", PRICES.head(70))
    project.write("rwa", amounts("rwa", 200))
    project.compute("capital")
    with open_read_only(project.root / "warehouse.duckdb") as db:
        assert "seem to be in the wrong unit" in render(db, only="capital")


@pytest.mark.slow
def test_missing_balance_sheets_skip_only_what_needs_them(tmp_path):
    project = make(tmp_path / "p", PRICES.head(280), inputs=())
    outcome = project.run()
    said = " ".join((outcome.out + outcome.err).split())
    assert "rates but no amounts" in said
    assert "which SRISK needs" in said
    filled = {name for name, rows in project.results().items() if len(rows)}
    assert filled >= {"buffers", "lrmes_variants", "stress_distribution", "score_ranges"}
    assert not filled & {"system_buffers", "srisk_variants"}
    with open_read_only(project.root / "warehouse.duckdb") as db:
        page = render(db, only="capital")
    assert "There are no amounts" in page
    assert "There is no SRISK" in page


@pytest.mark.slow
def test_the_section_says_how_few_banks_a_figure_rests_on(tmp_path):
    late = pl.when(pl.int_range(pl.len()) > 230).then("G")
    project = make(tmp_path / "p", PRICES.head(240).with_columns(late), inputs=())
    project.configure(capital={"windows": [0], "methods": ["beta"]})
    for name, unit in (("liabilities", 6e8), ("rwa", 2e8)):
        project.write(name, amounts(name, unit).filter(institution="C"))
    project.compute()
    with open_read_only(project.root / "warehouse.duckdb") as db:
        early, last = (
            " ".join(sheets(as_of(db, None), {"Summary": [section(db, day)]})[0].frame.to_series())
            for day in (date(2020, 6, 30), date(2021, 1, 29))
        )
    assert "srisk_variants is short_history" in early
    assert "buffers of the 1 bank with amounts" in last
    assert "what 1 of 7 banks would lack" in last
    assert "known for 1 of 6 banks" in last
    assert "of the index's weight" in last
    assert "of the index's weight" not in early
