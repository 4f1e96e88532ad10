"""The referee and the reactive models, on simulated data whose truth is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from arch import arch_model
from numpy.testing import assert_allclose
from pytest import approx

from benchmarks import validation_intervals, validation_size
from benchmarks.truth import simulate
from srm_core.dynamic.schedule import spells
from srm_core.status import Status
from srm_core.validation.beta import exponential_betas
from srm_core.validation.dating import Dating, dating
from srm_core.validation.reactive import reactive_forecasts
from srm_core.validation.referee import FIT, referee
from srm_core.validation.residuals import Tails, joined_tails

HISTORY = simulate(0, 2100, 3, nu=6)


def forecast(history, row, options=FIT):
    returns, market = history.returns, history.market
    [spell] = spells(returns, market, history.dates, np.array([row]), options)
    betas = exponential_betas(returns, market)
    return spell, *reactive_forecasts(spell, returns, market, betas, (0.95, 0.99))


def test_the_referee_equals_filtered_historical_simulation_with_arch():
    spell, *_ = forecast(HISTORY, 2099)
    sample = 100 * HISTORY.market[spell.start : spell.fitted + 1]
    fit = arch_model(sample, mean="Zero", o=1).fit(disp="off")
    sigma = np.sqrt(fit.forecast().variance.iloc[-1, 0]) / 100
    cutoff = np.quantile(fit.std_resid, 0.05)
    expected = sigma * np.array([cutoff, fit.std_resid[fit.std_resid <= cutoff].mean(), 1])
    ours = referee(HISTORY.market, HISTORY.dates, [0.95]).at(0)
    assert len(sample) == 2000
    assert_allclose(np.array(ours)[:, spell.fitted], expected, rtol=1e-3)  # The optimisers differ.
    assert np.isnan(ours.var[:499]).all()


def test_beta_and_its_error_equal_pandas_and_statsmodels():
    returns, market = HISTORY.returns[:300].copy(), HISTORY.market[:300]
    returns[200:210, 0] = np.nan
    own, paired = returns[:, 0], np.where(np.isnan(returns[:, 0]), np.nan, market)
    means = pd.DataFrame({"cross": own * paired, "square": paired**2}).ewm(com=125).mean()
    betas = exponential_betas(returns, market)
    assert_allclose(betas.beta[:, 0], means["cross"] / means["square"])
    fit = sm.WLS(own, market, (125 / 126) ** np.arange(299, -1, -1), missing="drop").fit()
    assert betas.error[-1, 0] == approx(fit.HC0_se[0])


def test_fhs_equals_numpy_on_the_residuals():
    spell, ours, judge, _ = forecast(HISTORY, 2099)
    model, row = spell.model, 2099 - spell.start
    q11, q22, q12 = model.states[row, 1]
    rho, market = q12 / np.sqrt(q11 * q22), model.market_volatility[row] * model.market_shocks
    own = model.volatility[row, 1] * (
        rho * model.market_shocks + np.sqrt(1 - rho**2) * model.own_shocks[1]
    )
    var = np.quantile(own, 0.05)
    expected = (
        own[market <= np.quantile(market, 0.05)].mean(),
        var,
        np.quantile(market[own <= var], 0.05),
    )
    assert [figure[0, 0, 1] for figure in (ours.fhs_mes, ours.var, ours.covar)] == approx(expected)
    beta = exponential_betas(HISTORY.returns, HISTORY.market).beta[2099, 1]
    assert ours.beta_mes[0, 0, 1] == approx(beta * judge.es[0, 0])


def test_quantiles_of_joined_residuals_equal_numpys_as_the_correlation_swings():
    market, own = np.random.default_rng(0).standard_t(4, (2, 900))
    market, rho = np.sort(market), np.array([0.9, -0.8, 0.1, 0.11, 0.99])
    found = Tails(*joined_tails(rho, market, own, np.array([0.05]))[:, 0])
    joined = rho[:, None] * market + np.sqrt(1 - rho**2)[:, None] * own
    step = 2 * np.sqrt(0.05 * 0.95 / 900)
    low, var, high = np.quantile(joined, [0.05 - step, 0.05, 0.05 + step], axis=1)
    covar = [np.quantile(market[chosen], 0.05) for chosen in joined <= var[:, None]]
    assert_allclose([found.var, found.var_error, found.covar], [var, (high - low) / 4, covar])


def test_a_figure_that_rests_on_too_few_residuals_is_missing():
    _, ours, _, status = forecast(HISTORY, 700)
    assert status[:, 0, 0].tolist() == [Status.OK, Status.FEW_EVENTS]  # 35 and 7 residuals.
    assert np.isnan([ours.fhs_mes[1], ours.beta_mes[1], ours.covar[1]]).all()
    assert not np.isnan([ours.var[1], ours.covar[0]]).any()
    _, ours, _, status = forecast(HISTORY, 700, replace(FIT, min_observations=900))
    assert (status == Status.SHORT_HISTORY).all()
    assert np.isnan(ours).all()


def test_dating_tells_prompt_late_and_clairvoyant_forecasts_apart():
    for_the_row = HISTORY.truth(0.95)["mes"][:600]
    returns = HISTORY.returns[:600]
    assert dating(for_the_row[1:], returns[:-1]) == Dating.PLAUSIBLE
    assert dating(for_the_row, returns) == Dating.ON_OUTCOME_DAY
    assert dating(for_the_row[2:], returns[:-2]) == Dating.SEES_OUTCOME
    assert dating(-np.abs(returns[1:]), returns[:-1]) == Dating.SEES_OUTCOME
    assert dating(np.full(returns.shape, -0.03), returns) == Dating.PLAUSIBLE


def test_a_model_that_knows_tomorrows_volatility_is_only_doubted():
    random = np.random.default_rng(0)
    days = np.arange(4000)[:, None]
    sigma = 0.01 * np.exp(0.5 * np.sin(days / 40) + random.normal(0, 0.15, (4000, 1)))
    returns = sigma * random.normal(size=(4000, 10))
    assert dating(np.tile(-2 * sigma, 10)[1:], returns[:-1]) == Dating.MAY_SEE_OUTCOME


@pytest.mark.slow
def test_intervals_hold_the_true_figures():
    shares = [validation_intervals.covered(simulate(seed, 2100, 3, 6)) for seed in range(100)]
    for name in ("MES, fhs", "MES, recommended", "VaR", "CoVaR", "ΔCoVaR"):
        assert np.mean([share[name, 0.95] for share in shares]) > 0.9, name


@pytest.mark.slow
def test_the_tests_seldom_reject_what_is_right_and_mostly_what_is_a_fifth_too_small():
    runs = [validation_size.rejections(simulate(seed, 4500, 10, 6), seed) for seed in range(30)]
    cases = [case for case in runs[0] if case[1] == 0.95 and "within" not in case[0]]
    false_alarms = [
        run[case] for run in runs for case in cases if "POWER" not in case[0] and case in run
    ]
    assert 0.02 <= np.mean(false_alarms) <= 0.1
    assert all(run["mes POWER against 20% too small, all banks", 0.95] for run in runs)
