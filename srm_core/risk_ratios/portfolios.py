"""Risk ratios of random portfolios, whose spread shows whether a crisis differs from calm."""

from collections.abc import Sequence

import numpy as np

from srm_core.comparison.model_risk import ratio
from srm_core.numerics.arrays import Floats, Ints
from srm_core.numerics.seeds import generator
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
