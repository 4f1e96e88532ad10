"""The study `validation` in a project, on simulated data whose truth is known."""

from datetime import date
from unittest.mock import Mock

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy import stats

from benchmarks.truth import simulate
from srm_core.validation.dating import dating
from tests.support import Folder, assert_identical, simulated_prices
from warehouse.database import open_read_only
from warehouse.report.page import render

NAMES = list("ABCDEFGH")
HISTORY = simulate(1, 1500, len(NAMES))
DATES = pl.Series("date", HISTORY.dates)
EVE, LAST = 900, 1200
SETTINGS = {
    "studies": ["validation"],
    "index": {"source": "external"},
    "grid": {"dependences": ["independent"], "window_types": ["rolling"], "periods": [125]},
    "simulation": {"draws": 1000, "confidences": [0.95, 0.99]},
    "validation": {"refit": "quarterly", "min_observations": 250},
}


def forecasts(model, factor=1.0, shift=0):
    """The truth times `factor`, dated as it should be and then `shift` days later."""
    truth, days = HISTORY.truth(0.95), np.arange(2, 1498)
    values = {m: factor * truth[m][days + 1].ravel() for m in ("mes", "var", "covar", "market_var")}
    rows = {"date": np.repeat(HISTORY.dates[days + shift], 8), "institution": NAMES * len(days)}
    return pl.DataFrame(rows | {"model": model, "confidence": 0.95} | values)


LATE = forecasts("late and narrow").filter(
    pl.col("date") >= DATES[700], pl.col("institution") < "C"
)
SUPPLIED = pl.concat([forecasts("truth"), forecasts("<b>half'", 0.5), LATE])


def project(root, days=1500, supplied=SUPPLIED, **settings):
    prices = pl.DataFrame(50 * np.exp(HISTORY.returns.cumsum(axis=0)), NAMES, orient="row")
    folder = Folder(root, prices.insert_column(0, DATES), **SETTINGS)
    folder.configure(**settings)
    folder.write(
        "episodes", pl.DataFrame({"name": "Slump", "start": DATES[EVE + 1], "end": DATES[LAST]})
    )
    deliver(folder, days, supplied)
    return folder


def deliver(folder, days, supplied=SUPPLIED):
    prices = pl.DataFrame(50 * np.exp(HISTORY.returns.cumsum(axis=0)), NAMES, orient="row")
    folder.write("prices", prices.insert_column(0, DATES)[:days])
    folder.write(
        "index", pl.DataFrame({"date": DATES, "level": np.exp(HISTORY.market.cumsum())})[:days]
    )
    if supplied is not None:
        folder.write("forecasts", supplied.filter(pl.col("date") <= DATES[days - 1]))


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = project(tmp_path_factory.mktemp("validation"))
    folder.compute()
    return folder


def scores(folder, measure="mes", confidence=0.95):
    rows = folder.query(
        "FROM model_scores WHERE measure = ? AND confidence = ?", measure, confidence
    )
    return {row["model"]: row for row in rows.iter_rows(named=True)}


@pytest.mark.parametrize("measure", ["mes", "var"])
def test_the_true_model_survives_and_one_half_as_large_is_rejected(whole, measure):
    found = scores(whole, measure)
    truth, half = found["truth"], found["<b>half'"]
    assert (truth["in_confidence_set"], truth["calibrated"]) == (True, True)
    assert (half["in_confidence_set"], half["calibrated"]) == (False, False)
    ratio = "realised_ratio" if measure == "mes" else "violation_ratio"
    assert truth[ratio] == approx(1, abs=0.2)  # Three standard errors of 60 tail days.
    assert half[ratio] > 1.6
    if measure == "mes":
        assert half["lexicographic"] == "worse"


def test_scores_equal_a_plain_query_on_the_forecasts(whole):
    expected = whole.query(
        """WITH days AS (
            SELECT date, lead(date) OVER next AS outcome_day,
                lead(external_log_return) OVER next AS m
            FROM market_index WINDOW next AS (ORDER BY date)
        ), daily AS (
            SELECT model, outcome_day, avg((log_return - value) ** 2) AS error
            FROM model_forecasts JOIN referee USING (date, confidence) JOIN days USING (date)
            JOIN prices p ON p.date = outcome_day AND p.institution = model_forecasts.institution
            WHERE measure = 'mes' AND confidence = 0.95 AND m <= referee.var GROUP BY ALL
        ) SELECT model, avg(error), count(*) FROM daily GROUP BY ALL"""
    )
    found = scores(whole)
    assert len(found) == len(expected) == 9
    for model, error, days in expected.rows():
        assert (found[model]["score"], found[model]["event_days"]) == approx((error, days))


def test_a_late_and_narrow_model_takes_no_day_from_the_others(whole):
    found = scores(whole)
    late, shared = found["late and narrow"], found["recommended"]
    assert (late["sample"], late["bank_days"]) == ("late and narrow", len(LATE))
    fitted = whole.query("SELECT count(*) FROM referee WHERE confidence = 0.95").item()
    assert shared["bank_days"] == 8 * (fitted - 1)
    assert late["in_confidence_set"]


def test_too_few_tail_days_are_no_pass(whole):
    for row in (scores(whole, confidence=0.99)["recommended"], scores(whole, "covar")["truth"]):
        verdicts = [row[name] for name in ("p_value", "calibrated", "in_confidence_set")]
        assert (row["status"], verdicts) == ("few_events", [None] * 3)


def test_the_recommended_figure_is_the_mean_of_two_and_its_ranges_are_the_models(whole):
    last = whole.query(
        "FROM recommended WHERE date = ? AND confidence = 0.95 ORDER BY institution", DATES[1490]
    )
    known = last["evidence_date"][0]
    expected = whole.query(
        """SELECT avg(value) FILTER (model IN ('fhs', 'beta')), min(value), max(value), count(*),
            min(value) FILTER (kept), max(value) FILTER (kept), count(*) FILTER (kept)
        FROM model_forecasts JOIN (
            SELECT model, measure, confidence, coalesce(in_confidence_set, true) AS kept
            FROM score_history WHERE date = $2
        ) USING (model, measure, confidence)
        WHERE date = $1 AND measure = 'mes' AND confidence = 0.95
        GROUP BY institution ORDER BY institution""",
        DATES[1490],
        known,
    )
    ours = last.select("mes", "minimum", "maximum", "models", "^surviving.*$")
    assert ours.to_numpy() == approx(expected.to_numpy())
    assert known == date(2005, 8, 31) and DATES[1490].month == 9
    assert (last["surviving_maximum"] < last["maximum"]).all()  # The half is out.
    assert last["rank"].to_list() == stats.rankdata(last["mes"]).tolist()
    assert last.sort("rank")["bucket"].to_list() == [5, 4, 3, 3, 2, 1, 0, 0]
    assert ((last["lower"] < last["mes"]) & (last["mes"] < last["upper"])).all()
    untestable = whole.query("SELECT DISTINCT measure FROM recommended_ranges WHERE NOT testable")
    assert untestable.item() == "delta_covar"


def test_every_measures_range_is_that_of_the_models_forecasts(whole):
    differing = whole.query(
        """FROM recommended_ranges LEFT JOIN (
            SELECT date, institution, measure, confidence, min(value) AS low, max(value) AS high,
                count(*) AS counted
            FROM model_forecasts GROUP BY ALL
        ) USING (date, institution, measure, confidence)
        WHERE (minimum, maximum, models) IS DISTINCT FROM (low, high, coalesce(counted, 0))
            OR (surviving_minimum IS NULL) <> (surviving_models = 0)"""
    )
    assert differing.is_empty()
    assert whole.query("SELECT count(*) FROM recommended_ranges WHERE models > 0").item() > 50_000


def test_every_missing_figure_has_a_reason(whole):
    rows = whole.query("SELECT DISTINCT value IS NULL, status FROM recommended_ranges ORDER BY ALL")
    assert rows.rows() == [(False, "ok"), (True, "few_events"), (True, "short_history")]


def test_foresight_equals_scipy_and_a_single_bank_gets_kupiecs_test(whole):
    found = whole.query("FROM foresight WHERE model = 'truth' AND measure = 'mes'").row(
        0, named=True
    )
    loss = -HISTORY.returns[EVE + 1 : LAST + 1].sum(axis=0)
    expected = stats.spearmanr(-HISTORY.truth(0.95)["mes"][EVE + 1], loss).statistic
    assert (found["episode"], found["correlation"]) == ("Slump", approx(expected))
    naive = whole.query("SELECT measure FROM foresight WHERE naive ORDER BY 1").to_series()
    assert naive.to_list() == ["beta", "size", "volatility"]  # There are no liabilities.

    sql = "FROM bank_scores WHERE institution = 'A' AND model = 'truth' AND measure = 'var'"
    bank = whole.query(sql).row(0, named=True)
    hits, days = bank["violations"], bank["days"]
    kupiec = stats.power_divergence([hits, days - hits], [0.05 * days, 0.95 * days], lambda_=0)
    assert bank["p_value"] == approx(kupiec.pvalue)


@pytest.mark.slow
def test_later_data_changes_nothing_and_new_days_are_all_that_is_computed(whole, tmp_path):
    folder = project(tmp_path, days=1300, compute={"chunk_days": 500})
    folder.compute()
    assert_identical(folder.results(until=DATES[1299]), whole.results(until=DATES[1299]))
    deliver(folder, 1499)
    folder.compute()
    deliver(folder, 1500)
    done = folder.compute()
    assert [done[name] for name in ("reactive_forecasts", "daily_scores", "model_ranges")] == [
        1
    ] * 3
    assert_identical(folder.results(), whole.results())


@pytest.mark.slow
def test_the_briefing_judges_each_users_model_and_keeps_names_as_text(whole):
    with open_read_only(whole.root / "warehouse.duckdb") as db:
        page = render(db)
    assert "The model “truth”: its MES at 95% has held up" in page
    assert "(MES at 99%) cannot be judged yet" in page
    assert "“&lt;b&gt;half&#39;”: its MES at 95% has been far too low" in page
    assert "<b>half" not in page


@pytest.mark.slow
def test_a_report_of_an_earlier_day_knows_no_later_outcome(whole):
    with open_read_only(whole.root / "warehouse.duckdb") as db:
        page = render(db, DATES[1000])
    days = whole.query(
        "SELECT arg_max(event_days, date) FROM score_history WHERE date <= ? AND measure = 'mes' "
        "AND confidence = 0.95 AND model = 'recommended'",
        DATES[1000],
    ).item()
    assert f"{days} worst days" in page
    for later in ("MES in each episode", "bank by bank", "own VaR hold?"):
        assert later not in page


@pytest.mark.slow
def test_a_rejection_of_the_recommended_model_is_stated(tmp_path):
    prices = simulated_prices(1000)
    folder = Folder(tmp_path, prices, **SETTINGS | {"index": {"weights": "equal"}})
    returns = np.diff(np.log(prices.drop("date").to_numpy()), axis=0, prepend=np.nan)
    returns[500:] -= 0.02  # From here on prices drift down, and the model assumes no drift.
    drifting = pl.DataFrame(50 * np.exp(np.nancumsum(returns, axis=0)), list("ABCD"), orient="row")
    folder.write("prices", drifting.insert_column(0, prices["date"]))
    assert "(MES at 95%) has been slightly too low" in folder.run().out
    with open_read_only(tmp_path / "warehouse.duckdb") as db:
        assert "The one-day estimate has been slightly too low" in render(db, only="trust")


@pytest.mark.parametrize(
    ("rows", "complaint"),
    [
        (forecasts("mine", 100), "mes seems to be in percent"),
        (forecasts("mine", -1), "mes has the opposite sign"),
        (forecasts("mine", shift=-1), "move with the next day's returns"),
        (forecasts("beta"), "that name is a built-in model's"),
    ],
    ids=["percent", "sign", "clairvoyant", "name"],
)
def test_faulty_forecasts_are_refused_by_name(tmp_path, rows, complaint):
    outcome = project(tmp_path, 400, pl.concat([forecasts("sound"), rows])).srm("run")
    assert outcome.status == 2
    assert f'data/forecasts.csv, model "{rows["model"][0]}"' in outcome.err
    assert complaint in " ".join(outcome.err.split())


@pytest.mark.slow
def test_forecasts_dated_on_the_outcomes_day_or_not_usable_are_named(tmp_path, monkeypatch):
    monkeypatch.setattr("srm_core.validation.supplied.dating", examined := Mock(wraps=dating))
    strays = forecasts("strays").with_columns(
        pl.col("institution").replace("H", "Nobody"), confidence=0.975
    )
    folder = project(
        tmp_path, 400, pl.concat([forecasts("sound"), forecasts("mine", shift=1), strays])
    )
    warnings = " ".join(folder.run("--study", "validation").err.split())
    notes = folder.query("FROM forecast_notes WHERE message NOT LIKE 'Its covar%' ORDER BY ALL")
    assert notes["model"].to_list() == ["mine", "strays", "strays"]
    for text in ("dated on the outcome's day", "no prices: Nobody", "[simulation]: 0.975"):
        assert text in warnings
    assert examined.call_count == 3  # Once for each model.


@pytest.mark.slow
def test_a_model_of_one_calm_day_and_one_without_a_counterpart_are_explained(tmp_path):
    calm = DATES[300 + int(HISTORY.market[301:400].argmax())]
    early = forecasts("early").filter(pl.col("date") < DATES[100]).drop("var", "covar")
    supplied = pl.concat([forecasts("pilot").filter(date=calm), early], how="diagonal")
    folder = project(tmp_path, 420, supplied)
    folder.compute("validation")
    pilot = scores(folder)["pilot"]
    assert (pilot["status"], pilot["bank_days"], pilot["score"]) == ("few_events", 8, None)
    [(model, message)] = folder.query("FROM forecast_notes WHERE message LIKE 'Its mes%'").rows()
    assert model == "early" and message.startswith("Its mes at 0.95 is not scored")
    assert folder.srm("report").status == 0  # Without the main job's buckets.


@pytest.mark.slow
def test_a_run_of_part_of_the_history_reports_the_last_month_ends_evidence(tmp_path):
    folder = project(tmp_path, 460, None)
    folder.compute(last=DATES[440])
    sql = "SELECT max(event_days) FROM score_history WHERE measure = 'mes' AND confidence = 0.95"
    with open_read_only(tmp_path / "warehouse.duckdb") as db:
        page = render(db, only="trust")
        assert db.value(sql) > 1 and f"{db.value(sql)} worst days" in page


@pytest.mark.slow
def test_there_is_no_figure_on_a_market_that_has_gone_silent(tmp_path):
    folder = project(tmp_path, 300, None)
    folder.write(
        "index", pl.DataFrame({"date": DATES, "level": np.exp(HISTORY.market.cumsum())})[:280]
    )
    folder.compute("validation")
    last = folder.query("SELECT max(date) FROM recommended WHERE mes IS NOT NULL").item()
    later = folder.query("SELECT DISTINCT status FROM recommended WHERE date > ?", last)
    assert (last, later.item()) == (DATES[284], "no_market")


@pytest.mark.slow
def test_other_studies_models_join_where_they_are_chosen_and_comparable(tmp_path):
    risk_ratios = {"window": 200, "var_confidence": 0.95, "portfolio_trials": 0}
    folder = project(tmp_path, 330, None, risk_ratios=risk_ratios, dynamic={"paths": 200})
    folder.compute("validation")
    alone = scores(folder)
    folder.configure(studies=["validation", "risk_ratios", "dynamic"])
    folder.compute("validation")
    joined = scores(folder)
    others = {f"risk_ratios/{name}" for name in ("hs", "ma", "ewma", "garch", "t_garch", "evt")}
    assert "dynamic/gjr_dcc" not in joined  # A fixed threshold is another event.
    assert "risk_ratios/hs" in joined
    assert scores(folder, "var").keys() == others | {"recommended", "fhs"}
    assert joined["recommended"]["score"] == alone["recommended"]["score"]

    same = {"threshold_type": "conditional", "quantile": 0.05, "refit": "quarterly"}
    folder.configure(studies=["validation", "dynamic"], dynamic=same)
    folder.compute("validation")
    found = scores(folder)
    assert found.keys() - alone.keys() == {"dynamic/gjr_dcc"}
    assert found["dynamic/gjr_dcc"]["score"] == approx(found["fhs"]["score"])

    folder.write("episodes", pl.DataFrame({"name": "Dip", "start": DATES[315], "end": DATES[325]}))
    folder.configure(dynamic={"crash_threshold": -0.1, "precision": 0.2})
    folder.compute("validation")
    methods = folder.query("SELECT model FROM foresight WHERE measure = 'lrmes'").to_series()
    assert {"beta", "simulated"} <= set(methods)  # The eve is no month end.


@pytest.mark.slow
def test_the_recommended_mes_beats_the_variants_on_us_banks(real_data, tmp_path):
    # The bounds are those of a trial with plain NumPy and `arch`, which gave 0.76 and 1.02 to 1.06.
    folder = Folder(tmp_path, studies=["validation"], grid={"periods": [125, 250, 500]})
    (tmp_path / "data" / "us.xlsx").write_bytes(
        (real_data / "us" / "Example_Large.xlsx").read_bytes()
    )
    folder.compute("validation")
    found = scores(folder)["recommended"]
    assert found["score_ratio"] <= 0.8
    assert 0.9 <= found["realised_ratio"] <= 1.1
