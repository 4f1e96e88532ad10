import numpy as np
import pytest
import vartests
from pytest import approx
from scipy import signal, stats

from benchmarks import error_rates
from srm_core.outcomes import backtests
from srm_core.risk_ratios import causality
from srm_core.risk_ratios.backtests import backtest_mes
from srm_core.validation.referee import Referee


def days_with(hits, days=500):
    return np.isin(np.arange(days), hits)


@pytest.mark.parametrize("hits", [[], [7], [3, 4, 90, 200, 201, 202, 350, 420, 499], range(500)])
def test_kupiec_matches_vartests(hits):
    peer = vartests.kupiec_test(days_with(hits).astype(int), 0.99)
    assert backtests.kupiec(days_with(hits), 0.01) == approx((peer["statistic"], peer["p-value"]))
    assert backtests.violation_ratio(days_with(hits), 0.01) == approx(len(hits) / 5)


def test_christoffersen_matches_scipys_g_test_of_the_transitions():
    violations = days_with([3, 4, 90, 200, 201, 202, 350])
    peer = stats.chi2_contingency([[488, 4], [4, 3]], correction=False, lambda_="log-likelihood")
    assert backtests.independence(violations) == approx((peer.statistic, peer.pvalue))
    total = peer.statistic + vartests.kupiec_test(violations.astype(int), 0.99)["statistic"]
    assert backtests.conditional_coverage(violations, 0.01) == approx(
        (total, stats.chi2.sf(total, 2))
    )


def test_independence_cannot_be_tested_without_violations():
    assert np.isnan(backtests.independence(days_with([]))).all()
    assert np.isnan(backtests.conditional_coverage(days_with([]), 0.01)).all()


def test_traffic_light_has_the_basel_committees_zones():
    zones = [backtests.traffic_light(hits, 250, 0.01) for hits in (0, 4, 5, 9, 10)]
    assert zones == ["green", "green", "yellow", "yellow", "red"]


def test_shortfall_test_is_vartests_t_corrected_for_skewness_and_rejects_a_thin_tail():
    law = stats.t(3)
    returns = law.rvs(20_000, random_state=0)
    var = np.full(len(returns), law.ppf(0.025))
    true_es = np.full(len(returns), law.expect(ub=var[0], conditional=True))
    n, share, verdict = backtests.shortfall_test(returns, var, true_es)
    shares = returns[returns < var] / true_es[0]
    peer = vartests.zero_mean_test(shares, true_mu=1)
    # Hall's cubic, written as the cube that it completes.
    a = stats.skew(shares) / (3 * n**0.5)
    expected = ((1 + a * peer["statistic"]) ** 3 - 1) / (3 * a) + a / 2
    assert (share, verdict.statistic) == approx((peer["mean"], expected))
    assert verdict.p_value > 0.05
    assert backtests.shortfall_test(returns, var, 1.19 * var)[2].p_value < 1e-6  # The normal's ES.
    assert np.isnan(backtests.shortfall_test(returns[:200], var[:200], true_es[:200])[2].p_value)


def test_the_es_test_holds_its_size_on_25_fat_tailed_exceedances():
    # The plain t test rejects about 10%. Three standard errors of 2,000 samples are 1.5 points.
    assert error_rates.shortfall_size("t(5)", 1000, samples=2000) == approx(0.06, abs=0.02)


def test_kupiecs_size_is_that_of_the_binomial_law():
    # In 250 days it rejects no violation at all, and seven or more.
    exact = stats.binom.pmf(0, 250, 0.01) + stats.binom.sf(6, 250, 0.01)
    assert error_rates.var_sizes(250, samples=2000)["Kupiec"] == approx(exact, abs=0.02)


def test_mes_meets_the_next_days_returns_and_each_day_counts_once():
    market = np.array([0.0, -3, 1, -3, -3])
    returns = np.array([[9, 9], [-3.0, -5.0], [9, 9], [-2.0, np.nan], [-1.0, -3.0]])
    mes = np.full((1, 5, 2), -2.0)
    mes[0, [1, 4]] = 99  # For a calm day, and for one that is yet to come.
    judge = Referee(np.full(5, -2.0), np.full(5, -2.5), np.ones(5))
    [result] = backtest_mes(mes, returns, market, judge, 0.05)
    assert result[:4] == approx((3, -2, -8 / 3, np.sqrt(2)))
    assert np.isnan(result[4:]).all()
    assert backtest_mes(mes, returns, 0 * market, judge, 0.05) == []


def test_a_true_mes_passes_and_one_a_fifth_too_small_fails():
    # At a size of 5%, more than 4 of 20 are rejected once in 400 times.
    [(size, power)] = error_rates.mes_rejections("normal", (0.95,), samples=20)
    assert size <= 0.2 and power >= 0.9


def test_granger_matches_statsmodels_robust_wald_test():
    from statsmodels.api import OLS

    cause, effect = np.random.default_rng(0).normal(size=(2, 400))
    effect[2:] += 0.3 * cause[:-2]
    for x, y in ((cause, effect), (effect, cause)):
        lags = [series[3 - k : -k] for series in (y, x) for k in (1, 2, 3)]
        fit = OLS(y[3:], np.column_stack([np.ones(397), *lags])).fit(cov_type="HC3")
        peer = fit.f_test(np.eye(7)[4:])
        assert causality.granger(x, y, 3) == approx((peer.fvalue, peer.pvalue))
    assert np.isnan(causality.granger(np.ones(400), effect, 3)).all()


def test_correlation_allows_for_persistence():
    noise = np.random.default_rng(0).normal(size=(600, 2, 2000))
    assert causality.correlation(*noise[0]) == approx(tuple(stats.pearsonr(*noise[0])), rel=0.05)
    # Unrelated AR(0.97) series, of which Pearson's test rejects 73%. 0.027 is 3 standard errors.
    pairs = signal.lfilter([1], [1, -0.97], noise)
    assert error_rates.rejected(causality.correlation(*p) for p in pairs) == approx(0.05, abs=0.027)
