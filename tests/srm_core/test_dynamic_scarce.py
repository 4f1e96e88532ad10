"""Calm markets, in which few paths crash and few residuals lie beyond the threshold."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from srm_core import Status
from srm_core.dynamic import Status as ModelStatus
from srm_core.dynamic import TailOptions, daily_measures, fit_model, multi_period_mes
from srm_core.dynamic.bootstrap import simulate
from srm_core.dynamic.daily import measure_days
from srm_core.dynamic.model import GarchDccModel, PairFit
from srm_core.garch import FitStatus, GarchFit
from srm_core.volatility.dcc import DccFit

LAST = np.array([-1])
SIGMA, MARKET_SIGMA, RHO = 0.02, 0.01, 0.6


def steady_model(market_shocks, own_shocks):
    """Constant volatilities and correlation."""
    market, bank = (
        GarchFit(FitStatus.CONVERGED, s**2, 0.0, 0.0, 0.0) for s in (MARKET_SIGMA, SIGMA)
    )
    dcc = DccFit(FitStatus.CONVERGED, 0.0, 0.0, 0.0, RHO, (1.0, 1.0, RHO))
    return GarchDccModel(
        market,
        (PairFit(ModelStatus.OK, len(market_shocks), bank, dcc),),
        MARKET_SIGMA * market_shocks,
        market_shocks,
        (RHO * market_shocks + 0.8 * own_shocks)[None],
        own_shocks[None],
        np.array([MARKET_SIGMA]),
        np.array([[SIGMA]]),
        np.array([[[1.0, 1.0, RHO]]]),
    )


@pytest.fixture(scope="module")
def normal():
    """Each pair of 100 normal quantiles is a day, so the two shocks are exactly independent."""
    grid = stats.norm.ppf((np.arange(100) + 0.5) / 100)
    return steady_model(*(x.ravel() for x in np.meshgrid(*[grid / grid.std()] * 2)))


@pytest.fixture(scope="module")
def clustered():
    """A fit to 1,500 days of GJR-GARCH returns with t(6) shocks, and those returns."""
    shocks = np.random.default_rng(0).standard_t(6, (1500, 2)) / 1.5**0.5
    returns, variance = np.empty((1500, 2)), np.array([2e-4, 5e-5])
    for t, (own, common) in enumerate(shocks):
        r = returns[t] = np.sqrt(variance) * [RHO * common + 0.8 * own, common]
        variance = [6e-6, 1.5e-6] + (0.02 + 0.12 * (r < 0)) * r**2 + 0.89 * variance
    return fit_model(*returns.T), returns


def test_a_crash_of_one_in_400000_matches_the_normal_closed_form(normal):
    # Over 125 days the two log returns are bivariate normal: E[e^X | M < limit] is lognormal's.
    z, spread = np.log(0.6) / (MARKET_SIGMA * 125**0.5), SIGMA * 125**0.5
    expected = np.exp(spread**2 / 2) * stats.norm.cdf(z - RHO * spread) / stats.norm.cdf(z) - 1
    result = multi_period_mes(normal, np.random.default_rng(0), paths=20_000)
    assert result.standard_error[0] < 0.003
    assert result.mes[0] == approx(expected, abs=3 * result.standard_error[0])
    # 2,500 effective paths give 2%, and the grid's thin tails lower the probability by about 3%.
    assert result.pos == approx(stats.norm.cdf(z), rel=0.09)


def test_importance_sampling_agrees_with_brute_force_and_knows_its_error(clustered):
    model, _ = clustered
    case = {"horizon": 40, "threshold": -0.25}
    brute = multi_period_mes(model, np.random.default_rng(0), paths=2_000_000, **case)
    assert brute.pos == brute.crash_paths / 2_000_000 < 0.002  # It drew plainly.
    runs = [
        multi_period_mes(model, np.random.default_rng(seed), paths=8000, precision=0.02, **case)
        for seed in range(30)
    ]
    mes, errors = np.array([[run.mes[0], run.standard_error[0]] for run in runs]).T
    assert mes.mean() == approx(
        brute.mes[0], abs=3 * np.hypot(brute.standard_error[0], stats.sem(mes))
    )
    assert np.mean([run.pos for run in runs]) == approx(brute.pos, rel=4 / brute.crash_paths**0.5)
    # The standard deviation of 30 values is itself uncertain by 13%.
    assert mes.std(ddof=1) == approx(errors.mean(), rel=0.4)


@pytest.mark.parametrize(
    ("horizon", "threshold", "paths", "precision", "reason"),
    [
        (125, -0.4, 2000, 0.02, Status.OK),
        (125, -0.4, 2000, 0.001, Status.IMPRECISE),
        (125, -0.4, 20, 0.5, Status.FEW_EVENTS),
        (2, -0.4, 2000, 0.02, Status.NO_EVENT),
    ],
)
def test_a_simulated_mes_reaches_its_precision_or_says_why_not(
    normal, horizon, threshold, paths, precision, reason
):
    found = simulate(
        normal, np.random.default_rng(0), -1, horizon, threshold, paths, 1.0, precision
    )
    assert found.status.tolist() == [reason]
    assert np.isnan(found.result.mes[0]) == (reason != Status.OK)


def test_many_one_day_paths_through_three_residuals_give_no_mes():
    model = steady_model(np.r_[-5.0, -6.0, -7.0, np.linspace(-2, 2, 97)], np.linspace(-1, 1, 100))
    result = multi_period_mes(model, np.random.default_rng(0), horizon=1, threshold=-0.04)
    assert result.crash_paths > 1000 and np.isnan(result.mes[0])


@pytest.mark.parametrize(
    ("events", "reason"), [(0, Status.NO_EVENT), (9, Status.FEW_EVENTS), (10, Status.OK)]
)
def test_a_daily_mes_needs_ten_of_the_institutions_own_residuals(events, reason):
    # The market has 20 events, and the bank was listed for some. By hand, MES = σρ × -3.
    own = np.r_[np.zeros(events), np.full(20 - events, np.nan), np.ones(80)]
    model = steady_model(np.r_[np.full(20, -3.0), np.zeros(80)], own)
    daily, evidence = measure_days(model, LAST, TailOptions())
    assert (evidence.events.item(), evidence.status.item()) == (events, reason)
    expected = -3 * SIGMA * RHO if reason == Status.OK else np.nan
    assert daily.mes.item() == approx(expected, nan_ok=True)


@pytest.mark.parametrize("tail", ["indicator", "kernel"])
def test_own_day_is_equation_2_16_as_printed(clustered, tail):
    # Cipra and Hendrych's equation from the raw returns; with the kernel, Benoit et al.'s code.
    model, returns = clustered
    bank, market = returns.T
    sigma, market_sigma = (
        np.sqrt(fit.variances(series))
        for fit, series in ((model.pairs[0].garch, bank), (model.market, market))
    )
    epsilon, shock = market / market_sigma[:-1], bank / sigma[:-1]
    rho = model.pairs[0].dcc.correlations(shock, epsilon)
    zeta = (shock - rho[:-1] * epsilon) / np.sqrt(1 - rho[:-1] ** 2)
    level = np.quantile(market, 0.05)
    smooth = stats.norm.cdf((level - market) / market_sigma[:-1], scale=1500**-0.2)
    weights = smooth if tail == "kernel" else market < level
    common, own = np.average([epsilon, zeta], axis=1, weights=weights)
    expected = sigma * (rho * common + np.sqrt(1 - rho**2) * own)

    options, rows = TailOptions(quantile=0.05, tail=tail, event_scale="own_day"), np.arange(1500)
    daily = daily_measures(model, rows, options)
    assert daily.mes[:, 0] == approx(expected[1:])
    default = daily_measures(model, rows, replace(options, event_scale="forecast"))
    assert daily.pos.tolist() == default.pos.tolist()
    assert daily.mes[-1, 0] != approx(default.mes[-1, 0], rel=0.01)


def test_a_conditional_threshold_is_the_same_on_either_scale(clustered):
    forecast, own_day = (
        daily_measures(
            clustered[0], LAST, TailOptions(quantile=0.05, conditional=True, event_scale=s)
        )
        for s in ("forecast", "own_day")
    )
    assert forecast.mes == own_day.mes
