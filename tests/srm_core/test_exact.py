"""The exact formulas against closed forms, `scipy.integrate` and the simulation."""

from dataclasses import replace
from datetime import date
from itertools import pairwise, product

import numpy as np
import pytest
from numba import njit
from pytest import approx
from scipy import integrate, optimize, special, stats

from benchmarks.exact import CRISES, SHORT, crisis_models, errors
from srm_core.estimation.correlation import repair_correlation
from srm_core.estimation.variants import Dependence, Distribution, Grid, Window, WindowType
from srm_core.exact import exact_day, exact_estimates, normal
from srm_core.exact.scales import mixing_scales
from srm_core.market.returns import ReturnKind
from srm_core.simulation import Parameters, SimulationOptions, Simulator

INDEPENDENT, MULTIVARIATE = Dependence
NORMAL, STUDENT_T = Distribution
OPTIONS = SimulationOptions()
TAILS = (0.05, 0.01)


def banks(rho, nu=5.0, market_nu=5.0, volatility=0.02, weight=1.0, mean=0.0):
    """Banks with one common factor, on which they load by `rho`."""
    rho, nu, volatility, weight, mean = (
        np.array(x, float)
        for x in np.broadcast_arrays(np.atleast_1d(rho), nu, volatility, weight, mean)
    )
    correlation = np.outer(rho, rho)
    np.fill_diagonal(correlation, 1)
    return Parameters(
        names=tuple(f"bank {i}" for i in range(len(rho))),
        mean=mean,
        volatility=volatility,
        nu=nu,
        market_correlation=rho,
        weight=weight / weight.sum(),
        correlation=repair_correlation(correlation).matrix,
        market_mean=-0.003,
        market_volatility=0.015,
        market_nu=market_nu,
    )


def density(nu):
    if np.isinf(nu):
        return lambda x: np.exp(-x * x / 2) / np.sqrt(2 * np.pi)
    peak = stats.t.pdf(0, nu)
    return lambda x: peak * (1 + x * x / nu) ** (-(nu + 1) / 2)


def root(function):
    return optimize.brentq(function, -150, 20, xtol=1e-7)


def integrated_delta_covar(market_nu, own_below, edge, tail, epsilon=0.005):
    """ΔCoVaR by adaptive quadrature over the market's shock x, from `own_below(y, x)`.

    That is P(own shock ≤ y | x). `edge(p)` is the own shock's quantile, if it has a closed form.
    """
    market = density(market_nu)

    def joint(y, upto):
        cuts = [-np.inf, *(x for x in (-300, -60, -15, -5, 0, 5, 15, 60, 300) if x < upto), upto]
        return sum(
            integrate.quad(lambda x: market(x) * own_below(y, x), a, b, epsabs=1e-11)[0]
            for a, b in pairwise(cuts)
        )

    def covar(level):
        low, high = (
            -np.inf if p < 1e-12 else edge(p) if edge else root(lambda y, p=p: joint(y, np.inf) - p)
            for p in (level - epsilon, level + epsilon)
        )
        return root(lambda m: joint(high, m) - joint(low, m) - tail * 2 * epsilon)

    return covar(tail) - covar(0.5)


def test_the_vectorised_normal_keeps_its_stated_error():
    evaluate = njit(lambda z: (normal.pdf(z), normal.cdf(z, normal.pdf(z))))
    z = np.linspace(-7, 7, 1401, dtype=np.float32)
    pdf, cdf = np.array([evaluate(value) for value in z]).T
    assert pdf == approx(stats.norm.pdf(z.astype(float)), rel=1e-5, abs=0)
    assert cdf == approx(stats.norm.cdf(z.astype(float)), rel=1e-5, abs=0)


@pytest.mark.parametrize("nu", [2.05, 2.5, 5.0, 8.0, 40.0, 1000.0])
def test_the_mixture_of_normals_has_the_tail_of_students_t(nu):
    probability, (scale,) = mixing_scales(np.array([nu]), OPTIONS)
    levels = np.array([0.001, 0.005, 0.05, 0.495])
    mixed = special.ndtr(stats.t.ppf(levels, nu)[:, None] / scale) @ probability
    assert mixed == approx(levels, rel=1e-3)


@pytest.mark.parametrize("nu", [2.5, 5.0, 1000.0, np.inf])
def test_bivariate_mes_matches_the_integral(nu):
    expected = [
        0.6
        * 0.02
        / tail
        * integrate.quad(lambda x: x * density(nu)(x), -np.inf, stats.t.ppf(tail, nu))[0]
        for tail in TAILS
    ]
    mes = exact_estimates(banks(0.6, market_nu=nu), INDEPENDENT, STUDENT_T, OPTIONS).mes
    assert mes[:, 0] == approx(expected, rel=1e-7)


def test_a_narrow_band_gives_the_textbook_normal_delta_covar():
    # Conditioning on a point gives ρ σ z (Adrian and Brunnermeier, 2016).
    rho = np.array([-0.7, 0.0, 0.05, 0.5, 0.95])
    narrow = SimulationOptions(epsilon=1e-4)
    result = exact_estimates(banks(rho), INDEPENDENT, NORMAL, narrow).delta_covar
    assert result == approx(0.015 * np.outer(stats.norm.ppf(TAILS), rho), rel=2e-4)


@pytest.mark.parametrize(
    ("rho", "nu", "market_nu", "confidence", "epsilon"),
    [
        (0.8, np.inf, np.inf, 0.99, 0.005),
        (0.99, np.inf, np.inf, 0.99, 0.005),
        (0.7, 5, 5, 0.99, 0.005),
        (0.7, 5, 5, 0.99, 0.01),  # The band is open below.
        (0.95, 1000, 5, 0.99, 0.005),
        (0.3, 5, 30, 0.95, 0.005),
        (0.1, 20, 5, 0.99, 0.005),
        (0.02, 5, 5, 0.95, 0.005),
        (-0.4, 7, 5, 0.99, 0.005),
        (0.6, 2.5, 3, 0.99, 0.005),
        (0.6, 6, 5, 0.999, 0.0005),
    ],
)
def test_bivariate_delta_covar_matches_the_integral(rho, nu, market_nu, confidence, epsilon):
    def own_below(y, x):
        return special.stdtr(nu, (y - rho * x) / np.sqrt(1 - rho**2))

    expected = 0.015 * integrated_delta_covar(market_nu, own_below, None, 1 - confidence, epsilon)
    options = SimulationOptions(confidences=(confidence,), epsilon=epsilon)
    result = exact_estimates(banks(rho, nu, market_nu), INDEPENDENT, STUDENT_T, options)
    # A thousandth of the value, or of the market's volatility where the value is near 0.
    assert result.delta_covar.item() == approx(expected, rel=1e-3, abs=0.015e-3)


@pytest.mark.parametrize("nu", [3.0, 5.0, 12.0])
def test_a_linear_index_of_equal_tails_matches_the_bivariate_t_integral(nu):
    # A bank and the index are then bivariate t, and given one the other is t with ν + 1.
    model = banks([0.9, 0.6, -0.3], nu, volatility=[0.02, 0.03, 0.05], weight=[5, 2, 0])
    exposure = model.weight * model.volatility
    deviation = np.sqrt(exposure @ model.correlation @ exposure)
    linear = SimulationOptions(confidences=(0.99,), returns=ReturnKind.SIMPLE)
    result = exact_estimates(model, MULTIVARIATE, STUDENT_T, linear)
    shortfall = stats.t.expect(args=(nu,), ub=stats.t.ppf(0.01, nu), conditional=True)
    for i, rho in enumerate(model.correlation @ exposure / deviation):

        def own_below(y, x, rho=rho):
            return special.stdtr(
                nu + 1, (y - rho * x) / np.sqrt((1 - rho**2) * (nu + x * x) / (nu + 1))
            )

        expected = integrated_delta_covar(nu, own_below, lambda p: stats.t.ppf(p, nu), 0.01)
        assert result.delta_covar[0, i] == approx(deviation * expected, rel=2e-3)
        assert result.mes[0, i] == approx(rho * model.volatility[i] * shortfall, rel=2e-3)


@pytest.mark.parametrize(("distribution", "nu"), [(NORMAL, np.inf), (STUDENT_T, 5.0)])
def test_a_bank_that_is_the_market_has_the_closed_form(distribution, nu):
    # The market's quantile within a band is then the bank's own, that far into the band.
    tails = np.array(TAILS)
    inside = 0.01 * tails - 0.005
    expected = stats.t.ppf(tails + inside, nu) - stats.t.ppf(0.5 + inside, nu)
    shortfall = [stats.t.expect(args=(nu,), ub=stats.t.ppf(p, nu), conditional=True) for p in tails]

    for model in (banks(1.0), banks([1.0, 1.0]), banks([0.5, 0.3], weight=[1, 0])):
        alone = exact_estimates(model, MULTIVARIATE, distribution, OPTIONS)
        assert alone.delta_covar[:, 0] == approx(0.02 * expected, rel=3e-3)
        assert alone.mes[:, 0] == approx(0.02 * np.array(shortfall), rel=1e-3)
    twins = exact_estimates(banks([1.0, -1.0]), INDEPENDENT, distribution, OPTIONS).delta_covar
    assert twins[:, 0] == approx(0.015 * expected, rel=3e-3)
    mirrored = stats.t.ppf(0.5 - inside, nu) - stats.t.ppf(tails - inside, nu)
    assert twins[:, 1] == approx(0.015 * mirrored, rel=3e-3)


CRISIS = banks(
    [0.9, 0.8, 0.7, 0.6, -0.5],
    nu=[5, 7, 5, 30, 6],
    market_nu=6,
    volatility=[0.05, 0.07, 0.11, 0.04, 0.03],
    weight=[5, 3, 2, 1, 0],
    mean=[-0.01, -0.02, 0.0, 0.01, 0.002],
)


@pytest.mark.parametrize(
    "choices", [{}, {"unit_variance": True, "drift": True}, {"returns": "simple", "drift": True}]
)
def test_the_simulation_converges_to_the_exact_values(choices):
    window = Window(WindowType.ROLLING, 125)
    grid = Grid(window_types=(window.window_type,), periods=(window.period,))
    options = SimulationOptions(draws=400_000, **choices)
    simulator, models = Simulator(options), {window: CRISIS}
    runs = np.array(
        [simulator.estimate(date(2020, 3, day), CRISIS.names, models, grid) for day in range(1, 26)]
    )
    exact = np.array(exact_day(CRISIS.names, models, grid, options))
    # Four standard errors of the simulation, and half a percent for the curvature's variance.
    allowed = 4 * runs.std(axis=0, ddof=1) / np.sqrt(len(runs)) + 0.005 * np.abs(exact)
    assert (np.abs(runs.mean(axis=0) - exact) < allowed).all()
    assert np.median(np.abs(runs.mean(axis=0) / exact - 1)) < 0.005


def test_ignoring_the_curvature_would_miss_by_more_than_one_percent():
    curved = exact_estimates(CRISIS, MULTIVARIATE, STUDENT_T, OPTIONS)
    linear = exact_estimates(CRISIS, MULTIVARIATE, STUDENT_T, replace(OPTIONS, returns="simple"))
    assert np.abs(linear.delta_covar / curved.delta_covar - 1).max() > 0.02


def test_a_day_places_each_variant_and_leaves_the_rest_empty():
    grid, window = Grid(), Window(WindowType.EWM, 250)
    day = np.array(exact_day(["absent", *CRISIS.names], {window: CRISIS}, grid, OPTIONS))
    assert np.isnan(day[..., 0]).all()
    for v, variant in enumerate(grid.variants):
        if variant.window == window:
            alone = exact_estimates(CRISIS, variant.dependence, variant.distribution, OPTIONS)
            assert np.array_equal(day[:, v, :, 1:], alone)
        else:
            assert np.isnan(day[:, v]).all()


def test_extreme_parameters_give_finite_estimates():
    rng = np.random.default_rng(0)
    for _ in range(150):
        n = rng.integers(1, 7)
        model = banks(
            rng.choice([-1, -0.9, -1e-9, 0, 0.01, 0.5, 0.9999, 1], n),
            nu=rng.choice([2.01, 2.5, 5, 1000, np.inf], n),
            market_nu=rng.choice([2.01, 5, np.inf]),
            volatility=rng.choice([1e-6, 0.01, 0.05, 0.5], n),
            weight=np.append(1, rng.choice([0, 1e-9, 1], n - 1)),
        )
        options = SimulationOptions(epsilon=rng.choice([1e-4, 0.005, 0.01]))
        for variant in product(Dependence, Distribution):
            assert np.isfinite(exact_estimates(model, *variant, options)).all(), (model, variant)


@pytest.mark.slow
def test_exact_agrees_with_a_large_simulation_in_october_2008(real_data):
    [models] = crisis_models(real_data, SHORT, CRISES[:1])[1]
    error, noise = errors(models, runs=16, draws=400_000)
    assert (np.abs(error) < 0.01 + 4 * noise).all()
    assert np.abs(np.median(error, axis=-1)).max() < 0.01  # Over banks, noise largely cancels.
