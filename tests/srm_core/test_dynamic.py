from dataclasses import replace

import numpy as np
import pytest
from arch import arch_model
from pytest import approx
from scipy import stats

from srm_core.dynamic import (
    FitOptions,
    Refit,
    Status,
    Tail,
    TailOptions,
    capital_shortfall,
    daily_measures,
    fit_model,
    lrmes_from_beta,
    lrmes_from_mes,
    multi_period_mes,
    scheduled_models,
)
from srm_core.dynamic.bootstrap import fill_own_shocks
from srm_core.dynamic.schedule import refit_rows
from srm_core.dynamic.tail import tail_moments, tail_probability
from srm_core.market.returns import frozen_prices
from srm_core.outcomes.tail_days import tail_means
from srm_core.volatility.dcc import correlation_of

# ω, α, γ and β, each of the bank and of the market; and a, b and g.
GJR = np.array([[8e-6, 3e-6], [0.04, 0.02], [0.08, 0.12], [0.90, 0.89]])
DCC = (0.03, 0.92, 0.04)
LAST = np.array([-1])


def walk(shocks, gjr, dcc, intercept, variance, q):
    """Equations 2.9 to 2.13 in matrices: returns from (days, 2) shocks ζ and ε_market."""
    (omega, alpha, gamma, beta), (a, b, g) = gjr, dcc
    returns = np.empty_like(shocks)
    for t, (own, common) in enumerate(shocks):
        rho = q[0, 1] / np.sqrt(q[0, 0] * q[1, 1])
        z = np.array([rho * common + np.sqrt(1 - rho**2) * own, common])
        r = returns[t] = np.sqrt(variance) * z
        variance = omega + (alpha + gamma * (r < 0)) * r**2 + beta * variance
        n = np.minimum(z, 0)
        q = intercept + a * np.outer(z, z) + g * np.outer(n, n) + b * q
    return returns


def matrix(one, two, cross):
    return np.array([[one, cross], [cross, two]])


@pytest.fixture(scope="module")
def pair():
    """30,000 days of a bank's and the market's returns, with normal shocks."""
    target, negative = matrix(1, 1, 0.6), matrix(0.5, 0.5, 0.339)  # E[nn'] at correlation 0.6.
    intercept = (1 - DCC[0] - DCC[1]) * target - DCC[2] * negative
    shocks = np.random.default_rng(0).standard_normal((30_000, 2))
    return walk(shocks, GJR, DCC, intercept, np.array([4e-4, 1e-4]), target).T


@pytest.fixture(scope="module")
def model(pair):
    return fit_model(*pair)


def test_known_parameters_are_recovered(model):
    # The standard errors are the estimates' spread over 12 seeds.
    for fit, truth in zip([model.pairs[0].garch, model.market], GJR.T, strict=True):
        errors = np.array([0.08 * truth[0], 0.005, 0.006, 0.004])
        assert (fit[1:5] - truth) / errors == approx(0, abs=3)
    errors = np.array([0.003, 0.005, 0.006])
    assert np.subtract(model.pairs[0].dcc[1:4], DCC) / errors == approx(0, abs=3)


def test_volatilities_and_their_forecast_match_arch(pair):
    bank, market = pair[:, :1500]
    theirs = arch_model(100 * bank, mean="Zero", o=1).fit(disp="off", tol=1e-10)
    ours = fit_model(bank, market)
    fit = ours.pairs[0].garch
    assert [1e4 * fit.omega, fit.alpha, fit.gamma, fit.beta] == approx(
        theirs.params.to_numpy(), abs=1e-4
    )
    forecast = np.sqrt(theirs.forecast().variance.to_numpy()[-1])
    expected = np.append(theirs.conditional_volatility[1:], forecast)
    assert 100 * ours.volatility[:, 0] == approx(expected, rel=1e-4)


@pytest.mark.parametrize("tail", Tail)
def test_one_day_measures_match_the_normal_closed_forms(model, tail):
    # The tolerances are three standard errors of 1,500 tail residuals, and the kernel's bias.
    sigma, market_sigma = model.volatility[-1, 0], model.market_volatility[-1]
    rho, z = correlation_of(model.states[-1, 0]), stats.norm.ppf(0.05)
    daily = daily_measures(model, LAST, TailOptions(threshold=z * market_sigma, tail=tail))
    assert daily.pos[0] == approx(0.05, abs=0.005)
    assert daily.mes[0, 0] == approx(-rho * sigma * stats.norm.pdf(z) / 0.05, abs=0.08 * sigma)
    assert daily.delta_covar[0, 0] == approx(rho * market_sigma * z, rel=0.03)
    assert daily.beta[0, 0] == approx(rho * sigma / market_sigma)


def test_a_threshold_can_be_either_kind_of_market_quantile(pair, model):
    rows = np.arange(1000, 1010)
    fixed = daily_measures(model, rows, TailOptions(quantile=0.01))
    assert fixed.threshold == approx(np.quantile(pair[1], 0.01))
    moving = daily_measures(model, rows, TailOptions(quantile=0.01, conditional=True))
    assert moving.pos == approx(0.01)
    assert moving.threshold == approx(-2.326 * model.market_volatility[rows], rel=0.03)


def test_tail_expectations_by_hand():
    market, own = np.array([-3.0, -2.0, 0.0, 1.0]), np.array([[1, -2, 9, 9], [np.nan, 4, 9, 9]])
    cutoffs = np.array([-1.0, -2.0, -9.0])
    means, _ = tail_moments(market, own, cutoffs[:, None], Tail.INDICATOR)
    assert tail_probability(market, cutoffs, Tail.INDICATOR).tolist() == [0.5, 0.25, 0]
    np.testing.assert_array_equal(means[:, 0], [-2.5, -3, np.nan])
    np.testing.assert_array_equal(means[:, 1:], [[-0.5, 4], [1, np.nan], [np.nan, np.nan]])

    means, _ = tail_moments(market, own, cutoffs[:, None], Tail.KERNEL)
    weights = stats.norm.cdf((-1 - market) / 4**-0.2)
    assert tail_probability(market, cutoffs, Tail.KERNEL)[0] == approx(weights.mean())
    assert means[0, 0] == approx(np.average(market, weights=weights))
    assert means[0, 2] == approx(np.average(own[1, 1:], weights=weights[1:]))
    assert np.isnan(means[2, 0])


def test_historical_mes_is_nan_without_an_event():
    returns = np.array([[-0.05, np.nan], [0.3, 0.3], [-0.01, -0.07], [0.3, 0.3]])
    market = np.array([-0.03, -0.02, -0.04, np.nan])
    means, days = tail_means(returns.T, market < -0.02)
    assert (means, days.tolist()) == (approx([-0.03, -0.07]), [2, 1])
    assert np.isnan(tail_means(returns.T, market < -0.05)[0]).all()


@pytest.mark.parametrize("max_gain", [np.inf, 0.001])
def test_the_bootstrap_matches_a_plain_simulation_of_the_same_draws(model, max_gain):
    (fit,), row = model.pairs, 777
    gjr = np.array([fit.garch[1:5], model.market[1:5]]).T
    variance = np.array([model.volatility[row, 0], model.market_volatility[row]]) ** 2
    start = matrix(*fit.dcc.intercept), variance, matrix(*model.states[row, 0])
    pool = np.column_stack([model.own_shocks[0], model.market_shocks])
    draws = np.random.default_rng(5).integers(len(pool), size=(12, 400), dtype=np.uint32)
    paths = np.expm1([walk(pool[d], gjr, fit.dcc[1:4], *start).sum(axis=0) for d in draws.T])
    crashes = paths[paths[:, 1] < -0.02, 0]

    random = np.random.default_rng(5)
    result = multi_period_mes(
        model, random, row=row, horizon=12, threshold=-0.02, paths=400, max_gain=max_gain
    )
    assert (result.crash_paths, result.pos) == (len(crashes), len(crashes) / 400)
    assert result.capped_paths[0] == np.sum(crashes > max_gain)
    assert result.mes[0] == approx(np.minimum(crashes, max_gain).mean(), rel=1e-10)
    assert result.standard_error[0] == approx(stats.sem(np.minimum(crashes, max_gain)), rel=1e-10)


def test_a_one_day_bootstrap_agrees_with_the_tail_expectations(model):
    daily = daily_measures(model, LAST, TailOptions(threshold=-0.01))
    result = multi_period_mes(model, np.random.default_rng(0), horizon=1, threshold=np.expm1(-0.01))
    assert result.pos == approx(daily.pos[0], abs=4 * np.sqrt(daily.pos[0] / 50_000))
    # Simple and log returns differ by half the mean square, which is under σ² + MES².
    gap = (model.volatility[-1, 0] ** 2 + daily.mes[0, 0] ** 2) / 2
    assert result.mes[0] == approx(daily.mes[0, 0], abs=4 * result.standard_error[0] + gap)


def test_no_crash_path_gives_nan_not_zero(model):
    result = multi_period_mes(model, np.random.default_rng(0), horizon=2, paths=500)
    assert (result.pos, result.crash_paths) == (0, 0)
    assert np.isnan([result.mes, result.standard_error]).all()


def test_filled_shocks_keep_their_dependence_on_the_market():
    rng = np.random.default_rng(0)
    market = rng.standard_normal(4000)
    own = np.where(np.arange(4000) < 3000, np.nan, -np.abs(market) + rng.standard_normal(4000))
    filled = fill_own_shocks(own, np.argsort(market))
    assert np.array_equal(filled[3000:], own[3000:]) and np.isin(filled, own).all()
    assert np.polyfit(np.abs(market), filled, 1)[0] == approx(-1, abs=0.15)  # 3 standard errors.


def test_lrmes_and_shortfall_by_hand():
    assert lrmes_from_mes(np.array(-0.03)) == approx(1 - np.exp(-0.54))
    assert lrmes_from_beta(np.array([0.0, 1.0, 2.0])) == approx([0, 0.4, 0.64])
    # Half of 100 is lost: 8% of assets of 1,050 is 84, against equity of 50.
    assert capital_shortfall(np.array(0.5), np.array(100.0), np.array(1000.0)) == approx(34)


def test_one_institutions_trouble_leaves_the_others_alone(pair):
    bank, market = pair[:, :600]
    young = np.where(np.arange(600) < 400, np.nan, bank)
    together = fit_model(np.column_stack([young, 0 * bank, market, bank]), market)
    reasons = [Status.SHORT_HISTORY, Status.FROZEN_PRICE, Status.NO_CONVERGENCE, Status.OK]
    assert together.status.tolist() == reasons
    assert fit_model(bank, 0 * market).status.tolist() == [Status.NO_MARKET]

    def results(model):
        simulated = multi_period_mes(model, np.random.default_rng(0), threshold=-0.1, paths=2000)
        daily = daily_measures(model, LAST, TailOptions(quantile=0.05))
        return np.array([daily.mes[0], simulated.mes])

    assert np.isnan(results(together)[:, :3]).all()
    assert results(together)[:, 3].tolist() == results(fit_model(bank, market))[:, 0].tolist()


@pytest.mark.parametrize(
    ("refit", "expected"),
    [
        (Refit.DAILY, [0, 1, 2, 3, 4, 5]),
        (Refit.WEEKLY, [0, 1, 1, 3, 4, 5]),
        (Refit.MONTHLY, [0, 0, 2, 2, 4, 5]),
        (Refit.QUARTERLY, [0, 0, 2, 2, 2, 5]),
        (Refit.YEARLY, [0, 0, 2, 2, 2, 2]),
        (Refit.FULL_SAMPLE, [5] * 6),
    ],
)
def test_refits_fall_on_each_periods_first_trading_day(refit, expected):
    dates = ["2024-12-27", "2024-12-30", "2025-01-05", "2025-01-06", "2025-03-31", "2025-04-07"]
    assert refit_rows(dates, refit).tolist() == expected


def test_a_price_is_frozen_from_the_nth_zero_until_it_moves():
    returns = np.array([[0, 0, np.nan, 0, np.nan, 0.1, 0, 0]]).T
    assert frozen_prices(returns, 3)[:, 0].tolist() == [0, 0, 0, 1, 1, 0, 0, 0]


@pytest.mark.parametrize("window", [None, 260])
def test_only_the_full_sample_fit_sees_later_days(pair, window):
    dates = np.busday_offset("2020-01-01", np.arange(400))

    def mes(days, rows, options):
        spells = scheduled_models(pair[:1, :days].T, pair[1, :days], dates[:days], rows, options)
        tail = TailOptions(quantile=0.05, tail=Tail.KERNEL, min_events=0)
        return np.vstack([daily_measures(s.model, s.rows - s.start, tail).mes for s in spells])

    options = FitOptions(window=window)
    history = mes(400, np.arange(400), options)
    assert np.isnan(history[:250]).all() and (history[275:] < 0).all()
    for day in (300, 333, 334):
        assert mes(day + 1, np.array([day]), options)[0] == history[day]
    ahead = replace(options, refit=Refit.FULL_SAMPLE)
    assert mes(400, np.array([300]), ahead) != mes(301, np.array([300]), ahead)
