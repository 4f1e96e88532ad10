"""How often the studies' statistical tests reject a true null at 5%, on simulated data.

Also how often quantile CoVaR's intervals hold the truth, and ten-day VaR's violation ratios.
`python -m benchmarks.error_rates NAME...` runs some of the parts that `PARTS` names.
"""

import sys
from dataclasses import replace

import numpy as np
from scipy import special, stats

from srm_core.challengers.bubbles import bubble_test
from srm_core.challengers.cev import Cev
from srm_core.challengers.credit import defaults_within
from srm_core.challengers.regression import Link, Regression
from srm_core.outcomes import backtests
from srm_core.quantile_covar import model as covar
from srm_core.risk_ratios import causality
from srm_core.risk_ratios.backtests import backtest_mes
from srm_core.risk_ratios.margins import forecast
from srm_core.risk_ratios.portfolios import portfolio_ratios
from srm_core.risk_ratios.samples import following_returns, window_sample
from srm_core.risk_ratios.spec import MODELS, Spec
from srm_core.validation.referee import FIT, referee

LEVEL = 0.05
SHOCKS = {"normal": stats.norm(), "t(5)": stats.t(5, scale=0.6**0.5)}
_BURN_IN = 300


def garch(shocks):
    """Returns, and the next day's volatility, of GARCH(0.08, 0.9) with a long-run 1% a day."""
    returns, forecasts, variance = np.empty_like(shocks), np.empty_like(shocks), 1e-4
    for t, shock in enumerate(shocks):
        returns[t] = np.sqrt(variance) * shock
        variance = forecasts[t] = 2e-6 + 0.08 * returns[t] ** 2 + 0.9 * variance
    return returns[_BURN_IN:], np.sqrt(forecasts[_BURN_IN:])


def draw(law, days, *shape, seed=0):
    """Shocks for `garch` to give `days` days."""
    return SHOCKS[law].rvs((days + _BURN_IN, *shape), random_state=np.random.default_rng(seed))


def rejected(verdicts):
    """The share that reject, among those that have a p-value."""
    p_values = np.array([verdict.p_value for verdict in verdicts])
    return np.mean(p_values[~np.isnan(p_values)] < LEVEL)


def var_sizes(days, samples=10_000):
    """A true 99% VaR is violated independently with a chance of 1%, whatever the returns' law."""
    hits = np.random.default_rng(0).random((samples, days)) < 0.01
    return {
        "Kupiec": rejected(backtests.kupiec(row, 0.01) for row in hits),
        "independence": rejected(map(backtests.independence, hits)),
        "conditional coverage": rejected(backtests.conditional_coverage(row, 0.01) for row in hits),
    }


def shortfall_size(law, days, samples=4000):
    """Of the true 97.5% VaR and ES. The test divides by ES, so volatility would cancel."""
    var = SHOCKS[law].ppf(0.025)
    var, es = np.full(days, var), np.full(days, SHOCKS[law].expect(ub=var, conditional=True))
    returns = SHOCKS[law].rvs((samples, days), random_state=np.random.default_rng(0))
    return rejected(backtests.shortfall_test(row, var, es)[2] for row in returns)


def mes_rejections(law, confidence, samples=300, days=4000):
    """How often the true MES is rejected, and one 20% too small. The bank's β is 1.2."""
    market, sigma = garch(draw(law, days, samples))
    own = SHOCKS[law].rvs(market.shape, random_state=np.random.default_rng(1))
    bank = 1.2 * market + np.roll(sigma, 1, axis=0) * own
    p = 1 - np.array(confidence)
    means = [SHOCKS[law].expect(ub=cutoff, conditional=True) for cutoff in SHOCKS[law].ppf(p)]
    dates, options = (
        np.busday_offset("2000-01-03", np.arange(days)),
        replace(FIT, min_observations=250),
    )
    p_values = np.empty((samples, len(p), 2))
    for k in range(samples):
        judge = referee(market[:, k], dates, confidence, options)
        for level, mean in enumerate(means):
            mes = np.multiply.outer([1, 0.8], 1.2 * mean * sigma[:, [k]])
            results = backtest_mes(mes, bank[:, [k]], market[:, k], judge.at(level), p[level])
            p_values[k, level] = [result.bias_p for result in results]
    return (p_values < LEVEL).mean(axis=0)


def causality_sizes(samples=300, days=2000):
    """Risk ratios of GARCH histories with t(5) shocks, with the models refitted every 250 days.

    Another history's volatility is unrelated to a ratio. And given its own past, nothing helps to
    predict a history's own variance, although its shocks are far from homoskedastic.
    """
    spec = Spec()
    returns, sigma = garch(draw("t(5)", spec.window + days, samples))
    years = np.arange(spec.window, len(returns)).reshape(-1, 250).tolist()
    ratios = np.vstack([portfolio_ratios(returns, rows[0], rows, 0.01, spec) for rows in years]).T
    own = sigma[spec.window :].T
    unrelated = list(zip(np.roll(own, 1, axis=0), ratios, strict=True))
    return {
        "correlation": rejected(causality.correlation(*pair) for pair in unrelated),
        "the same for independent days": np.mean(
            [stats.pearsonr(*pair)[1] < LEVEL for pair in unrelated]
        ),
        "Granger, unrelated volatility first": rejected(
            causality.granger(v, r, 5) for v, r in unrelated
        ),
        "Granger, ratio before unrelated volatility": rejected(
            causality.granger(r, v, 5) for v, r in unrelated
        ),
        "Granger, ratio before its own variance": rejected(
            causality.granger(r, v**2, 5) for v, r in zip(own, ratios, strict=True)
        ),
    }


def bubble_rate(gamma, clustered, samples=1000, days=1000):
    """For CEV prices from 100, whose shocks are normal or else GARCH with t(5) tails."""
    shocks = (
        100 * garch(draw("t(5)", days, samples))[0] if clustered else draw("normal", days, samples)
    )
    prices = np.full((days + 1, samples), 100.0)
    for t in range(days):
        change = np.minimum(0.02 * (prices[t] / 100) ** (gamma - 1), 0.2) * shocks[t]
        prices[t + 1] = prices[t] * np.maximum(1 + change, 0.1)
    blocks, verdicts = np.arange(days) * (days // 60) // days, []
    for path in prices.T:
        fit = Cev(path[None], np.ones((1, days)))
        without = [fit.refit((blocks != k) * 1.0).processes[0].gamma for k in np.unique(blocks)]
        verdicts.append(bubble_test(fit.estimate.processes[0].gamma, np.array(without)))
    return rejected(verdicts)


def interval_coverage(clustered, samples=400, levels=(0.9, 0.99)):
    """(levels, measures) for 1,000 days of t(5) shocks with a correlation of 0.6.

    The truth is the regressions' fit to the days of all samples together.
    """
    shocks = draw("t(5)", 1000, samples, 2)
    shocks[..., 1] = 0.6 * shocks[..., 0] + 0.8 * shocks[..., 1]
    returns, no_states = garch(shocks)[0] if clustered else shocks[_BURN_IN:], np.zeros(0)

    def fitted(pairs):
        data = covar.Observations(*pairs.T.copy(), np.zeros((len(pairs), 0)))
        return data, covar.fit_covar(data, 0.01, 1000)[1]

    truth, hits = fitted(returns.reshape(-1, 2))[1].forecast(no_states), []
    for k in range(samples):
        refits = covar.bootstrap(*fitted(returns[:, k]), 0.01, 400, np.random.default_rng(k))
        bounds = (covar.percentile_interval(refits.forecast(no_states), level) for level in levels)
        hits.append([(lower <= truth) & (truth <= upper) for lower, upper in bounds])
    return np.mean(hits, axis=0)


def ten_day_var(returns, overlapping=False):
    """Each model's violation ratio of 99% VaR, and the mean risk ratio, on every tenth day."""
    spec, following = Spec(), following_returns(returns, 10)
    days, var = np.arange(spec.window - 1, len(returns) - 10, 10), []
    for day in days:
        sample = window_sample(returns, day, spec, 10 if overlapping else 1)
        var.append(
            forecast(sample, spec, horizon=1 if overlapping else 10).value_at_risk(0.01).value
        )
    var = np.array(var)
    violations = (following[days, None] < var).sum(axis=(0, 2)) / (var < 0).sum(axis=(0, 2))
    return violations / 0.01, np.nanmean(var.min(axis=1) / var.max(axis=1))


def _shares(named):
    return ", ".join(f"{name} {share:.1%}" for name, share in named.items())


def _var():
    for days in (250, 350, 1000, 3500):
        print(f"{days} VaR forecasts: {_shares(var_sizes(days))}")
    for days in (350, 1000, 3500):
        print(f"{days} ES forecasts: {_shares({law: shortfall_size(law, days) for law in SHOCKS})}")


def _mes():
    for law in SHOCKS:
        for level, (size, power) in zip((95, 99), mes_rejections(law, (0.95, 0.99)), strict=True):
            print(f"MES {level}%, {law} shocks: true {size:.1%}, 20% too small {power:.1%}")


def _causality():
    print(_shares(causality_sizes()))


def _bubbles():
    for gamma, clustered in ((1.0, False), (1.0, True), (1.3, False)):
        shocks = "GARCH-t" if clustered else "normal"
        print(f"γ = {gamma}, {shocks} shocks: a bubble in {bubble_rate(gamma, clustered):.1%}")


def _intervals():
    for clustered in (False, True):
        for level, shares in zip((90, 99), interval_coverage(clustered), strict=True):
            covered = _shares(dict(zip(covar.MEASURES, shares, strict=True)))
            print(f"{level}% intervals, {'GARCH' if clustered else 'independent'}: {covered}")


def _ten_days():
    normal = 0.01 * draw("normal", 3700, 60)
    for name, returns, overlapping in (
        ("independent normal", normal, False),
        ("independent normal, overlapping", normal, True),
        ("GARCH-t", garch(draw("t(5)", 4000, 60))[0], False),
    ):
        violations, ratio = ten_day_var(returns, overlapping)
        listed = ", ".join(f"{m} {v:.2f}" for m, v in zip(MODELS, violations, strict=True))
        print(f"Ten-day VaR, {name}: violation ratios {listed}; risk ratio {ratio:.2f}")


def _coefficients(histories=1000, obligors=300, quarters=20):
    """Wald tests of a lasting trait of the obligor that has no bearing on its default."""
    for horizon in (1, 4, 12):
        random, sizes = np.random.default_rng(0), []
        for _ in range(histories):
            risk, idle = random.normal(size=(2, obligors))
            flags = random.random((obligors, quarters)) < special.expit(-4.3 + 0.7 * risk)[:, None]
            who, when = np.nonzero(flags.cumsum(axis=1) == flags)
            outcome = defaults_within(horizon, flags[who, when].astype(float), who, when)
            outcome, who = outcome[~np.isnan(outcome)], who[~np.isnan(outcome)]
            model = Regression(outcome, {"risk": risk[who], "idle": idle[who]}, Link.LOGIT)
            errors = np.array([model.fit.standard_errors[-1], model.clustered_errors(who)[-1]])
            sizes.append(abs(model.fit.coefficients[-1]) / errors)
        plain, clustered = np.mean(np.array(sizes) > stats.norm.isf(LEVEL / 2), axis=0)
        print(f"Coefficients, {horizon} periods: plain {plain:.1%}, clustered {clustered:.1%}")


PARTS = {
    "var": _var,
    "mes": _mes,
    "causality": _causality,
    "bubbles": _bubbles,
    "coefficients": _coefficients,
    "intervals": _intervals,
    "ten_days": _ten_days,
}


def main(names=PARTS):
    for name in names:
        PARTS[name]()


if __name__ == "__main__":
    main(sys.argv[1:] or PARTS)
