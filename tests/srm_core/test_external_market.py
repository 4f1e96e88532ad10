"""With an external market, every variant measures against it. All returns here are simulated."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from scipy import special, stats

from srm_core import Grid, SimulationOptions, Status, systemic_risk
from srm_core.entropy import Divergence
from srm_core.entropy.mes import mes_bounds
from srm_core.estimation.history import History
from srm_core.estimation.parameters import EstimationOptions, daily_models, estimate_parameters
from srm_core.exact import exact_day, exact_estimates
from srm_core.simulation import Simulator, simulate_returns
from tests.srm_core.test_exact import integrated_delta_covar
from tests.srm_core.test_simulation import (
    DAY,
    GRID,
    MULTIVARIATE_NORMAL,
    MULTIVARIATE_T,
    TAILS,
    banks,
    estimate,
    numpy_measures,
    t_shortfall,
)

OPTIONS = SimulationOptions()
NORMAL_SHORTFALL = -stats.norm.pdf(stats.norm.ppf(TAILS)) / TAILS


def beside_a_market(n=3, **changes):
    model = banks(n, **changes)
    rho = np.append(model.market_correlation, 1)
    return replace(model, joint_correlation=np.outer(rho, rho) + np.diag(1 - rho**2))


def sample(days=250, n=3):
    rng = np.random.default_rng(0)
    market, sector = rng.normal(0, 0.01, (2, days))
    return (0.5 * market + sector)[:, None] + rng.normal(0, 0.01, (days, n)), market


def test_the_draws_have_the_joint_correlations_and_the_markets_own_law():
    # Expected: the parameters. A correlation's standard error is at most 0.0016 here.
    model, options = beside_a_market(), SimulationOptions(draws=400_000, drift=True)
    market, own = simulate_returns(DAY, model, MULTIVARIATE_NORMAL, options)
    assert_allclose(np.corrcoef(own, market), model.joint_correlation, atol=4 * 0.0016)
    market, own = simulate_returns(DAY, model, MULTIVARIATE_T, options)
    assert stats.kstest(market, stats.t(6, 0.0005, 0.015).cdf).pvalue > 0.001
    assert stats.kstest(own[2], stats.t(12, -0.001, 0.03).cdf).pvalue > 0.001


@pytest.mark.parametrize("n", [1, 5, 6])  # With the market, on both sides of a tile's six rows.
@pytest.mark.parametrize("variant", GRID.variants)
def test_the_kernels_equal_numpy_on_the_same_draws(variant, n):
    model, options = beside_a_market(n), SimulationOptions(draws=3000, drift=True)
    market, own = simulate_returns(DAY, model, variant, options)
    expected = [[numpy_measures(row, market, tail, 0.005) for row in own] for tail in (0.05, 0.01)]
    assert_allclose(estimate(model, variant, options), np.moveaxis(expected, 2, 0), atol=1e-8)


def test_the_exact_multivariate_normal_is_the_textbook_bivariate_one():
    # MES = -ρσ·pdf(z)/tail and ΔCoVaR = ρ·σ_m·z (Adrian and Brunnermeier, 2016).
    model = beside_a_market()
    found = exact_estimates(model, "multivariate", "normal", SimulationOptions(epsilon=1e-4))
    rho = model.market_correlation
    assert found.mes == approx(rho * model.volatility * NORMAL_SHORTFALL, rel=1e-4)
    assert found.delta_covar == approx(rho * 0.015 * stats.norm.ppf(TAILS), rel=2e-4)


def test_the_exact_multivariate_t_matches_the_bivariate_t_integral():
    # With one ν, a bank and the market are bivariate t: given one, the other is t with ν + 1.
    model, rho = beside_a_market(nu=np.full(3, 6.0)), 0.8
    found = exact_estimates(model, "multivariate", "student_t", OPTIONS)
    expected = model.market_correlation * model.volatility * t_shortfall(TAILS, 6)
    assert found.mes == approx(expected, rel=2e-3)

    def own_below(y, x):
        return special.stdtr(7, (y - rho * x) / np.sqrt((1 - rho**2) * (6 + x * x) / 7))

    expected = integrated_delta_covar(6, own_below, lambda p: stats.t.ppf(p, 6), 0.01)
    assert found.delta_covar[1, 0] == approx(0.015 * expected, rel=2e-3)


@pytest.mark.parametrize("choices", [{}, {"unit_variance": True, "drift": True}])
def test_the_simulation_converges_to_the_exact_values_with_unequal_tails(choices):
    model, options = beside_a_market(), SimulationOptions(draws=200_000, **choices)
    arguments, simulator = (model.names, {GRID.windows[0]: model}, GRID), Simulator(options)
    runs = [simulator.estimate(DAY.replace(day=day), *arguments) for day in range(1, 31)]
    error = np.mean(runs, axis=0) - exact_day(*arguments, options)
    assert (np.abs(error) < 4 * stats.sem(runs)).all()


def test_entropy_bounds_surround_the_mes_against_that_market():
    model, options = beside_a_market(), SimulationOptions(draws=200_000, confidences=(0.95,))
    models = {GRID.windows[0]: model}
    found = mes_bounds(Simulator(options), DAY, models, GRID, np.array([0.1]), [Divergence.KL])
    [nominal] = [b.nominal for b in found if b.variant == MULTIVARIATE_NORMAL]
    # The closed form. The mean of 10,000 tail draws has a standard error of at most σ / 100.
    expected = model.market_correlation * model.volatility * NORMAL_SHORTFALL[0]
    assert (np.abs(nominal - expected) < 0.04 * model.volatility).all()


def test_one_bank_does_not_get_its_own_shortfall():
    returns, market = sample(n=1)
    grid = Grid(distributions=("normal",), window_types=("rolling",), periods=(250,))
    common = {"grid": grid, "simulation": SimulationOptions(draws=200_000)}
    bank = returns[:, 0]
    # Closed forms, within four standard errors of at most σ / 100.
    sigma, rho = bank.std(ddof=1), np.corrcoef(bank, market)[0, 1]
    shortfall = sigma * NORMAL_SHORTFALL[0, 0]
    against_market = systemic_risk(bank, market, **common).mes[:, 0, 0, 0]
    assert against_market == approx([rho * shortfall] * 2, abs=0.04 * sigma)
    as_its_own_index = systemic_risk(bank, market, external=False, **common).mes[1, 0, 0, 0]
    assert as_its_own_index == approx(shortfall, abs=0.04 * sigma)


def test_weights_choose_the_own_index_unless_told_otherwise():
    returns, market = sample()
    common = {"grid": GRID, "simulation": SimulationOptions(draws=1000)}

    def mes(**arguments):
        return systemic_risk(returns, market, **common, **arguments).mes

    with pytest.warns(UserWarning, match="market is not the index.*external=True"):
        own = mes(weight=[1, 1, 1])
    assert_array_equal(own, mes(external=False))
    assert_array_equal(own[:2], mes()[:2])  # The bivariate variants are the same either way.
    assert (own[2:] != mes()[2:]).all()
    assert_array_equal(mes(weight=[0, 0, 0], external=True), mes())
    left = systemic_risk(returns, market, weight=[1, np.nan, 1], external=True, **common)
    assert left.status.ravel().tolist() == [Status.OK, Status.LEFT_MARKET, Status.OK]


@pytest.mark.filterwarnings("error")
def test_the_index_of_the_weights_raises_no_warning():
    returns, weight = sample()[0], np.array([0.5, 0.3, 0.2])
    index = np.log(np.exp(returns) @ weight)
    assert np.isfinite(systemic_risk(returns, index, weight=weight, grid=GRID).mes).all()


def test_the_market_is_repaired_with_the_banks_and_the_bivariate_variants_are_not():
    # Each pair has days of its own, with correlations of 1, 1 and -1. That matrix has the
    # eigenvalues 2, 2 and -1, while the banks' part of it needs no repair worth the name.
    x, gap = sample(40)[1], np.full(40, np.nan)
    a, b, market = np.r_[x, x, gap], np.r_[-x, gap, x], np.r_[gap, x, x]
    grid, weight = replace(GRID, periods=(120,)), np.ones((1, 2))
    stretch = History(np.column_stack([a, b]), market, grid, True).stretch(np.array([119]))
    lenient = EstimationOptions(min_coverage=0.5, min_overlap=0.3)
    panel, _ = estimate_parameters(stretch, weight, lenient)
    [day] = daily_models(stretch, panel, weight, ["a", "b"])
    [model], [repair] = day.models.values(), day.repairs.values()
    assert repair.smallest_eigenvalue == approx(-1)
    assert model.joint_correlation[-1] == approx([0.5, 0.5, 1], abs=1e-6)
    assert model.market_correlation == approx([1, 1])
