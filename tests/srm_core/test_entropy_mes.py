from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from srm_core.entropy import Divergence
from srm_core.entropy.mes import mes_bounds
from srm_core.estimation.variants import Grid
from srm_core.simulation import Parameters, SimulationOptions, Simulator

DAY, GRID = date(2020, 3, 31), Grid(periods=(250,))
MODEL = Parameters(
    names=("A", "B"),
    mean=np.zeros(2),
    volatility=np.array([0.02, 0.03]),
    nu=np.array([5.0, 8.0]),
    market_correlation=np.array([0.0, 0.7]),
    weight=np.array([0.5, 0.5]),
    correlation=np.array([[1, 0.3], [0.3, 1]]),
    market_mean=0.0,
    market_volatility=0.015,
    market_nu=6.0,
)
MODELS = dict(
    zip(GRID.windows, [MODEL, replace(MODEL, volatility=MODEL.volatility * 1.2)], strict=True)
)


@pytest.fixture(scope="module")
def simulator():
    return Simulator(SimulationOptions(draws=40_000))


def bounds(simulator, budgets, models=MODELS, divergences=tuple(Divergence)):
    return mes_bounds(simulator, DAY, models, GRID, np.array(budgets), divergences)


def test_nominal_is_the_main_methods_mes(simulator):
    # The simulator works in single precision.
    mes = simulator.estimate(DAY, MODEL.names, MODELS, GRID).mes
    results = bounds(simulator, [0.1])
    assert len(results) == 8 * 2 * 2
    for result in results:
        level = simulator.options.confidences.index(result.confidence)
        assert result.nominal == approx(mes[GRID.variants.index(result.variant), level], abs=1e-8)
        heavy = result.variant.distribution == "student_t"
        assert result.unbounded == (heavy and result.divergence == "kl")


def test_bounds_match_the_normal_model_given_the_markets_tail(simulator):
    # To first order the move is sd·sqrt(2δ), where the variance is ρ² times that of the truncated
    # market, plus 1 - ρ². 2,000 draws estimate a standard deviation to 1.6%.
    result = bounds(simulator, [0.02])[0]
    assert (*result.variant[:3], result.confidence) == ("independent", "normal", "rolling", 0.95)
    rho, truncated = MODEL.market_correlation, stats.truncnorm.var(-np.inf, stats.norm.ppf(0.05))
    move = 0.2 * MODEL.volatility * np.sqrt(rho**2 * truncated + 1 - rho**2)
    assert result.nominal - result.lower.value[:, 0] == approx(move, rel=0.06)
    assert result.upper.value[:, 0] - result.nominal == approx(move, rel=0.06)


def test_the_covering_budget_is_the_smallest_that_holds_every_variant(simulator):
    results = [r for r in bounds(simulator, [0.0]) if r.confidence == 0.95]
    mes = [result.nominal[1] for result in results]
    for result in results[:4]:
        budgets = result.covering_budget[1] * np.array([0.999, 1.001])
        again = next(
            other
            for other in bounds(simulator, budgets, divergences=[result.divergence])
            if (other.variant, other.confidence) == (result.variant, 0.95)
        )
        covers = (again.lower.value[1] <= min(mes)) & (max(mes) <= again.upper.value[1])
        assert covers.tolist() == [False, True]


def test_a_missing_variant_leaves_bounds_but_no_covering_budget(simulator):
    results = bounds(simulator, [0.1], {GRID.windows[0]: MODEL})
    assert len(results) == 4 * 2 * 2
    assert all(np.isnan(result.covering_budget).all() for result in results)
    assert bounds(simulator, [0.1], {}) == []
