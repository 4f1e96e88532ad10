from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest
import vartests
from polars.testing import assert_frame_equal
from pytest import approx
from scipy import stats

from benchmarks.quantile_regression import highs
from srm_core.risk_ratios.portfolios import value_weighted
from srm_core.validation.referee import FIT, referee
from srm_core.volatility.garch import fit_garch
from tests.support import Folder, assert_identical, simulated_prices
from warehouse.database import open_read_only
from warehouse.report.page import render
from warehouse.studies.quantile_covar import report as quantile_covar
from warehouse.studies.risk_ratios import report as risk_ratios
from warehouse.studies.risk_ratios.views import STRESSED_FORECASTS

STUDIES = "risk_ratios", "quantile_covar"
SETTINGS = {
    "grid": {"periods": [20], "window_types": ["rolling"], "dependences": ["independent"]},
    "risk_ratios": {
        "window": 80,
        "horizon": 5,
        "portfolio_trials": 4,
        "tail_window": 20,
        "min_tail_days": 1,
    },
    "quantile_covar": {
        "confidence": 0.9,
        "window": 80,
        "min_observations": 60,
        "bootstrap": "quarterly",
        "resamples": 200,
    },
}
# A lists late, B leaves, and C's price freezes for seven returns.
ROW = pl.int_range(pl.len())
PRICES = simulated_prices(150, "ABCDE", start=date(2019, 9, 2)).with_columns(
    A=pl.when(ROW >= 112).then("A"),
    B=pl.when(ROW < 125).then("B").when(ROW == 125).then(0.0),
    C=pl.when(ROW.is_between(131, 137)).then(pl.col("C").gather(130).first()).otherwise("C"),
)
DATES = PRICES["date"]
RETURNS = np.diff(np.log(PRICES["D"].to_numpy()), prepend=np.nan)
VIX = 20 + np.random.default_rng(0).normal(size=len(DATES))


def project(root, days, **settings):
    folder = Folder(root, PRICES[:days], **SETTINGS)
    folder.configure(**settings)
    extend(folder, days)
    return folder


def extend(folder, days):
    prices = PRICES[:days]
    folder.write("prices", prices.select(c for c in prices if c.count()))
    states = pl.DataFrame({"date": DATES, "VIX": VIX, "Late": VIX[::-1]})[:days]
    states = states.with_columns(Late=pl.when(ROW >= 115).then("Late"))
    folder.write("state_variables", states.select(c for c in states if c.count()))
    folder.write("episodes", pl.DataFrame({"name": "Fall", "start": DATES[100], "end": DATES[120]}))


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    folder = project(tmp_path_factory.mktemp("ratios"), 150)
    folder.compute(*STUDIES)
    return folder


def of_d(folder, relation, condition="true"):
    return folder.query(f"FROM {relation} WHERE institution = 'D' AND {condition} ORDER BY ALL")


@pytest.mark.slow
def test_new_days_and_other_chunks_give_the_same_rows_and_leave_the_past_alone(full, tmp_path):
    folder = project(tmp_path, 110, compute={"chunk_days": 17})
    folder.compute(*STUDIES)
    assert_identical(folder.results(until=DATES[109]), full.results(until=DATES[109]))
    extend(folder, 150)
    computed = folder.compute(*STUDIES)
    for name in ("var_forecasts", "portfolio_risk_ratios", "quantile_covar"):
        assert computed[name] == 40
    assert_identical(folder.results(), full.results())
    assert folder.compute(*STUDIES) == {}


def test_stored_forecasts_and_fits_are_those_of_the_days_window(full):
    window, today = RETURNS[21:101], f"date = '{DATES[100]}' AND horizon = 1"
    var = dict(of_d(full, "var_forecasts", f"{today} AND measure = 'var'")["model", "value"].rows())
    assert var["hs"] == approx(np.quantile(window, 0.01))
    assert var["ma"] == approx(stats.norm.ppf(0.01) * np.sqrt(np.mean(window**2)))
    fits = of_d(full, "garch_fits", today)
    expected = [fit_garch(window, student=student).log_likelihood for student in (False, True)]
    assert fits["log_likelihood"].to_list() == approx(expected)
    assert fits["nu"].is_null().to_list() == [True, False]


def test_ratios_name_the_extreme_models_and_need_them_all(full):
    differences = full.query(
        """WITH forecasts AS (
            FROM var_forecasts UNION ALL BY NAME SELECT *, 1 AS horizon FROM systemic_forecasts
        )
        SELECT date, institution, measure, horizon, count(value) AS n,
            if(n = count(*), max(abs(value)) / min(abs(value)), NULL)
        FROM forecasts GROUP BY ALL HAVING n > 0
        EXCEPT SELECT date, institution, measure, horizon, models, ratio FROM risk_ratios"""
    )
    assert differences.is_empty()
    named = full.query(
        """SELECT ratio, abs(high.value / low.value) AS of_named FROM risk_ratios
        JOIN systemic_forecasts high USING (date, institution, measure)
        JOIN systemic_forecasts low USING (date, institution, measure)
        WHERE high.model = highest_model AND low.model = lowest_model AND ratio IS NOT NULL
            AND low.value < 0"""
    )
    assert len(named) > 500
    assert named["ratio"].to_list() == approx(named["of_named"].to_list())


def test_every_gap_has_its_reason(full):
    reasons = full.query("SELECT institution, reason FROM var_exclusions WHERE date = ?", DATES[-1])
    assert dict(reasons.rows()) == {"A": "short_history", "B": "left_market", "C": "frozen_price"}
    frozen = full.query("SELECT min(date) FROM var_exclusions WHERE reason = 'frozen_price'")
    assert frozen.item() == DATES[136]
    for table, column in (
        ("var_forecasts", "value"),
        ("systemic_forecasts", "value"),
        ("quantile_covar", "delta_covar"),
    ):
        assert full.query(f"FROM {table} WHERE ({column} IS NULL) = (status = 'ok')").is_empty()


def test_stressed_forecasts_are_the_worst_so_far(full):
    case = "measure = 'es' AND horizon = 5"
    plain, stressed = (of_d(full, name, case) for name in ("var_forecasts", "stressed_forecasts"))
    worst = pl.col("value").cum_min().forward_fill().over("model")
    assert stressed["value"].to_list() == plain.select(worst)["value"].to_list()
    last = stressed.filter(date=DATES[-1])
    assert (
        len(last.join(plain.rename({"date": "worst_date"}), ["model", "worst_date", "value"])) == 6
    )
    ratio = of_d(full, "stressed_risk_ratios", case)["ratio"][-1]
    assert ratio == approx(last["value"].min() / last["value"].max())


def test_stressed_spells_give_the_rows_of_the_views_definition(full):
    assert 0 < len(full.query("FROM stressed_spells")) < len(full.query("FROM stressed_forecasts"))
    plain = full.query(f"FROM ({STRESSED_FORECASTS.sql}) ORDER BY ALL")
    assert_frame_equal(full.query("FROM stressed_forecasts ORDER BY ALL"), plain, check_exact=True)


def test_episodes_summarise_their_own_days(full):
    case = "measure = 'var' AND horizon = 1"
    ratios = of_d(full, "risk_ratios", case)
    during = pl.col("date").is_between(DATES[100], DATES[120])
    inside = ratios.filter(during)["ratio"]
    summary = of_d(full, "episode_risk_ratios", case)
    assert summary["episode"].to_list() == ["Fall", "Full sample"]
    assert summary["maximum"].to_list() == [inside.max(), ratios["ratio"].max()]
    assert summary["mean"].to_list() == approx([inside.mean(), ratios["ratio"].mean()])
    trials = full.query("FROM portfolio_risk_ratios")
    medians = [
        trials.filter(phase).group_by("trial").agg(pl.mean("ratio"))["ratio"].median()
        for phase in (pl.col("date") < DATES[100], during)
    ]
    assert full.query("FROM portfolio_episodes")["median"].to_list() == approx(medians)


@pytest.mark.parametrize("horizon", [1, 5])
def test_var_is_tested_against_the_days_that_followed(full, horizon):
    case = f"model = 'ewma' AND horizon = {horizon}"
    forecasts = of_d(full, "var_forecasts", f"{case} AND measure = 'var'")
    violations = [
        int(RETURNS[row + 1 : row + 1 + horizon].sum() < var)
        for row, var in zip(DATES.search_sorted(forecasts["date"]), forecasts["value"], strict=True)
        if row % horizon == 0 and row + horizon < len(DATES)
    ]
    [result] = of_d(full, "var_backtests", case).to_dicts()
    assert (result["observations"], result["violations"]) == (len(violations), sum(violations))
    assert result["kupiec_p"] == approx(vartests.kupiec_test(violations, 0.99)["p-value"])
    assert result["traffic_light"] is None


def test_mes_is_tested_on_the_day_after_it_was_predicted(full):
    market = full.query("SELECT log_return FROM market_index ORDER BY date")[
        "log_return"
    ].to_numpy()
    [var] = referee(market, DATES.to_numpy(), [0.95], replace(FIT, min_observations=50)).var
    eves = DATES[:-1].filter(market[1:] <= var[:-1]).to_list()
    expected = full.query(
        """WITH outcomes AS (
            SELECT *, lag(date) OVER (PARTITION BY institution ORDER BY date) AS eve FROM prices
        ), days AS (
            SELECT avg(mes) AS predicted, avg(log_return) AS realised
            FROM outcomes p JOIN estimates e ON e.date = eve AND e.institution = p.institution
            WHERE list_contains(?, eve) AND log_return IS NOT NULL
                AND confidence = 0.95 AND distribution = 'normal'
            GROUP BY eve
        )
        SELECT count(*), avg(predicted), avg(realised) FROM days""",
        eves,
    )
    result = full.query("FROM mes_backtests WHERE confidence = 0.95 AND distribution = 'normal'")
    assert result["tail_days", "predicted", "realised"].row(0) == approx(expected.row(0))


@pytest.mark.slow
def test_overlapping_returns_are_a_setting_that_the_report_explains(full, tmp_path):
    folder, day = project(tmp_path, 101, risk_ratios={"horizon_method": "overlapping"}), DATES[100]
    folder.compute("risk_ratios", first=day)
    window, case = RETURNS[21:101], f"date = '{day}' AND horizon = 5 AND model = 'hs'"
    sums = np.convolve(window, np.ones(5), "valid")
    for given, returns in ((full, 5**0.5 * window), (folder, sums)):
        var = of_d(given, "var_forecasts", f"{case} AND measure = 'var'")["value"].item()
        assert var == approx(np.quantile(returns, 0.01))
        with open_read_only(given.root / "warehouse.duckdb") as database:
            page = render(database, day, only="risk_ratios")
        assert ("They do not forecast the next 5 days" in page) == (given is folder)
    # With one day alone there are no spells, and the worst is that of the days computed.
    assert folder.query("SELECT DISTINCT windows FROM stressed_forecasts").item() == 1


def test_the_ratio_is_compared_with_the_volatility_index(full):
    ratios = of_d(full, "risk_ratios", "measure = 'var' AND horizon = 1")["ratio"]
    expected = stats.pearsonr(VIX[-len(ratios) :], ratios).statistic
    result = of_d(full, "risk_ratio_causality")["volatility_index", "correlation"]
    assert result.row(0) == ("VIX", approx(expected))


def test_quantile_covar_applies_the_months_coefficients_to_the_days_states(full):
    [row] = of_d(full, "quantile_covar", f"date = '{DATES[100]}'").to_dicts()
    assert row["fitted_on"] == date(2020, 1, 1)
    end = DATES.search_sorted(row["fitted_on"]) + 1
    market = full.query("SELECT log_return FROM market_index ORDER BY date")[
        "log_return"
    ].to_numpy()
    own, design = RETURNS[end - 80 : end], np.column_stack([np.ones(80), VIX[end - 81 : end - 1]])
    var, median = (highs(design, own, level) @ [1, VIX[100]] for level in (0.1, 0.5))
    system = highs(np.column_stack([design, own]), market[end - 80 : end], 0.1)
    expected = var, system @ [1, VIX[100], var], system[2] * (var - median)
    assert (row["var"], row["covar"], row["delta_covar"]) == approx(expected)
    case = "date = '2020-01-01'"
    stored = of_d(full, "quantile_covar_coefficients", f"{case} AND equation = 'system'")
    assert stored["term"].to_list() == ["(institution)", "(intercept)", "VIX"]
    assert stored["coefficient"].to_list() == approx(system[[2, 0, 1]])
    [bounds] = of_d(full, "quantile_covar_intervals", f"{case} AND measure = 'var'").to_dicts()
    assert bounds["lower"] < bounds["estimate"] < bounds["upper"]
    assert bounds["estimate"] == of_d(full, "quantile_covar", case)["var"].item()


@pytest.mark.slow
def test_a_history_too_short_for_any_forecast_gives_only_reasons(tmp_path):
    folder = Folder(tmp_path, simulated_prices(8), grid=SETTINGS["grid"])
    folder.compute(*STUDIES)
    assert folder.query("FROM var_forecasts").is_empty()
    assert folder.query("SELECT DISTINCT reason FROM var_exclusions").item() == "short_history"
    assert folder.query("SELECT DISTINCT status FROM quantile_covar").item() == "short_history"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"risk_ratios": {"window": 40}}, "Lengthen the window"),
        ({"risk_ratios": {"es_confidence": 0.9}}, "Raise tail_share to 0.1"),
        ({"quantile_covar": {"resamples": 50}}, "at least 200 resamples"),
        ({"quantile_covar": {"ignored_states": ["VXX"]}}, "has no VXX"),
    ],
)
def test_impossible_settings_are_refused(tmp_path, settings, message):
    outcome = project(tmp_path, 20, **settings).srm("run", "--study", "quantile_covar")
    assert outcome.status == 2
    assert message in " ".join(outcome.err.split())


def test_the_report_gives_the_figures_of_its_date(full):
    day, early = DATES[120], DATES[10]
    ratios = full.query("FROM risk_ratios WHERE date = ? AND institution <> '(index)'", day)
    widest = ratios.filter(measure="var", horizon=1).sort("ratio").row(-1, named=True)
    worst = full.query("SELECT min(delta_covar) FROM quantile_covar WHERE date = ?", day).item()
    with open_read_only(full.root / "warehouse.duckdb") as database:
        first, second = (render(database, day, only=study) for study in STUDIES)
        assert risk_ratios.section(database, early) is None
        assert quantile_covar.section(database, early) is None
    assert f"widest for {widest['institution']}, at {widest['ratio']:.2f} times" in first
    assert f"VaR by −{-np.expm1(worst):.2%}" in second


@pytest.mark.slow
def test_a_frozen_price_has_no_quantile_covar_and_a_stale_vix_is_not_used(tmp_path):
    folder = project(tmp_path, 150, quantile_covar={"frozen_days": 5})
    folder.write("state_variables", pl.DataFrame({"date": DATES, "VIX": VIX})[:120])
    folder.compute("quantile_covar", "risk_ratios")
    frozen = "FROM quantile_covar WHERE status = 'frozen_price' AND delta_covar IS NULL"
    # C's price stands still from row 131 to row 137.
    assert sorted(folder.query(frozen)["date", "institution"].rows()) == [
        (d, "C") for d in DATES[135:138]
    ]
    ratios = of_d(
        folder, "risk_ratios", f"measure = 'var' AND horizon = 1 AND date <= '{DATES[124]}'"
    )
    assert of_d(folder, "risk_ratio_causality").row(0)[2] == len(ratios)


@pytest.mark.slow
def test_the_value_portfolio_is_the_largest_bought_at_the_years_close_and_held(tmp_path):
    folder = project(tmp_path, 150, risk_ratios={"portfolio_size": 2, "portfolio_trials": 0})
    shares = {"A": 1e9, "B": 5e6, "C": 1.0, "D": 4e6, "E": 1.0}
    counts = {"date": DATES[0], "institution": list(shares), "shares": list(shares.values())}
    folder.write("shares", pl.DataFrame(counts))
    folder.compute("risk_ratios")
    # A is the largest, but lists in mid-year. B leaves on row 125, and stands still on that day.
    b, d = (shares[name] * PRICES[name].to_numpy()[:125] for name in "BD")
    last = np.log((b[-1] + d[-1] * np.exp(RETURNS[125])) / (b[-1] + d[-1]))
    expected = np.r_[np.diff(np.log(b + d)), last, RETURNS[126:]]
    series = folder.query("FROM value_portfolio ORDER BY date")
    assert series["log_return"][1:].to_numpy() == approx(expected)
    assert series["members"].to_list() == [0] + [2] * 125 + [1] * 24
    assert series["status"][[0, -1]].to_list() == ["short_history", "ok"]

    today = f"measure = 'var' AND horizon = 1 AND date = '{DATES[-1]}'"
    var = dict(
        folder.query(f"FROM value_portfolio_forecasts WHERE {today}")["model", "value"].rows()
    )
    assert var["hs"] == approx(np.quantile(expected[-80:], 0.01))
    assert var["ma"] == approx(stats.norm.ppf(0.01) * np.sqrt(np.mean(expected[-80:] ** 2)))
    ratio = folder.query(f"SELECT ratio FROM value_portfolio_ratios WHERE {today}").item()
    assert ratio == approx(min(var.values()) / max(var.values()))
    with open_read_only(folder.root / "warehouse.duckdb") as db:
        page = render(db, DATES[-1], only="risk_ratios")
    assert "Portfolio: peak" in page and "on one day in 10,000" in page


def test_the_value_portfolio_changes_its_members_only_with_the_year():
    caps = np.array([[2.0, 1.0], [2.0, 3.0], [2.2, 3.3], [9.0, 3.0], [9.9, 6.0]])
    returns = np.diff(np.log(caps), axis=0, prepend=np.nan)
    series, _ = value_weighted(returns, caps, np.array([0, 0, 0, 3, 3]), size=1)
    assert series[1:] == approx([*returns[1:3, 0], *returns[3:, 1]])
