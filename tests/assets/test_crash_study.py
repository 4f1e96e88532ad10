"""The study `crash` in a project, `srm stress` and the notebook. All data is simulated."""

import json
from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

import srm_core
from tests.support import Folder, assert_identical, simulated_prices, srm
from warehouse.database import open_read_only
from warehouse.studies.crash.report import scenarios
from warehouse.studies.crash.words import CrashAnswer

EXIT, DAY = date(2021, 5, 3), date(2021, 6, 30)
_FALL = 0.98 ** (pl.int_range(420) - 370).clip(0, 12)
PRICES = (
    simulated_prices(420, seed=4)
    .with_columns(pl.exclude("date") * _FALL)
    .with_columns(D=pl.when(pl.col("date") < EXIT).then("D").otherwise(0.0))
)
LIABILITIES = pl.DataFrame(
    {
        "date": [date(2020, 3, 31)] * 3 + [date(2021, 3, 31)],
        "institution": [*"ABDA"],
        "liabilities": [1e9, 2e8, 4e9, 2e9],
    }
)
SEPARATE = pl.DataFrame({"date": date(2021, 3, 31), "institution": "A", "separate_accounts": 5e8})
ABOUT = {"institution": [*"ABCD"], "country": [*"XXYY"], "currency": "EUR"}
ABOUT |= {"capital_ratio": [None, 0.055, None, None]}
SCENARIO = {"name": "it's mild", "fall": 0.2, "raises": {"A": 1e7}, "mergers": ["A+B"]}


def project(root, prices=PRICES, **settings):
    folder = Folder(root, prices, studies=["crash"], crash={"scenarios": [SCENARIO]}, **settings)
    folder.write("liabilities", LIABILITIES)
    folder.write("separate_accounts", SEPARATE)
    folder.write("institutions", pl.DataFrame(ABOUT))
    own = PRICES.select("date", institution=pl.lit("A"), model=pl.lit("mine"), lrmes=0.5)
    folder.write("forecasts", own)
    return folder


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = project(tmp_path_factory.mktemp("crash"))
    folder.compute("crash")
    return folder


def on_day(folder, table, day=DAY):
    return folder.query(f"FROM {table} WHERE date = ? ORDER BY ALL", day).rows(named=True)


def test_srisk_uses_each_ratio_the_published_balance_sheet_and_separate_accounts(folder):
    # Expected: the formula, by hand.
    a, b, c = on_day(folder, "recommended_srisk")
    assert a["lrmes"] == approx(1 - 0.6 ** a["beta"])
    assert a["srisk"] == approx(
        0.08 * (2e9 - 0.6 * 5e8) - 0.92 * a["market_cap"] * 0.6 ** a["beta"]
    )
    assert b["shortfall"] == approx(0.055 * 2e8 - 0.945 * b["market_cap"] * (1 - b["lrmes"]))
    assert a["lower"] < a["srisk"] < a["upper"]
    assert a["outcome_lower"] < a["shortfall"] < a["outcome_upper"]
    assert [(row["liabilities_age"], row["old_balance_sheet"]) for row in (a, b)] == [
        (91, False),
        (456, True),
    ]
    assert (c["status"], c["srisk"], c["lrmes"] > 0) == ("no_liabilities", None, True)
    before_publication, *_ = on_day(folder, "recommended_srisk", date(2021, 5, 28))
    assert before_publication["liabilities"] == 1e9


def test_totals_name_who_is_missing_and_who_left(folder):
    system, x, y = on_day(folder, "crash_totals", EXIT)
    eve = on_day(folder, "recommended_srisk", date(2021, 4, 30))
    assert (system["missing"], system["exits"], y["exits"], x["exits"]) == ("C", "D", "D", None)
    assert system["exit_srisk"] == eve[3]["srisk"] > 0
    assert system["srisk"] == sum(
        b["srisk"] or 0 for b in on_day(folder, "recommended_srisk", EXIT)
    )
    assert y["srisk"] is None
    banks = on_day(folder, "recommended_srisk", EXIT)[:2]
    lacking = [
        b["capital_ratio"] * (b["liabilities"] + b["market_cap"]) - b["market_cap"] for b in banks
    ]
    assert system["srisk_without_crash"] == approx(np.maximum(lacking, 0).sum())


def test_stress_says_the_scenario_the_unit_and_the_gaps(folder):
    text = folder.srm("stress", "--date", DAY).out
    assert text.startswith("If the banks' own share index fell 40% in six months from 30")
    for phrase in ("would be €", "their capital ratios", "D left the total on 3 May 2021"):
        assert phrase in text
    assert "covers 2 of the 3 listed banks. Not in the total: C (no balance sheet)" in text
    assert "Over nine months old: B" in text


def test_stress_equals_the_stored_baseline_and_scenario(folder):
    def stress(*options):
        outcome = folder.srm("stress", "--date", DAY, "--format", "json", *options)
        return {row["institution"]: row["shortfall"] for row in json.loads(outcome.out)}

    def stored(rows):
        return {row["institution"]: row["shortfall"] for row in rows}

    assert stress() == stored(on_day(folder, "recommended_srisk"))
    named = [row for row in on_day(folder, "scenario_srisk") if row["scenario"] == "it's mild"]
    assert stress("--fall", 0.2, "--raise", "A=10m", "--merge", "A+B") == stored(named)
    assert "A+B had merged" in folder.srm("stress", "--merge", "A+B").out


@pytest.mark.slow
def test_a_merger_with_a_bank_that_has_no_srisk_is_not_passed_off_as_a_gain(tmp_path):
    folder = project(tmp_path)
    blind = {"name": "blind", "mergers": ["A+C"]}
    folder.configure(crash={"scenarios": [SCENARIO, blind]})
    folder.compute("crash")
    alone = on_day(folder, "recommended_srisk")[0]["srisk"]
    text = folder.srm("stress", "--date", DAY, "--merge", "A+C").out
    assert "That leaves out A+C" in text and f"make up €{alone / 1e6:.0f}m of the baseline" in text
    assert "leaves out" not in folder.srm("stress", "--merge", "A+B").out
    with open_read_only(tmp_path / "warehouse.duckdb") as db:
        totals = dict(scenarios(CrashAnswer(db, DAY)).frame["scenario", "srisk"].rows())
    assert totals["blind"] is None and totals["it's mild"] > 0


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--date", "2030-01-01"], "no results for 2030-01-01"),
        (["--fall", "30"], "a share between 0 and 1"),
        (["--raise", "A"], "NAME=AMOUNT"),
        (["--raise", "D=5"], 'no listed institution "D"'),
    ],
)
def test_stress_refuses_with_the_cause(folder, options, cause):
    outcome = folder.srm("stress", *options)
    assert (outcome.status, cause in outcome.err) == (2, True), outcome.err


def test_every_model_is_on_record_and_few_falls_are_no_test(folder):
    scores = folder.query(
        "FROM crash_scores WHERE horizon = 22 QUALIFY date = max(date) OVER () ORDER BY model"
    )
    assert scores["model"].to_list() == ["crash/beta_one", "crash/dcc_beta", "mine", "recommended"]
    assert scores["falls"].is_between(1, 4).all()
    assert set(scores["status"]) == {"few_events"}
    assert scores["p_value"].is_null().all()
    assert scores["sample"].to_list() == ["(shared)", "(shared)", "mine", "(shared)"]


@pytest.mark.slow
def test_later_data_changes_no_figure_and_nights_equal_a_fresh_run(folder, tmp_path):
    growing = project(tmp_path, PRICES.filter(pl.col("date") < EXIT), compute={"chunk_days": 50})
    growing.compute("crash")
    until = date(2021, 4, 30)
    early, late = growing.results(until), folder.results(until)
    assert len(early["crash_shortfalls"]) > 1000
    assert_identical(early, late)
    growing.write("prices", PRICES)
    growing.compute("crash")
    assert_identical(growing.results(), folder.results())


@pytest.mark.filterwarnings("ignore:liabilities. there is nothing for 'C'")
def test_the_notebook_has_a_projects_numbers(folder):
    shares = {name: 1e6 * (1 + i) for i, name in enumerate("ABCD")}
    grid = srm_core.Grid(periods=(20,))
    analysis = srm_core.analyse(PRICES, shares=shares, grid=grid, progress=False)
    given = {"capital_ratios": {"B": 0.055}, "separate_accounts": SEPARATE}
    keys = {key: value for key, value in SCENARIO.items() if key != "name"}
    tables = dict(
        analysis.crash(
            LIABILITIES,
            dates="all",
            countries=dict(zip("ABCD", "XXYY", strict=True)),
            scenarios={"it's mild": keys},
            **given,
        )
    )
    own = PRICES.select("date", A=0.5)
    tables["crash_scores"] = analysis.crash_scores({"mine": own})
    for name, frame in tables.items():
        stored = folder.query(f"FROM {name}").drop("currency", "unit_size", strict=False)
        rows = frame.select(stored.columns)
        assert_frame_equal(
            rows, stored, check_exact=True, check_row_order=False, check_dtypes=False
        )
    merged = analysis.stress(LIABILITIES, date=DAY, **keys, **given)
    stored = [row for row in on_day(folder, "scenario_srisk") if row["institution"] == "A+B"]
    assert merged["shortfall"][0] == stored[0]["shortfall"]


@pytest.mark.slow
def test_without_liabilities_it_gives_the_loss_of_value_and_the_way_to_srisk(tmp_path):
    folder = Folder(tmp_path, simulated_prices(130), studies=["crash"])
    folder.write("index", simulated_prices(130).select("date", level="A"))
    text = folder.run("--study", "crash").out
    assert "of their market value, or " in text
    assert "add data/liabilities.csv" in text
    assert "The supplied index is not used" in text


def test_a_new_project_measures_against_its_index(tmp_path):
    prices = simulated_prices(30)
    prices.write_csv(tmp_path / "prices.csv")
    prices.select("date", DAX="A").write_csv(tmp_path / "index.csv")
    srm("init", tmp_path / "new", tmp_path / "prices.csv", tmp_path / "index.csv")
    lines = (tmp_path / "new" / "srm.toml").read_text().splitlines()
    assert {'source = "external"', 'index_name = "DAX"'} <= set(lines)


def test_a_scenario_with_an_unknown_institution_is_refused(tmp_path):
    crash = {"scenarios": [{"name": "x", "mergers": ["A+Z"]}]}
    outcome = Folder(tmp_path, simulated_prices(30), studies=["crash"], crash=crash).srm("run")
    assert outcome.status == 2
    assert 'name = "x": there is no listed institution "Z"' in outcome.err


@pytest.mark.slow
def test_other_studies_models_are_scored_and_the_exponential_method_needs_40_percent(tmp_path):
    dynamic = {"crash_threshold": -0.3, "paths": 500, "precision": 0.2}
    folder = project(tmp_path, dynamic=dynamic, capital={"windows": [0], "methods": ["beta"]})
    folder.configure(studies=["crash", "dynamic", "capital", "validation"])
    assert "fell 30% in six months" in folder.run().out
    assert set(folder.query("FROM srisk")["method"]) == {"simulated", "beta"}
    scored = set(folder.query("FROM model_scores WHERE measure = 'lrmes'")["model"])
    assert {"recommended", "mine", "dynamic/beta", "capital/gjr/dcc/0/beta"} <= scored
    assert "dynamic/exponential" not in scored
    assert folder.srm("report").status == 0
    assert "it&#x27;s mild" in (tmp_path / "report.html").read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("files", "most", "falls"), [("europe/*.csv", 0.95, 6), ("us/*.xlsx", 0.92, 3)]
)
def test_it_beats_the_dcc_beta_on_real_data(real_data, tmp_path, files, most, falls):
    # The bounds are the product's targets. An independent trial gave ratios of 0.91 and 0.87.
    folder = Folder(tmp_path, studies=["crash"], index={"share_changes": "neutral"})
    for file in real_data.glob(files):
        (tmp_path / "data" / file.name).write_bytes(file.read_bytes())
    folder.compute("crash")
    [score] = folder.query(
        """FROM crash_scores WHERE horizon = 125 AND model = 'recommended'
        ORDER BY date DESC LIMIT 1"""
    ).rows(named=True)
    assert (score["score_ratio"] <= most, score["falls"]) == (True, falls)
    assert 0.7 <= score["band_coverage"] <= 0.9
    changes = folder.query(
        """SELECT lrmes - lag(lrmes, 21) OVER days AS own, dcc_lrmes - lag(dcc_lrmes, 21) OVER days
        FROM recommended_srisk JOIN crash_rivals USING (date, institution)
        WINDOW days AS (PARTITION BY institution ORDER BY date)"""
    )
    own, rival = np.abs(changes.drop_nulls().to_numpy()).mean(axis=0)
    assert own / rival <= 0.3
