"""The library refuses nonsense, and names the argument. All returns here are simulated."""

import re
from datetime import date, timedelta

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from srm_core import (
    Distribution,
    EstimationOptions,
    Grid,
    ImplausibleReturnsWarning,
    ReturnKind,
    SimulationOptions,
    Variant,
    fit_student,
    repair_correlation,
    systemic_risk,
)
from srm_core.common_shock import Portfolio, loss_distribution
from srm_core.entropy import budget_to_reach, loss_bounds
from srm_core.estimation.history import History
from srm_core.estimation.parameters import daily_models, estimate_parameters
from srm_core.exact import exact_day, exact_estimates, exact_stretch
from srm_core.simulation import Simulator, simulate_returns
from tests.srm_core.test_simulation import DAY, GRID, MULTIVARIATE_T, banks

OPTIONS, MODEL, SHORT = SimulationOptions(draws=1000), banks(), Grid(periods=(40,))
MODELS = {GRID.windows[0]: MODEL}
RETURNS = np.random.default_rng(0).normal(0, 0.01, (60, 3))
MARKET = RETURNS.mean(axis=1)
DATES = [date(2020, 1, 1) + timedelta(day) for day in range(60)]
PORTFOLIO = Portfolio([0.01, 0.02], [100, 50])


def risk(returns=RETURNS, market=MARKET, **changes):
    return systemic_risk(returns, market, **{"grid": SHORT, "simulation": OPTIONS} | changes)


def estimate(**changes):
    given = {"day": DAY, "names": MODEL.names, "models": MODELS, "grid": GRID}
    return Simulator(OPTIONS).estimate(**given | changes)


def stretch_of(returns):
    stretch, weight = History(returns, MARKET, SHORT).stretch(np.array([59])), np.ones((1, 3))
    return stretch, estimate_parameters(stretch, weight, EstimationOptions())[0], weight


REFUSALS = {
    "distributions: 't' is not one of 'normal', 'student_t'": lambda: Grid(
        distributions=("normal", "t")
    ),
    "dependences: 'both' is not one of": lambda: Grid(dependences=["both"]),
    "window_types must be a list": lambda: Grid(window_types="ewm"),
    "distributions must be a list": lambda: Grid(distributions=()),
    "periods must be a list of one or more, none twice": lambda: Grid(periods=(20, 20)),
    "periods must be a whole number of 2 or more, not -5": lambda: Grid(periods=(-5,)),
    "periods must be a whole number of 2 or more, not 20.5": lambda: Grid(periods=(20.5,)),
    "min_coverage must be from 0 to 1, not 80": lambda: EstimationOptions(min_coverage=80),
    "min_overlap must be": lambda: EstimationOptions(min_overlap=np.nan),
    "nu_min must be above 2": lambda: EstimationOptions(nu_min=2),
    "nu_max must be nu_min = 5.0, or finite": lambda: EstimationOptions(nu_max=4),
    "and above it, not inf": lambda: EstimationOptions(nu_max=np.inf),
    "draws must be a whole number": lambda: SimulationOptions(draws="many"),
    "seed must be a whole number, not None": lambda: SimulationOptions(seed=None),
    "confidences must be a list": lambda: SimulationOptions(confidences=0.95),
    "confidences must be between 0.5 and 1, not 95": lambda: SimulationOptions(confidences=[95]),
    "epsilon must be above 0": lambda: SimulationOptions(epsilon=np.nan),
    "drift must be True or False": lambda: SimulationOptions(drift="false"),
    "returns: 'ln' is not one of 'log', 'simple'": lambda: SimulationOptions(returns="ln"),
    "returns must be 1-D or 2-D": lambda: risk(RETURNS[None]),
    "returns must hold numbers": lambda: risk([["a"]]),
    "returns (3, 60) and market (60,)": lambda: risk(RETURNS.T),
    "returns (0,) and market (0,)": lambda: risk([], []),
    "market must be 1-D": lambda: risk(market=RETURNS),
    "market has an infinite value": lambda: risk(market=MARKET + np.inf),
    "weight[1] must be 0 or more, not -1": lambda: risk(weight=[1, -1, 1]),
    "the shape of weight must be (3,) or (60, 3)": lambda: risk(weight=[1, 1]),
    "external must be True or False": lambda: risk(external="own"),
    "days must be one or more row numbers from -60 to 59, not [60]": lambda: risk(days=[60]),
    "not []": lambda: risk(days=[]),
    "not [datetime.date(": lambda: risk(days=[DAY]),
    "dates must be 60, one per row": lambda: risk(dates=DATES[1:]),
    "dates must ascend, but 2020-02-28 follows 2020-02-29": lambda: risk(dates=DATES[::-1]),
    "each of dates must be of the type date": lambda: risk(dates=list(map(str, DATES))),
    "names must be 3 different": lambda: risk(names=["a", "b"]),
    "names must be a list": lambda: risk(names=["a", "b", "a"]),
    "simulation must be of the type SimulationOptions": lambda: risk(simulation={"draws": 1000}),
    "returns must be 1-D or 2-D, and": lambda: fit_student(0.01),
    "nu_min must be above 0 and at most nu_max": lambda: fit_student(RETURNS, 10, 5),
    "matrix must be of a square shape": lambda: repair_correlation(np.ones((2, 3))),
    "matrix[0, 1] must be a correlation": lambda: repair_correlation([[1, np.nan], [0, 1]]),
    "matrix[0, 1] must be equal to its mirror": lambda: repair_correlation([[1, 0.5], [0, 1]]),
    "matrix[0, 0] must be 1": lambda: repair_correlation(np.cov(RETURNS.T)),
    "volatility[0] must be finite and above 0": lambda: banks(volatility=[-1, 0.1, 0.1]),
    "nu[2] must be above 2": lambda: banks(nu=[5, np.inf, 2]),
    "market_nu must be above 2": lambda: banks(market_nu=1),
    "the shape of mean must be (3,)": lambda: banks(mean=np.zeros(2)),
    "market_correlation[0] must be from -1 to 1": lambda: banks(market_correlation=[80, 0, 0]),
    "the sum of weight must be 1, not 3.0": lambda: banks(weight=np.ones(3)),
    "correlation is not positive definite": lambda: banks(correlation=2 * np.eye(3) - 1),
    "the shape of joint_correlation must be (4, 4)": lambda: banks(joint_correlation=np.eye(3)),
    "options must be of the type": lambda: Simulator(1000),
    "day must be of the type date": lambda: estimate(day="2020-03-16"),
    "names lacks 'bank 02'": lambda: estimate(names=MODEL.names[:2]),
    "a key of models: window_type: 'roll'": lambda: estimate(models={("roll", 125): MODEL}),
    "variant: distribution: 't' is not one of": lambda: simulate_returns(
        DAY, MODEL, Variant("independent", "t", "rolling", 125), OPTIONS
    ),
    "dependence: 'joint'": lambda: exact_estimates(MODEL, "joint", "normal", OPTIONS),
    "distribution: 't'": lambda: exact_estimates(MODEL, "independent", "t", OPTIONS),
    "models must be of the type Mapping": lambda: exact_day(MODEL.names, MODEL, GRID, OPTIONS),
    "the shape of names must be (3,)": lambda: exact_stretch(*stretch_of(RETURNS), ["a"], OPTIONS),
    "divergence: 'KL' is not one of 'kl', 'chi_squared'": lambda: loss_bounds([1, 2], 0.1, "KL"),
    "budget must be 0 or more, not [0.1, 0.2]": lambda: loss_bounds([1, 2], [0.1, 0.2]),
    "figure must be a number": lambda: budget_to_reach([1, 2], np.nan),
    "pd[1] must be a probability": lambda: Portfolio([0.5, 8.3], [1, 1]),
    "beta must be finite": lambda: Portfolio([0.5], [1], beta=np.inf),
    "confidence must be between 0 and 1, not 99.5": lambda: PORTFOLIO.mes(99.5),
    "confidence must be between 0 and 1, not 1": lambda: PORTFOLIO.normal_var(1),
    "log_shock must be": lambda: PORTFOLIO.conditional_pd(0.5),
    "cells must be a whole number of 1 or more": lambda: loss_distribution(PORTFOLIO, 0),
    "confidence must be from 0 to 1": lambda: loss_distribution(PORTFOLIO).value_at_risk(99),
    "and below 1, not 1": lambda: loss_distribution(PORTFOLIO).expected_shortfall(1),
    "loss must be a number": lambda: loss_distribution(PORTFOLIO).probability_at_most(np.nan),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_nonsense_is_refused(message):
    with pytest.raises(ValueError, match=re.escape(message)):
        REFUSALS[message]()


def test_text_and_lists_give_what_enums_and_tuples_do():
    grid = Grid(distributions=["student_t"], periods=np.array([20, 40]))
    assert grid.distributions[0] is Distribution.STUDENT_T
    assert hash(grid) == hash(Grid(distributions=(Distribution.STUDENT_T,), periods=(20, 40)))
    options = SimulationOptions(draws=1e3, confidences=[0.95, 0.99], returns="log")
    assert options == OPTIONS and options.returns is ReturnKind.LOG
    as_text = simulate_returns(DAY, MODEL, Variant(*map(str, MULTIVARIATE_T[:3]), 125), options)
    assert_array_equal(as_text[1], simulate_returns(DAY, MODEL, MULTIVARIATE_T, OPTIONS)[1])
    assert_array_equal(fit_student(list(MARKET)), fit_student(MARKET[:, None]))
    assert EstimationOptions(nu_min=np.inf, nu_max=np.inf).nu_max == np.inf


@pytest.mark.parametrize(
    ("message", "call"),
    [
        ("returns, column 0, .* like prices", lambda: risk(50 * np.exp(RETURNS.cumsum(axis=0)))),
        ("returns, column 2, .* like percentages", lambda: risk(RETURNS * [1, 1, 100])),
        ("market .* like percentages", lambda: risk(market=100 * MARKET)),
        ("returns .* gross returns", lambda: fit_student(1 + MARKET)),
        (
            "volatility .* like percentages",
            lambda: type(MODEL)(**vars(MODEL) | {"market_volatility": 1.5}),
        ),
    ],
)
def test_implausible_returns_are_warned_of_at_the_callers_line(message, call):
    with pytest.warns(ImplausibleReturnsWarning, match=message) as caught:
        call()
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.filterwarnings("error")
def test_a_crisis_passes_and_a_run_warns_of_nothing():
    assert np.isfinite(risk(10 * RETURNS, 10 * MARKET).mes).all()
    assert np.isfinite(fit_student(100 * RETURNS).nu).all()  # Its results have the input's unit.
    stretch, panel, weight = stretch_of(np.abs(100 * RETURNS))
    [day] = daily_models(stretch, panel, weight, ["a", "b", "c"])
    assert len(day.models) == 2
