"""Forecasts against what happened. A statistic that the data cannot give is NaN.

Inputs are (days,) unless stated, hold no NaN, and pair each forecast with the return it was for.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from srm_core.numerics.arrays import Bools, Floats
from srm_core.outcomes.tail_days import MIN_EVENTS

BASEL_DAYS = 250


class Verdict(NamedTuple):
    statistic: float = math.nan
    p_value: float = math.nan


def violation_ratio(violations: Bools, probability: float) -> float:
    """Violations over the number expected."""
    return float(violations.mean()) / probability


def kupiec(violations: Bools, probability: float) -> Verdict:
    """Kupiec's (1995) likelihood ratio test that violations come at the promised rate."""
    hits = np.count_nonzero(violations)
    promised = hits * math.log(probability) + (len(violations) - hits) * math.log1p(-probability)
    return _likelihood_ratio(_best_likelihood(violations) - promised, 1)


def independence(violations: Bools) -> Verdict:
    """Christoffersen's (1998) test that a violation does not foretell one on the next day."""
    before, after = violations[:-1], violations[1:]
    if before.all() or not before.any():
        return Verdict()
    markov = _best_likelihood(after[before]) + _best_likelihood(after[~before])
    return _likelihood_ratio(markov - _best_likelihood(after), 1)


def conditional_coverage(violations: Bools, probability: float) -> Verdict:
    """Christoffersen's joint test of rate and independence."""
    total = kupiec(violations, probability).statistic + independence(violations).statistic
    return _likelihood_ratio(total / 2, 2)


def traffic_light(hits: int, days: int, probability: float) -> str:
    """The Basel zone. In 250 days at 99%, it is yellow from 5 violations and red from 10."""
    at_most = special.bdtr(hits, days, probability)
    return "green" if at_most < 0.95 else "yellow" if at_most < 0.9999 else "red"


def shortfall_test(returns: Floats, var: Floats, es: Floats) -> tuple[int, float, Verdict]:
    """The days beyond VaR, their mean multiple of the ES, and the test that it is 1.

    This is McNeil and Frey's (2000) test of exceedance residuals, scaled by ES, which every model
    has, where they scale by volatility. `var` has the confidence of `es`. The test needs
    `MIN_EVENTS` such days.
    """
    beyond = returns < var
    shares = returns[beyond] / es[beyond]
    verdict = zero_mean(shares - 1) if len(shares) >= MIN_EVENTS else Verdict()
    return len(shares), (float(shares.mean()) if len(shares) else math.nan), verdict


def zero_mean(values: Floats) -> Verdict:
    """The two-sided t test of a mean of 0, with Hall's correction for skewness.

    A sample that happens to lack the rare large values has both a biased mean and a small variance,
    and the plain test then rejects too often.
    """
    n = len(values)
    if n < 2 or np.ptp(values) == 0:
        return Verdict()
    mean, skew = float(values.mean() / values.std(ddof=1)), skewness(values)
    t = math.sqrt(n) * (mean + skew * mean**2 / 3 + skew**2 * mean**3 / 27 + skew / (6 * n))
    return Verdict(t, float(2 * special.stdtr(n - 1, -abs(t))))


def unclustered(terms: Floats) -> Verdict:
    """The one-sided test that a day's violations do not foretell the next day's.

    The statistic is the first autocorrelation times √n. Among independent days its skewness is that
    of the terms, squared, over √n, and a gamma law with that skewness gives the p-value.
    """
    n = len(terms)
    if n < 3 or np.ptp(terms) == 0:
        return Verdict()
    centred = terms - terms.mean()
    z = math.sqrt(n) * float(np.sum(centred[1:] * centred[:-1]) / np.sum(centred**2))
    shape = 4 * n / max(skewness(terms) ** 4, 1e-3)
    return Verdict(z, float(special.gammaincc(shape, max(shape + z * math.sqrt(shape), 0.0))))


def skewness(values: Floats) -> float:
    centred = values - values.mean()
    squares = centred**2
    return float(np.mean(squares * centred) / np.mean(squares) ** 1.5)


def _best_likelihood(violations: Bools) -> float:
    days, hits = len(violations), np.count_nonzero(violations)
    return float(special.xlogy(hits, hits / days) + special.xlog1py(days - hits, -hits / days))


def _likelihood_ratio(gain: float, freedom: int) -> Verdict:
    statistic = float(np.maximum(2 * gain, 0.0))
    return Verdict(statistic, float(special.chdtrc(freedom, statistic)))
