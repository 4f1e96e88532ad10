import os
import subprocess
import sys
from dataclasses import replace
from datetime import date
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from srm_core import Dependence, Distribution, Grid, ReturnKind, SimulationOptions, systemic_risk
from srm_core.simulation import Parameters, Simulator, simulate_returns
from srm_core.simulation.measure import Returns, find_tails, make_markets, make_plan, measure
from srm_core.simulation.product import TILE, in_tiles, product_tile
from srm_core.simulation.rows import padded
from srm_core.simulation.vectors import FAMILY, LANES

DAY = date(2020, 3, 16)
GRID = Grid(window_types=("rolling",), periods=(125,))
INDEPENDENT_NORMAL, INDEPENDENT_T, MULTIVARIATE_NORMAL, MULTIVARIATE_T = GRID.variants


def banks(n=3, **changes):
    rho = np.linspace(0.8, -0.2, n)
    correlation = np.outer(rho, rho) + np.diag(1 - rho**2)
    model = Parameters(
        names=tuple(f"bank {i:02}" for i in range(n)),
        mean=np.linspace(0.001, -0.001, n),
        volatility=np.linspace(0.02, 0.03, n),
        nu=np.linspace(5, 12, n),
        market_correlation=rho,
        weight=np.arange(n, 0, -1) / (n * (n + 1) / 2),
        correlation=correlation,
        market_mean=0.0005,
        market_volatility=0.015,
        market_nu=6.0,
    )
    return replace(model, **changes)


def estimate(model, variant, options):
    results = Simulator(options).estimate(DAY, model.names, {variant.window: model}, GRID)
    return [values[GRID.variants.index(variant)] for values in results]


def numpy_measures(own, market, tail, epsilon):
    """The definitions, in plain NumPy."""

    def covar(level):
        low, high = np.quantile(own, [max(level - epsilon, 0), level + epsilon])
        return np.quantile(market[(own >= low) & (own <= high)], tail)

    return own[market <= np.quantile(market, tail)].mean(), covar(tail) - covar(0.5)


@pytest.mark.parametrize("variant", GRID.variants)
@pytest.mark.parametrize(
    "options",
    [
        SimulationOptions(),
        SimulationOptions(draws=777, confidences=(0.6, 0.975), epsilon=0.025, drift=True),
        SimulationOptions(draws=4096, unit_variance=True, returns=ReturnKind.SIMPLE),
    ],
)
def test_the_kernels_equal_numpy_on_the_same_draws(variant, options):
    model = banks(8)
    market, own = simulate_returns(DAY, model, variant, options)
    expected = [
        [numpy_measures(row, market, round(1 - level, 9), options.epsilon) for row in own]
        for level in options.confidences
    ]
    assert_allclose(estimate(model, variant, options), np.moveaxis(expected, 2, 0), atol=1e-9)
    _, var = Simulator(options).estimate_with_var(DAY, model.names, {variant.window: model}, GRID)
    tails = 1 - np.array(options.confidences)
    assert_allclose(var[GRID.variants.index(variant)], np.quantile(market, tails), atol=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_selection_is_exact_with_ties_and_far_from_its_guesses(seed):
    rng, draws = np.random.default_rng(seed), 3000
    rows = np.zeros((2, padded(draws)), np.float32)
    shapes = [rng.integers(-9, 9, (2, draws)), rng.normal(50, 1e-3, (2, draws))]
    shapes += [rng.standard_cauchy((2, draws)) * 1e-12, rng.normal(size=(2, draws)).round(2)]
    rows[:, :draws] = shapes[seed % 4]
    plan, results = make_plan(draws, (0.95, 0.99), 0.005), np.empty((2, 2))
    markets = make_markets(rows[1:], plan)
    find_tails(markets, 0, plan)
    returns = Returns(rows[0], np.float32(0), np.float32(1), np.False_, rows[0])
    measure(returns, rows[0], np.inf, markets, 0, plan, *results)
    own, market = rows[:, :draws].astype(np.float64)
    expected = [numpy_measures(own, market, tail, 0.005) for tail in (0.05, 0.01)]
    assert_allclose(results.T, expected, rtol=1e-6, atol=1e-12 * np.abs(market).max())
    assert_allclose(markets.quantiles[0], np.quantile(market, (0.05, 0.01)), rtol=1e-9)


@pytest.mark.parametrize("n", [1, 6, 13])
def test_the_triangular_product_equals_numpy(n):
    rng, rows = np.random.default_rng(n), np.arange(n)[::-1] + 1
    draws, out = rng.normal(size=(2, n + TILE, 2 * LANES)).astype(np.float32)
    upper = np.triu(rng.uniform(-1, 1, (n, n + -n % TILE))).astype(np.float32)
    tiles = in_tiles(upper)
    for tile, start in product(range(len(tiles)), (0, LANES)):
        product_tile(tiles, tile, draws, rows, out, start)
    assert_allclose(out[:n], upper.T[:n].astype(np.float64) @ draws[rows], atol=2e-6)


@pytest.mark.parametrize("variant", [MULTIVARIATE_NORMAL, MULTIVARIATE_T])
def test_the_simulated_index_is_the_weighted_sum_of_prices(variant):
    model = banks(5)
    market, own = simulate_returns(DAY, model, variant, SimulationOptions(drift=True))
    assert_allclose(market, np.log(model.weight @ np.exp(own)), rtol=1e-6, atol=2e-8)


@pytest.mark.slow
def test_each_institution_keeps_its_own_tail_in_the_multivariate_t():
    model = banks()
    seeds = [SimulationOptions(draws=100_000, seed=seed) for seed in range(10)]
    own = np.hstack([simulate_returns(DAY, model, MULTIVARIATE_T, options)[1] for options in seeds])
    for row, nu, sigma in zip(own, model.nu, model.volatility, strict=True):
        assert stats.kstest(row / sigma, stats.t(nu).cdf).pvalue > 0.001


def over_seeds(model, variant, **options):
    """The mean of 16 simulations, and its standard error."""
    runs = [
        estimate(model, variant, SimulationOptions(seed=s, draws=100_000, **options))
        for s in range(16)
    ]
    return np.mean(runs, axis=0), stats.sem(runs)


def t_shortfall(tail, nu):
    """E[T | T ≤ its quantile] (McNeil, Frey and Embrechts, Quantitative Risk Management, ch. 2)."""
    q = stats.t.ppf(tail, nu)
    return -stats.t.pdf(q, nu) / tail * (nu + q**2) / (nu - 1)


TAILS = np.array([[0.05], [0.01]])


@pytest.mark.parametrize("variant", [INDEPENDENT_NORMAL, MULTIVARIATE_NORMAL])
def test_the_normal_variants_match_their_closed_forms(variant):
    # MES = -ρσ·pdf(z)/tail and ΔCoVaR = ρ·σ_m·z, within four standard errors. Simple returns make
    # the index linear, and a narrow band makes its width negligible.
    model = banks()
    rho, market = model.market_correlation, model.market_volatility
    if variant.dependence == Dependence.MULTIVARIATE:
        exposure = model.weight * model.volatility
        market = np.sqrt(exposure @ model.correlation @ exposure)
        rho = model.correlation @ exposure / market
    z = stats.norm.ppf(TAILS)
    expected = [-rho * model.volatility * stats.norm.pdf(z) / TAILS, rho * market * z]
    mean, error = over_seeds(model, variant, returns=ReturnKind.SIMPLE, epsilon=0.002)
    assert (np.abs(mean - expected) < 4 * error).all()


@pytest.mark.parametrize("unit_variance", [False, True])
def test_bivariate_t_mes_matches_its_closed_form(unit_variance):
    model = banks()
    scale = np.sqrt(4 / 6) if unit_variance else 1
    expected = model.market_correlation * model.volatility * scale * t_shortfall(TAILS, 6)
    mean, error = over_seeds(model, INDEPENDENT_T, unit_variance=unit_variance, drift=True)
    assert (np.abs(mean[0] - model.mean - expected) < 4 * error[0]).all()


def test_with_equal_nu_the_multivariate_t_is_the_textbook_one():
    # An elliptical law has a linear regression on the index, so MES = β × the index's shortfall.
    model = banks(nu=np.full(3, 6.0))
    exposure = model.weight * model.volatility
    market = np.sqrt(exposure @ model.correlation @ exposure)
    expected = model.volatility * (model.correlation @ exposure) / market * t_shortfall(TAILS, 6)
    mean, error = over_seeds(model, MULTIVARIATE_T, returns=ReturnKind.SIMPLE)
    assert (np.abs(mean[0] - expected) < 4 * error[0]).all()


@pytest.mark.filterwarnings("ignore::srm_core.ImplausibleReturnsWarning")
def test_a_wild_one_bank_market_stays_finite():
    model = banks(1, volatility=np.array([3.0]), nu=np.array([2.1]), market_correlation=np.ones(1))
    for variant in GRID.variants:
        assert np.isfinite(estimate(model, variant, SimulationOptions())).all()


@pytest.mark.filterwarnings("ignore::srm_core.ImplausibleReturnsWarning", "ignore:overflow")
def test_a_market_beyond_single_precision_does_not_hang_the_search():
    model, options = banks(volatility=np.full(3, 1e60)), SimulationOptions(returns="simple")
    assert not np.isfinite(estimate(model, MULTIVARIATE_NORMAL, options)[1]).any()


def test_results_depend_on_names_not_on_column_order_or_on_the_other_days_asked_for():
    rng = np.random.default_rng(0)
    market = rng.normal(0, 0.01, 80)
    returns, order = market[:, None] + rng.normal(0, 0.01, (80, 3)), [2, 0, 1]
    common = {"grid": Grid(periods=(20, 40)), "simulation": SimulationOptions(draws=1000)}
    one = systemic_risk(returns, market, names=["a", "b", "c"], days=[79, 60], **common)
    other = systemic_risk(returns[:61, order], market[:61], names=["c", "a", "b"], **common)
    assert np.isfinite(one.mes).all()
    assert_array_equal(one.mes[:, :, 1, order], other.mes[:, :, 0])
    assert_array_equal(one.delta_covar[:, :, 1, order], other.delta_covar[:, :, 0])


def test_estimates_survive_single_precision():
    found = np.array(estimate(banks(), MULTIVARIATE_T, SimulationOptions(drift=True)))
    assert_array_equal(found, found.astype(np.float32))


def test_two_arrays_give_an_mes():
    rng = np.random.default_rng(0)
    market = rng.normal(0, 0.01, 500)
    bank = market + rng.normal(0, 0.01, 500)
    grid = Grid((Dependence.INDEPENDENT,), (Distribution.NORMAL,), ("rolling",), (500,))
    expected = -np.cov(bank, market)[0, 1] / market.std(ddof=1) * 2.0627  # pdf(z) / 0.05
    # The standard error at 20,000 draws is 1.8%.
    assert systemic_risk(bank, market, grid=grid).mes[0, 0, 0, 0] == pytest.approx(expected, 0.07)


def test_impossible_options_are_refused():
    with pytest.raises(ValueError, match="wider than the tail"):
        SimulationOptions(epsilon=0.02)
    with pytest.raises(ValueError, match="fewer than two draws"):
        SimulationOptions(draws=100)


@pytest.mark.slow
@pytest.mark.parametrize("features", ["", "+ssse3", "+avx2,+fma"])
def test_the_kernels_pass_on_plainer_cpus(features):
    if features and FAMILY not in ("avx2", "avx512f"):
        pytest.skip("needs a CPU with AVX2")
    chosen = "same_draws or ties or triangular or weighted_sum or published or bound or double"
    files = [__file__, __file__.replace("test_simulation", "test_draws")]
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *files, "-k", chosen]
    generic = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": features}
    result = subprocess.run(command, env=generic, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout
