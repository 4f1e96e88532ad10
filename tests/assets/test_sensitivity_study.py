"""The study `sensitivity` in a project."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy import stats

from assets.engine.plan import Span
from assets.studies.sensitivity import hindsight_estimates
from orchestration.projects import load_project, open_session
from tests.support import Folder, assert_identical, simulated_prices
from warehouse.database import open_read_only
from warehouse.report.page import render
from warehouse.studies.sensitivity.tables import HINDSIGHT_ESTIMATES

ROW = pl.int_range(70)
# B has gaps, one of them over the end of February. D fails in March.
PRICES = simulated_prices(70).with_columns(
    B=pl.when(~ROW.is_in([30, 42, 43])).then("B"), D=pl.when(ROW < 55).then("D").otherwise(0.0)
)
FEBRUARY = date(2020, 2, 28)
INDEX = simulated_prices(70, ["level"], seed=0)
OWN = {
    "name": "it's longer",
    "source": "construction",
    "settings": {"model": {"period": 40}},
    "end": FEBRUARY,
}
OVERRIDE = {"institution": "A", "bucket": 3, "reason": "<b>Sole clearer", "start": date(2020, 3, 2)}
STUDY = {"model": {"period": 20}, "scenarios": [OWN], "overrides": [OVERRIDE]}


def make(root, prices=PRICES, **settings):
    folder = Folder(root, prices, studies=["exact", "sensitivity"], sensitivity=STUDY, **settings)
    folder.configure(buckets={"count": 4})
    folder.write("index", INDEX)
    episode = {"name": ["February"], "start": date(2020, 2, 1), "end": date(2020, 2, 29)}
    folder.write("episodes", pl.DataFrame(episode))
    return folder


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = make(tmp_path_factory.mktemp("sensitivity") / "project")
    folder.compute()
    return folder


def mes(project, scenario, institution="B"):
    return project.query(
        """FROM sensitivity WHERE scenario = ? AND date = ? AND institution = ?
        AND measure = 'mes' AND confidence = 0.95""",
        *(scenario, FEBRUARY, institution),
    ).row(0, named=True)


def closed_form(own, market, simple=False):
    """Normal MES at 95% on the 20 days to the end of February, from levels without gaps."""
    returns = np.diff(np.log([own, market]))[:, 22:42]
    covariance = np.cov(np.expm1(returns) if simple else returns)
    return (
        -covariance[0, 1] / np.sqrt(covariance[1, 1]) * stats.norm.pdf(stats.norm.ppf(0.05)) / 0.05
    )


def index_of(prices, names="ABCD"):
    return prices.select(list(names)).to_numpy() @ np.arange(1.0, len(names) + 1)


def test_scenarios_match_the_closed_form_on_prices_altered_by_hand(project):
    forward, back = (PRICES.fill_null(strategy=way)[:50] for way in ("forward", "backward"))
    expected = {
        ("forward_fill", "B"): closed_form(forward["B"], index_of(forward)),
        ("back_fill", "B"): closed_form(back["B"], index_of(back)),
        ("survivors_only", "A"): closed_form(forward["A"], index_of(forward, "ABC")),
        ("external_index", "A"): closed_form(forward["A"], INDEX["level"][:50]),
        ("simple_returns", "A"): closed_form(forward["A"], index_of(forward), simple=True),
    }
    mean = np.diff(np.log(forward["A"].to_numpy()))[22:42].mean()
    expected["drift", "A"] = closed_form(forward["A"], index_of(forward)) + mean
    for (scenario, institution), value in expected.items():
        assert mes(project, scenario, institution)["value"] == approx(value), scenario
    failed = mes(project, "survivors_only", "D")
    assert (failed["value"], failed["reason"]) == (None, "left_market")


def test_both_sides_equal_the_main_job_under_the_same_settings(project):
    rows = project.query(
        """SELECT baseline, value, base.mes AS expected_baseline, longer.mes AS expected_value, date
        FROM sensitivity
        JOIN (FROM exact_estimates WHERE period = 20) base USING (date, institution, confidence)
        LEFT JOIN (FROM exact_estimates WHERE period = 40) longer
            USING (date, institution, confidence, dependence, distribution, window_type)
        WHERE scenario = ? AND measure = 'mes'
            AND (dependence, distribution, window_type) = ('independent', 'normal', 'rolling')""",
        OWN["name"],
    )
    assert rows["date"].unique().sort().to_list() == [date(2020, 1, 31), FEBRUARY]
    assert rows["baseline"].to_list() == approx(rows["expected_baseline"].to_list())
    assert rows["value"].to_list() == approx(rows["expected_value"].to_list())


def test_the_summary_covers_every_scenario_and_labels_hindsight(project):
    rows = project.query("FROM sensitivity_summary WHERE measure = 'mes' AND confidence = 0.95")
    assert rows["scenario"].equals(project.query("FROM scenarios ORDER BY position")["scenario"])
    assert rows.filter("looks_ahead")["scenario"].to_list() == ["survivors_only", "back_fill"]
    moved = dict(rows.select("scenario", "fluctuation").iter_rows())
    assert moved["nu_floor_5"] == 0 < moved["nu_floor_infinity"]
    assert 0 < moved["draws_80000"] < moved["draws_5000"]
    assert moved["remove_10_percent"] > 0
    assert (rows.filter(looks_ahead=False)["cpu_seconds"] >= 0).all()


def test_an_episode_runs_from_the_close_before_it(project):
    row = project.query("FROM episode_returns WHERE episode = 'February'").row(0, named=True)
    assert (row["start"], row["end"]) == (date(2020, 1, 31), FEBRUARY)
    filled = PRICES.fill_null(strategy="forward")
    levels = index_of(filled), index_of(filled, "ABC"), INDEX["level"]
    assert [row[f"{name}_return"] for name in ("own", "survivors", "external")] == approx(
        [level[42] / level[22] - 1 for level in levels]
    )


def test_the_score_combines_shares_and_an_override_stands_beside_the_model(project):
    rows = project.query(
        """SELECT s.*, 0.5 * market_cap / sum(market_cap) OVER () + 0.25 * m / sum(m) OVER ()
            + 0.25 * c / sum(c) OVER () AS expected,
            rank() OVER (ORDER BY market_cap DESC) AS by_size,
            rank() OVER (ORDER BY m DESC) AS by_mes
        FROM supervisory_buckets s JOIN constituents USING (date, institution) JOIN (
            SELECT date, institution, confidence, sum(abs(average)) FILTER (measure = 'mes') AS m,
                sum(abs(average)) FILTER (measure <> 'mes') AS c FROM model_risk GROUP BY ALL
        ) USING (date, institution, confidence)
        WHERE date = '2020-03-02' AND confidence = 0.95 ORDER BY expected"""
    )
    assert rows["score"].to_list() == approx(rows["expected"].to_list())
    assert rows["score_rank"].to_list() == [4, 3, 2, 1]
    assert rows["model_bucket"].to_list() == [0, 1, 2, 3]
    assert rows.select("size_rank", "mes_rank").rows() == rows.select("by_size", "by_mes").rows()
    assert rows.filter(pl.col("bucket") != pl.col("model_bucket")).select(
        "institution", "bucket", "reason"
    ).rows() == [("A", 3, "<b>Sole clearer")]
    before = project.query("FROM supervisory_buckets WHERE date = ?", FEBRUARY)
    assert before["override_bucket"].is_null().all()


def test_the_report_labels_hindsight_and_shows_a_reason_as_text(project):
    with open_read_only(project.root / "warehouse.duckdb") as db:
        page, before = (render(db, day, only="sensitivity") for day in (None, FEBRUARY))
    assert "not dropped (looks ahead)" in page
    assert "Sole clearer" in page and "<b>Sole clearer" not in page
    assert "Sole clearer" not in before


@pytest.mark.slow
def test_a_run_in_two_parts_equals_a_fresh_one(project, tmp_path):
    grown = make(tmp_path / "grown", PRICES[:43], compute={"chunk_days": 16})
    grown.compute()
    grown.write("prices", PRICES)
    due = grown.compute()
    assert (due["scenario_estimates"], due["hindsight_estimates"], due["rankings"]) == (1, 3, 27)
    results = [folder.results() for folder in (grown, project)]
    for tables in results:
        tables.pop("scenario_timings", None)
    assert_identical(*results)

    grown.configure(sensitivity={"overrides": []})
    assert grown.compute() == {"bucket_overrides": 1}


@pytest.mark.slow
def test_later_data_redoes_only_the_hindsight_that_it_changes(tmp_path):
    scenarios = [
        {"name": key, "source": "dataset", "settings": {"prices": {key: value}}}
        for key, value in (("gaps", "back_fill"), ("survivors_only", True))
    ]
    study = {"model": {"period": 20}, "built_in": False, "scenarios": scenarios}
    prices = PRICES.with_columns(E=pl.when(ROW >= 47).then(pl.col("A") * pl.col("C")))
    folder = Folder(tmp_path / "grown", prices, sensitivity=study)

    def due(project, days):
        """The month ends of hindsight that a delivery of this many days calls for."""
        project.write("prices", prices[:days])
        with open_session(lambda: load_project(project.root), lambda *_: None, print) as session:
            found = session.plan.due(hindsight_estimates)["date"].dt.month().to_list()
            session.begin("test", Span())
            session.materialize(hindsight_estimates, Span())
            return found, session.store.read(HINDSIGHT_ESTIMATES).sort(HINDSIGHT_ESTIMATES.names)

    assert due(folder, 43)[0] == [1, 2]
    assert due(folder, 44)[0] == []  # B's gap goes on.
    assert due(folder, 45)[0] == [2]  # It ends, which fills the last day of February.
    assert due(folder, 55)[0] == []  # E enters.
    assert due(folder, 56)[0] == [1, 2]  # D fails, and never was a survivor.
    months, grown = due(folder, 70)
    assert months == [3]
    assert grown.equals(due(Folder(tmp_path / "fresh", prices, sensitivity=study), 70)[1])


@pytest.mark.slow
def test_a_mistake_in_a_scenario_does_not_stop_a_run_without_the_study(tmp_path):
    folder = Folder(tmp_path, PRICES[:25], sensitivity={"model": {"period": 20}})
    folder.compute("sensitivity")
    folder.configure(sensitivity={"scenarios": [OWN | {"settings": {"model": {"perod": 5}}}]})
    folder.compute()
    assert folder.query("FROM hindsight_estimates").is_empty()


@pytest.mark.slow
def test_a_built_in_scenario_that_cannot_run_says_why(tmp_path):
    settings = {"simulation": {"confidences": [0.995]}, "sensitivity": {"model": {"period": 20}}}
    folder = Folder(tmp_path / "p", PRICES[:25], **settings)
    folder.compute("sensitivity")
    skipped = dict(folder.query("SELECT scenario, skipped FROM scenarios").drop_nulls().iter_rows())
    assert skipped.keys() == {"external_index", "epsilon_0.01"}
    assert "wider than the tail" in skipped["epsilon_0.01"]
    assert folder.query("FROM episode_returns")["episode"].to_list() == ["2020", "Whole history"]


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"scenarios": [OWN | {"settings": {"grid": {"periods": [5]}}}]}, "but not grid"),
        ({"scenarios": [OWN | {"settings": {"model": {"perod": 5}}}]}, "no setting perod"),
        (
            {"scenarios": [OWN | {"settings": {"prices": {"remove": 5}}}]},
            "prices.remove: it should",
        ),
        ({"scenarios": [OWN | {"source": "luck"}]}, "'dataset'"),
        ({"scenarios": [OWN, OWN]}, "two scenarios"),
        ({"overrides": [OVERRIDE | {"institution": "AA"}]}, "Did you mean A?"),
        ({"overrides": [OVERRIDE | {"bucket": 6}]}, "from 0 to 5"),
        ({"overrides": [OVERRIDE | {"reason": " "}]}, "reason"),
        ({"overrides": [OVERRIDE, OVERRIDE]}, "overlap"),
    ],
)
def test_a_mistake_in_the_settings_is_named(tmp_path, study, message):
    outcome = Folder(tmp_path / "p", PRICES, sensitivity=study).srm("run", "--study", "sensitivity")
    assert outcome.status == 2 and message in " ".join(outcome.err.split()), outcome.err


def test_a_scenario_that_needs_absent_market_caps_is_refused(tmp_path):
    scenario = OWN | {"settings": {"index": {"weights": "market_cap"}}}
    folder = Folder(tmp_path, index={"weights": "equal"}, sensitivity={"scenarios": [scenario]})
    folder.write("prices", PRICES)
    outcome = folder.srm("run", "--study", "sensitivity")
    assert outcome.status == 2
    assert "no share counts" in outcome.err
