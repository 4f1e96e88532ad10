"""Each study in a notebook. Expected values: a project's warehouse, bit for bit."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import srm_core
from tests.srm_core.test_notebook_project import awkward_prices, monthly
from tests.support import Folder, simulated_prices
from warehouse.storage import catalog

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:prices")]

PRICES = awkward_prices(540).drop("I", "J")
INPUTS = {
    "prices": PRICES,
    "shares": monthly(PRICES, "shares", 1e6),
    "liabilities": monthly(PRICES, "liabilities", 6e8),
    "rwa": monthly(PRICES, "rwa", 2e8),
    "state_variables": PRICES.select("date", VIX=20 + pl.col("A").log().diff().abs() * 100)[1:],
}
COUNTRIES = {"A": "DE", "C": "DE", "H": "FR"}
CRASH = {"paths": 1000, "crash_horizon": 20, "crash_threshold": -0.05, "min_observations": 400}
OPTIONS = {
    "intervals": {"periods": [40], "replicates": 39},
    "entropy": {"budgets": [0.1]},
    "networks": {"windows": [60, 90], "lags": [1], "horizons": [2]},
    "risk_ratios": {"window": 500, "min_coverage": 0.99, "portfolio_trials": 2, "tail_window": 50},
    "dynamic": {**CRASH, "refit": "quarterly", "horizons": [5], "thresholds": [-0.02]},
    "capital": {
        "volatilities": ["garch"],
        "windows": [0],
        "precision": 0.2,
        "rates": [0, 0.01, 0.02],
    },
}
ENDS = {"dates": "month_ends"}
DEBTS = INPUTS["liabilities"]
STUDIES = {
    "exact": lambda r: r.exact(**ENDS),
    "intervals": lambda r: r.intervals(**ENDS, **OPTIONS["intervals"]),
    "entropy": lambda r: r.entropy(**ENDS, **OPTIONS["entropy"]),
    "networks": lambda r: r.networks(**ENDS, **OPTIONS["networks"]),
    "sensitivity": lambda r: r.sensitivity(**ENDS, model={"period": 40}),
    "dynamic": lambda r: r.dynamic(DEBTS, **ENDS, **OPTIONS["dynamic"]),
    "risk_ratios": lambda r: r.risk_ratios(
        INPUTS["state_variables"], dates="all", **OPTIONS["risk_ratios"]
    ),
    "capital": lambda r: r.capital(
        DEBTS, INPUTS["rwa"], **ENDS, countries=COUNTRIES, dynamic=CRASH, **OPTIONS["capital"]
    ),
    "challengers": lambda r: {"distance_to_default": r.distance_to_default(DEBTS, **ENDS)},
    "quantile_covar": lambda r: {
        "quantile_covar": r.quantile_covar(INPUTS["state_variables"], **ENDS, refit="full_sample")
    },
}
ONLY_IN_A_PROJECT = {"scenarios", "bucket_overrides", "episode_returns"}
NOT_ON_MONTH_ENDS = {"dynamic_fits", "dynamic_market_fits"}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = Folder(
        tmp_path_factory.mktemp("studies"),
        studies=list(STUDIES),
        simulation={"confidences": [0.95]},
        buckets={"count": 3},
        sensitivity={"model": {"period": 40}},
        quantile_covar={"refit": "full_sample", "resamples": 0},
        **OPTIONS,
    )
    homes = pl.DataFrame({"institution": [*COUNTRIES], "country": [*COUNTRIES.values()]})
    for name, frame in (INPUTS | {"institutions": homes}).items():
        folder.write(name, frame)
    folder.compute()
    return folder


@pytest.fixture(scope="module")
def result():
    return srm_core.analyse(
        PRICES,
        shares=INPUTS["shares"],
        grid=srm_core.Grid(periods=(20, 40)),
        simulation=srm_core.SimulationOptions(draws=2000, confidences=(0.95,)),
        buckets=3,
        **ENDS,
    )


@pytest.mark.parametrize("study", STUDIES)
def test_a_study_has_the_projects_tables(result, project, study):
    found, days = STUDIES[study](result), result.constituents["date"].unique().implode()
    if study not in ("challengers", "quantile_covar"):
        declared = {name for name in catalog.tables() if catalog.contents()[name].study == study}
        assert found.keys() == declared - ONLY_IN_A_PROJECT
    for name in found.keys() - {"scenario_timings"}:
        stored = project.query(f"FROM {name}").cast({pl.Int64: pl.Int32})
        if study != "risk_ratios":
            stored = stored.filter(pl.col("date").is_in(days))
        assert len(stored) or name in NOT_ON_MONTH_ENDS, name
        key = [column.name for column in catalog.tables()[name].key]
        own = found[name].select(stored.columns)
        assert_frame_equal(own.sort(key), stored.sort(key), check_exact=True)
        assert found[name].columns[len(key) :] == stored.columns[len(key) :], name


def test_a_scenario_of_ones_own_changes_only_what_it_names(result):
    tables = result.sensitivity({"other seed": {"simulation": {"seed": 1}}}, model={"period": 40})
    rows = tables.scenario_estimates
    assert {*rows["scenario"]} == {"other seed"}
    assert rows["value"].equals(rows["baseline"])  # The exact method draws nothing.


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r.networks(windows=[5]), "windows should be greater than or equal to 20, not 5"),
        (lambda r: r.networks(windows=60), "windows must be a list"),
        (lambda r: r.intervals(replicates=10), "leaves none outside an interval"),
        (lambda r: r.entropy(divergences=["l2"]), "divergences should be 'kl' or 'chi_squared'"),
        (lambda r: r.capital(), "rates must be one for each bucket"),
        (lambda r: r.capital(rates=[0, 1, 2]), "rates takes fractions"),
        (lambda r: r.sensitivity({"x": {"grid": {}}}), "section must be one of 'prices'"),
    ],
)
def test_a_bad_option_is_named(result, call, message):
    with pytest.raises(ValueError, match=message):
        call(result)


@pytest.mark.filterwarnings("ignore:No institution")
def test_a_full_sample_fit_is_that_of_statsmodels():
    """statsmodels' QuantReg iterates to within about 1e-6 of the exact solution."""
    import statsmodels.api as sm

    prices = simulated_prices(400, "AB", start=date(2018, 1, 1))
    state = np.random.default_rng(3).uniform(10, 30, len(prices))
    result = srm_core.analyse(prices, simulation=srm_core.SimulationOptions(draws=2000))
    states = prices.select("date", vix=pl.Series(state))[5:]
    options = {"confidence": 0.95, "window": 100, "min_observations": 100}
    found = result.quantile_covar(states, dates="all", refit="full_sample", **options)
    found = found.filter(institution="A")
    assert found["looks_ahead"].all() and {*found["fitted_on"]} == {prices["date"][-1]}
    assert found["status"].to_list() == ["short_history"] * 5 + ["ok"] * 395

    own, market = np.diff(np.log(prices["A"]))[5:], result.market_index["log_return"].to_numpy()[6:]
    today = sm.add_constant(state[5:])

    def fit(response, regressors, level):
        return sm.QuantReg(response, regressors).fit(level, p_tol=1e-10, max_iter=20_000).params

    var, median = (today @ fit(own, today[:-1], level) for level in (0.05, 0.5))
    *line, beta = fit(market, np.column_stack([today[:-1], own]), 0.05)
    expected = {
        "var": var,
        "covar": today @ line + beta * var,
        "delta_covar": beta * (var - median),
    }
    for name, values in expected.items():
        assert found[name][5:].to_numpy() == pytest.approx(values, abs=1e-5)
    assert not result.quantile_covar(states, **options)["looks_ahead"].any()
