"""Whether market volatility moves with the models' disagreement, and which comes first."""

import math

import numpy as np
from scipy import special

from srm_core.numerics.arrays import Floats
from srm_core.outcomes.backtests import Verdict


def correlation(first: Floats, second: Floats) -> Verdict:
    """Pearson's correlation over the days that both have, and the test that it is 0.

    Both series are persistent, so the test counts the independent days that they are worth, by
    Bartlett's formula on the autocorrelations up to a fifth of their length.
    """
    both = ~np.isnan(first + second)
    x, y = first[both], second[both]
    if len(x) < 3 or np.ptp(x) == 0 or np.ptp(y) == 0:
        return Verdict()
    r = float(np.corrcoef(x, y)[0, 1])
    inflation = 1 + 2 * float(np.sum(_autocorrelations(x) * _autocorrelations(y)))
    days = len(x) / max(inflation, 1.0)
    if days < 3:
        return Verdict(r)
    return Verdict(r, float(special.betainc(days / 2 - 1, 0.5, max(1 - r * r, 0.0))))


def _autocorrelations(values: Floats) -> Floats:
    power = np.abs(np.fft.rfft(values - values.mean(), 2 * len(values))) ** 2
    products: Floats = np.fft.irfft(power)
    return products[1 : 1 + len(values) // 5] / float(products[0])


def granger(cause: Floats, effect: Floats, lags: int) -> Verdict:
    """The F test that `lags` days of `cause` add nothing to as many of `effect` itself.

    It is a Wald test with HC3 errors, since shocks to volatility are larger when it is high.
    A day is left out if it or one of its lags is NaN, so that no lag reaches across a gap.
    """
    if len(effect) <= lags:
        return Verdict()
    own, other = (np.lib.stride_tricks.sliding_window_view(x, lags + 1) for x in (effect, cause))
    table = np.column_stack([np.ones(len(own)), own[:, :-1], other[:, :-1], own[:, -1]])
    table = table[~np.isnan(table).any(axis=1)]
    freedom = len(table) - 2 * lags - 1
    if freedom < 1 or np.linalg.matrix_rank(table) < table.shape[1]:
        return Verdict()
    # With orthonormal regressors the null is the same: the last `lags` coefficients are 0.
    basis = np.linalg.qr(table[:, :-1]).Q
    coefficients, leverage = basis.T @ table[:, -1], (basis**2).sum(axis=1)
    if leverage.max() > 1 - 1e-9:
        return Verdict()
    errors = (table[:, -1] - basis @ coefficients) / (1 - leverage)
    scores, tested = basis[:, -lags:] * errors[:, None], coefficients[-lags:]
    f = float(tested @ np.linalg.lstsq(scores.T @ scores, tested)[0]) / lags
    return Verdict(f, float(special.fdtrc(lags, freedom, f)))


def realised_volatility(returns: Floats, days: int) -> Floats:
    """The root mean square of the last `days` returns on each day that has one."""
    volatility, known = np.full(len(returns), math.nan), np.flatnonzero(~np.isnan(returns))
    if len(known) >= days:
        squares = np.lib.stride_tricks.sliding_window_view(returns[known] ** 2, days)
        volatility[known[days - 1 :]] = np.sqrt(squares.mean(axis=1))
    return volatility
