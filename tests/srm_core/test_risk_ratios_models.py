import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate, special, stats

from srm_core.comparison.model_risk import ratio
from srm_core.risk_ratios import portfolios
from srm_core.risk_ratios.copulas import elliptical_roots, gumbel_levels, gumbel_theta
from srm_core.risk_ratios.margins import Margins, fit_garch_pairs, forecast, garch_variances
from srm_core.risk_ratios.samples import following_returns, observations, window_sample
from srm_core.risk_ratios.spec import (
    EVT,
    EWMA,
    GARCH,
    HS,
    MA,
    T_GARCH,
    Confidences,
    HorizonMethod,
    Spec,
)
from srm_core.risk_ratios.study import disagreement, forecast_day
from srm_core.risk_ratios.systemic import conditional_quantiles, fit_dependence, tail_day_means
from srm_core.status import Status
from srm_core.volatility.dcc import fit_dcc
from srm_core.volatility.garch import fit_garch

SPEC = Spec()


@pytest.fixture(scope="module")
def returns():
    """A simulated market and two banks, with fat tails and waves of volatility."""
    shocks = np.random.default_rng(1).standard_t(5, (1100, 3))
    shocks[:, 1:] += shocks[:, :1]
    return 0.01 * shocks * np.exp(0.5 * np.sin(np.arange(1100) / 40))[:, None]


def margins_of(series):
    return forecast(window_sample(series[:, None], len(series) - 1, SPEC), SPEC)


def test_var_and_es_match_numpy_pandas_and_scipy(returns):
    x = returns[100:, 1]
    margins = margins_of(returns[:, 1])
    var, es = margins.value_at_risk(0.01).value[:, 0], margins.expected_shortfall(0.025).value[:, 0]
    assert var[HS] == approx(np.quantile(x, 0.01))
    assert es[HS] == approx(np.sort(x)[:25].mean())
    normal, student = fit_garch(x), fit_garch(x, student=True)
    unit_t = stats.t(student.nu)
    laws = {
        MA: stats.norm(scale=np.sqrt(np.mean(x**2))),
        EWMA: stats.norm(
            scale=np.sqrt(pd.Series(x**2).ewm(alpha=0.06, adjust=False).mean().iloc[-1])
        ),
        GARCH: stats.norm(scale=np.sqrt(normal.variances(x)[-1])),
        T_GARCH: stats.t(student.nu, scale=np.sqrt(student.variances(x)[-1] / unit_t.var())),
    }
    for model, law in laws.items():
        assert var[model] == approx(law.ppf(0.01))
        assert es[model] == approx(integrate.tanhsinh(law.ppf, 0, 0.025).integral / 0.025)


def test_hill_uses_the_loss_after_the_tail_as_its_threshold():
    # 50 losses of 0.02·e^(1/4) beyond one of 0.02 give a tail index of exactly 4.
    series = np.r_[[-0.02 * np.exp(0.25)] * 50, -0.02, np.linspace(-0.01, 0.01, 949)]
    margins = margins_of(series)
    assert margins.tail_index == approx([4])
    assert margins.value_at_risk(0.01).value[EVT] == approx([-0.02 * 5**0.25])
    assert margins.expected_shortfall(0.025).value[EVT] == approx([-0.02 * 2**0.25 * 4 / 3])


def test_evt_says_why_it_has_no_figure():
    wild = margins_of(np.r_[[-0.5] * 50, np.linspace(-0.01, 0.01, 950)])
    assert wild.value_at_risk(0.01).status[EVT] == Status.OK
    assert wild.expected_shortfall(0.025).status[EVT] == Status.INFINITE_MEAN
    rising = margins_of(np.linspace(0.001, 0.01, 1000)).value_at_risk(0.01)
    assert rising.status[EVT] == Status.TOO_FEW_LOSSES
    assert np.isnan(rising.value[EVT])


def test_more_than_a_week_of_zeros_cuts_off_all_that_came_before(returns):
    panel = np.tile(returns[:1000, :1], 5)
    panel[100:105, 0] = 0
    panel[100:106, 1] = 0
    panel[100:107, 2] = [0, 0, 0, np.nan, 0, 0, 0]
    panel[500:506, 3] = 0
    panel[:201, 4] = np.nan
    sample = window_sample(panel, 999, SPEC)
    assert observations(sample.returns).tolist() == [1000, 894, 893, 0, 0]
    assert sample.status[3:].tolist() == [Status.FROZEN_PRICE, Status.SHORT_HISTORY]
    var = forecast(sample, SPEC).value_at_risk(0.01)
    assert np.isfinite(var.value[:, :3]).all()
    assert (var.status[:, 3:] == sample.status[3:]).all()


def test_ten_day_returns_overlap_as_pandas_rolling_sums_do(returns):
    sums = pd.DataFrame(returns).rolling(10).sum().to_numpy()
    assert window_sample(returns, 1049, SPEC, 10).returns[:, 9:] == approx(sums[59:1050].T)
    assert following_returns(returns, 10)[:-10] == approx(sums[10:])
    assert np.isnan(following_returns(returns, 10)[-10:]).all()


def test_ten_day_forecasts_add_up_the_variances_that_arch_expects(returns):
    from arch import arch_model

    sample = window_sample(returns[:, 1:2], 999, SPEC)
    fits = fit_garch_pairs(sample)
    one, ten = (forecast(sample, SPEC, fits, horizon) for horizon in (1, 10))
    for row, fit in enumerate(fits[0], start=2):
        peer = arch_model(100 * returns[:1000, 1], mean="Zero")
        days = peer.fix([1e4 * fit.omega, fit.alpha, fit.beta]).forecast(horizon=10).variance
        assert 1e4 * ten.volatility[row, 0] ** 2 == approx(days.to_numpy().sum())
    for measure in (Margins.value_at_risk, Margins.expected_shortfall):
        growth = (measure(ten, 0.025).value / measure(one, 0.025).value)[:, 0]
        assert growth[[HS, MA, EWMA, EVT]] == approx(10**0.5)
        assert growth[[GARCH, T_GARCH]] == approx((ten.volatility / one.volatility)[2:, 0])


def test_ten_day_var_is_right_on_independent_normal_returns():
    # The next ten days are N(0, 10σ²), which gives each forecast's true chance of a violation.
    panel = 0.01 * np.random.default_rng(0).normal(size=(1000, 150))

    def violation_ratios(method):
        var = forecast_day(panel, 999, SPEC, Confidences(), 10, method).forecasts[10].var.value
        return np.nanmean(stats.norm.cdf(var, scale=0.01 * 10**0.5), axis=1) / 0.01

    # EWMA rests on about 32 days, whose noise costs it what t(32) does: a ratio of 1.3.
    noisy = stats.t.cdf(stats.norm.ppf(0.01), 1.94 / 0.06) / 0.01
    assert violation_ratios(HorizonMethod.NEXT_DAYS) == approx([1, 1, noisy, 1, 1, 1], abs=0.15)
    assert (violation_ratios(HorizonMethod.OVERLAPPING)[[GARCH, T_GARCH]] > 5).all()


def test_a_gain_is_never_the_highest_risk():
    found = disagreement(np.array([[-0.01, 0.03], [0.075, 0.01], [-0.02, 0.02]]))
    assert (found.highest.tolist(), found.lowest.tolist()) == ([2, 1], [1, 0])


def test_mes_and_coes_need_ten_tail_days(returns):
    sample = window_sample(returns, 999, SPEC)
    margins = forecast(sample, SPEC)
    # Historical simulation's quantile has exactly 9, and then 10, of 1,000 days beyond it.
    for probability, reason in ((0.009, Status.FEW_EVENTS), (0.01, Status.OK)):
        for means in tail_day_means(sample.returns, margins, probability):
            assert (means.status[HS] == reason).all()
            assert (np.isnan(means.value[HS]) == (reason != Status.OK)).all()


def test_mes_and_coes_are_means_over_the_days_beyond_each_var(returns):
    sample = window_sample(returns, 999, SPEC)
    margins = forecast(sample, SPEC)
    mes, coes = tail_day_means(sample.returns, margins, 0.05)
    market, _, bank = sample.returns
    for model, var in enumerate(margins.value_at_risk(0.05).value):
        assert mes.value[model, 1] == approx(bank[market <= var[0]].mean())
        assert coes.value[model, 1] == approx(market[bank <= var[2]].mean())


def test_mes_is_missing_when_no_day_reached_the_var(returns):
    panel = returns[:1000].copy()
    panel[-1, 0] = 1.0
    sample = window_sample(panel, 999, SPEC)
    mes, _ = tail_day_means(sample.returns, forecast(sample, SPEC), 0.05)
    assert (mes.status[EWMA] == Status.NO_TAIL_DAYS).all()
    assert (mes.status[HS] == Status.OK).all()


def joint_probability(h, k, rho, nu):
    """By quadrature of the conditional law, which shares nothing with the solver's formula."""

    def conditional(level):
        y = special.stdtrit(nu, level)
        scale = np.sqrt((1 - rho**2) * (1 + y * y / nu) / (1 + 1 / nu))
        return special.stdtr(nu + 1, (h - rho * y) / scale)

    return integrate.quad(conditional, 0, special.stdtr(nu, k), epsabs=1e-12)[0]


@pytest.mark.parametrize("nu", [2.05, 6.0, np.inf])
def test_elliptical_roots_solve_the_covar_equation(nu):
    rho = np.array([-0.9, 0.0, 0.6, 0.98])
    low, k = (np.full(4, stats.t.ppf(p, nu)) for p in (1e-4, 0.01))
    roots = elliptical_roots(rho, np.full(4, nu), low, k, 1e-4)
    reached = [joint_probability(h, k[0], r, nu) for h, r in zip(roots, rho, strict=True)]
    assert reached == approx([1e-4] * 4, rel=1e-6)
    ends = elliptical_roots(np.array([1.0, -1.0]), np.full(2, nu), low, k, 1e-4)
    assert ends == approx([low[0], np.nan], nan_ok=True)


def test_gumbel_levels_match_statsmodels_copula():
    from statsmodels.distributions.copula.api import GumbelCopula

    alone, u, locked = gumbel_levels(np.array([1.0, 1.4, np.inf]), 0.01)
    assert (alone, locked) == approx((0.01, 1e-4))
    assert u + 0.01 - 1 + GumbelCopula(1.4).cdf([1 - u, 0.99]) == approx(1e-4)
    first, second = -GumbelCopula(2.0).rvs(100_000, rng=0).T.copy()
    # 0.1 is about four standard errors.
    assert gumbel_theta(first, second, (-0.95, -0.95)) == approx(2.0, abs=0.1)


def test_covar_and_mvar_solve_the_equation_under_each_models_joint_law(returns):
    sample = window_sample(returns, 999, SPEC)
    fits = fit_garch_pairs(sample)
    margins, variances = forecast(sample, SPEC, fits), garch_variances(sample.returns, fits)
    dependence = fit_dependence(sample.returns, margins, variances, SPEC)
    covar, mvar = (f.value[:, 1] for f in conditional_quantiles(margins, dependence, 0.01))
    market, _, bank = sample.returns
    rho = dependence.correlation[:, 1]
    assert rho[0] == approx(market @ bank / np.sqrt((market @ market) * (bank @ bank)))
    residuals = (sample.returns / np.sqrt(variances[0, :, :-1]))[[0, 2]]
    residuals /= np.sqrt(np.mean(residuals**2, axis=1, keepdims=True))
    assert rho[2] == approx(fit_dcc(*residuals).correlations(*residuals)[-1])
    for values, series in ((covar, 0), (mvar, 2)):
        z = values[:4] / margins.volatility[:, series]
        for model in range(3):
            reached = joint_probability(z[model], stats.norm.ppf(0.01), rho[model], np.inf)
            assert reached == approx(1e-4, rel=1e-6)
        own, nu = stats.t(margins.nu[series]), dependence.nu[1]
        h, k = stats.t.ppf([own.cdf(z[3] * own.std()), 0.01], nu)
        assert joint_probability(h, k, rho[3], nu) == approx(1e-4, rel=1e-6)
        level = 0.05 * (values[4] / margins.threshold[series]) ** -margins.tail_index[series]
        assert level == approx(gumbel_levels(dependence.theta, 0.01)[1])


def test_random_weights_are_uniform_on_the_simplex_and_extend_with_more_trials():
    weights = portfolios.random_weights(["A", "B", "C"], 2008, 2000, seed=0)
    assert weights.sum(axis=0) == approx(1)
    assert stats.kstest(weights[0], stats.beta(1, 2).cdf).pvalue > 0.01
    assert (portfolios.random_weights(["A", "B", "C"], 2008, 5, seed=0) == weights[:, :5]).all()


def test_portfolios_hold_the_largest_institutions_with_a_usable_window(returns):
    panel = np.column_stack([returns, np.zeros(len(returns))])
    assert portfolios.largest(panel, np.array([2.0, 1, 3, 9]), 1000, 2, SPEC).tolist() == [0, 2]


def test_a_portfolio_of_one_bank_has_its_risk_ratio_on_the_refit_day(returns):
    held = portfolios.portfolio_returns(returns, np.eye(3))
    ratios = portfolios.portfolio_ratios(held, 1000, [1000, 1010], 0.01, SPEC)
    own = forecast(window_sample(returns, 1000, SPEC), SPEC).value_at_risk(0.01).value
    assert ratios[0] == approx(ratio(own))
    assert (portfolios.portfolio_ratios(held[:1011], 1000, [1010], 0.01, SPEC) == ratios[1]).all()
