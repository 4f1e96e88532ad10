"""Portfolios of the largest institutions: one by value, and random ones with their risk ratios."""

from collections.abc import Sequence

import numpy as np

from srm_core.comparison.model_risk import ratio
from srm_core.numerics.arrays import Floats, Ints
from srm_core.numerics.seeds import generator
from srm_core.numerics.totals import total
from srm_core.risk_ratios.margins import build_margins, fit_garch_pairs, garch_variances
from srm_core.risk_ratios.samples import window_sample
from srm_core.risk_ratios.spec import Spec
from srm_core.status import Status


def largest(returns: Floats, caps: Floats, day: int, size: int, spec: Spec) -> Ints:
    """The columns of the `size` largest institutions that have a usable window on row `day`.

    `caps` is (institutions,), NaN for those not in the market. Ties go to the earlier column.
    """
    usable = np.flatnonzero((window_sample(returns, day, spec).status == Status.OK) & (caps > 0))
    return np.sort(usable[np.argsort(-caps[usable], kind="stable")[:size]])


def value_weighted(
    returns: Floats, caps: Floats, new_years: Ints, size: int
) -> tuple[Floats, Ints]:
    """Each day's log return and number of members, of a portfolio that is rebalanced yearly.

    It buys the `size` largest by value at the close before each year, or at the first with a market
    cap, and holds them. A member without a quote stands still, and one that leaves is sold for more
    of the others. `caps` is (days, institutions), NaN for those not in the market. `new_years`
    gives each day the row of its year's first.
    """
    series, counts = np.full(len(returns), np.nan), np.zeros(len(returns), np.int64)
    priced = np.flatnonzero((caps > 0).any(axis=1))
    starts = np.unique(new_years)
    for start, end in zip(starts, [*starts[1:], len(returns)], strict=True):
        closes = priced[(priced >= start - 1) & (priced < end - 1)]
        if not len(closes):
            continue
        bought, days = closes[0], slice(closes[0] + 1, end)
        members = np.argsort(-caps[bought], kind="stable")[:size]
        members = members[caps[bought, members] > 0]
        growth = np.exp(np.nan_to_num(returns[days, members]))
        held = np.logical_and.accumulate(caps[bought : end - 1, members] > 0)
        value = held * np.cumprod(np.vstack([caps[bought, members], growth[:-1]]), axis=0)
        before, after = total(value), total(value * growth)
        traded = (held & ~np.isnan(returns[days, members])).any(axis=1)
        series[days] = np.log(after / np.where(traded, before, np.nan))
        counts[days] = held.sum(axis=1)
    return series, counts


def random_weights(names: Sequence[str], year: int, trials: int, seed: int) -> Floats:
    """(institutions, trials) weights, uniform on the simplex. More trials extend the same ones."""
    draws = [generator(seed, "portfolio", year, name).exponential(size=trials) for name in names]
    weights: Floats = np.array(draws) / sum(draws)
    return weights


def portfolio_returns(returns: Floats, weights: Floats) -> Floats:
    """(days, trials) log returns at constant weights. A member without a quote stands still."""
    gains = np.zeros((len(returns), weights.shape[1]))
    # A matrix product's rounding would depend on how many days are computed together.
    for member, weight in zip(np.expm1(np.nan_to_num(returns)).T, weights, strict=True):
        gains += member[:, None] * weight
    return np.where(np.isnan(returns).all(axis=1, keepdims=True), np.nan, np.log1p(gains))


def portfolio_ratios(
    returns: Floats, refit_day: int, days: Sequence[int], probability: float, spec: Spec
) -> Floats:
    """(days, trials) VaR risk ratios on the given rows, none of them before `refit_day`.

    GARCH is fitted on `refit_day` and filtered on from there. The other models are refitted daily.
    """
    fitted = window_sample(returns, refit_day, spec)
    fits = fit_garch_pairs(fitted)
    since = returns[refit_day + 1 : max(days) + 1].T
    variances = garch_variances(np.hstack([fitted.returns, since]), fits)
    ratios = np.empty((len(days), returns.shape[1]))
    for row, day in enumerate(days):
        variance = variances[:, :, spec.window + day - refit_day]
        margins = build_margins(window_sample(returns, day, spec), fits, variance, spec)
        ratios[row] = ratio(margins.value_at_risk(probability).value)
    return ratios
