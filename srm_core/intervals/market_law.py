"""What a window says of the market's long-run volatility and tail: draws from their posterior.

A resample holds no day worse than the window's worst, and no spell of volatility that the window
missed. A model can allow for both. This one is GARCH(1,1) with Student's t shocks. A year of days
leaves its persistence wide open, so the parameters are drawn from their posterior, not fitted.
"""

import math
from typing import NamedTuple

import numpy as np

from srm_core.estimation.student import fit_columns
from srm_core.numerics.arrays import Floats
from srm_core.numerics.jit import inline, kernel
from srm_core.volatility.garch import next_variance

# The prior is uniform between these bounds, but for START, which is standard normal.
LEVEL, TAIL, ALPHA, MEMORY, START = range(5)
BOUNDS = np.array(
    [
        (-5.0, 5.0),  # The log of the long-run variance over the window's.
        (0.001, 0.25),  # 1/ν of the shocks, which have a fourth moment.
        (-0.25, 0.25),  # α, with less than 0 read as 0: even odds that there are no clusters.
        (math.log(2), math.log(250)),  # The log of 1 / (1 - α - β), from two days to a year.
        (-4.0, 4.0),  # The first day's variance, as a normal score within its stationary law.
    ]
)
_FIRST_POINT = (0.0, 0.1, 0.05, math.log(20), 0.0)
_SWEEPS_PER_DRAW, _BURN_IN = 20, 200
_LONG_RUN_DAYS = 5000


class MarketLaw(NamedTuple):
    """Each is (draws,)."""

    volatility: Floats
    nu: Floats
    """Of the t that fits the returns best. Clusters make it lower than that of the shocks."""


def market_law(returns: Floats, draws: int, clustered: bool, rng: np.random.Generator) -> MarketLaw:
    """From (days,) `returns`, ignoring NaN. Unless `clustered`, α is 0."""
    known = returns[~np.isnan(returns)]
    deviation = known.std(ddof=1)
    points = posterior((known - known.mean()) / deviation, draws, clustered, rng)
    nu = 1 / points[:, TAIL]
    if clustered:
        shocks = rng.standard_t(nu, (_LONG_RUN_DAYS, draws)) * np.sqrt(1 - 2 / nu)
        fitted = fit_columns(_cluster(shocks, points), 2.1, 1 / BOUNDS[TAIL, 0]).nu
        nu = np.where(np.isnan(fitted), nu, fitted)
    return MarketLaw(deviation * np.exp(points[:, LEVEL] / 2), nu)


def posterior(returns: Floats, draws: int, clustered: bool, rng: np.random.Generator) -> Floats:
    """(draws, 5) points for returns of variance 1, by Metropolis steps in one parameter at a time.

    Step sizes vary at random over two orders of magnitude, so that none needs tuning to the data.
    """
    start = np.array(_FIRST_POINT)
    start[ALPHA] *= clustered
    ranges = np.ptp(BOUNDS, axis=1)[: None if clustered else ALPHA]
    shape = (_BURN_IN + draws * _SWEEPS_PER_DRAW, len(ranges))
    steps = ranges * 100.0 ** -rng.random(shape) * rng.standard_normal(shape)
    chain = _metropolis(returns, start, steps, rng.standard_exponential(shape), BOUNDS)
    return chain[_BURN_IN::_SWEEPS_PER_DRAW]


@kernel
def _metropolis(
    returns: Floats, start: Floats, steps: Floats, allowances: Floats, bounds: Floats
) -> Floats:
    chain, point = np.empty((len(steps), len(start))), start.copy()
    height = log_density(returns, point)
    for sweep in range(len(steps)):
        for k in range(steps.shape[1]):
            before = point[k]
            point[k] += steps[sweep, k]
            inside = bounds[k, 0] <= point[k] <= bounds[k, 1]
            reached = log_density(returns, point) if inside else -math.inf
            if reached > height - allowances[sweep, k]:
                height = reached
            else:
                point[k] = before
        chain[sweep] = point
    return chain


@kernel
def log_density(returns: Floats, point: Floats) -> float:
    """The log of the posterior density within the bounds, up to a constant."""
    nu, level = 1.0 / point[TAIL], math.exp(point[LEVEL])
    alpha, decay = max(point[ALPHA], 0.0), math.exp(-point[MEMORY])
    variance = level * _first_variance(alpha, decay, point[START])
    if not variance > 0.0:
        return -math.inf
    total, variances, tails = 0.0, 1.0, 1.0
    for t, value in enumerate(returns):
        variances *= variance
        tails *= 1.0 + value * value / ((nu - 2.0) * variance)
        variance = next_variance(variance, value, level * decay, alpha, 0.0, 1.0 - decay - alpha)
        if t % 16 == 15 or t == len(returns) - 1:  # One logarithm for 16 days, short of overflow.
            total += math.log(variances) + (nu + 1.0) * math.log(tails)
            variances = tails = 1.0
    constant = math.lgamma((nu + 1.0) / 2.0) - math.lgamma(nu / 2.0) - math.log(nu - 2.0) / 2.0
    return float(len(returns) * constant - (total + point[START] ** 2) / 2.0)


@inline
def _first_variance(alpha: float, decay: float, score: float) -> float:
    """A quantile of the variance's stationary law, as a multiple of its mean.

    In the diffusion limit that law is inverse gamma, of shape 1 + (1 - α - β) / α². The gamma
    quantile is Wilson and Hilferty's cube of a normal one.
    """
    inverse_shape = alpha * alpha / (alpha * alpha + decay)
    root = 1.0 - inverse_shape / 9.0 + score * math.sqrt(inverse_shape) / 3.0
    return (1.0 - inverse_shape) / root**3


@kernel
def _cluster(shocks: Floats, points: Floats) -> Floats:
    """Turn (days, draws) shocks into each draw's returns, in place."""
    alpha, decay = np.maximum(points[:, ALPHA], 0.0), np.exp(-points[:, MEMORY])
    variance = np.ones(len(points))
    for day in shocks:
        for i in range(len(points)):
            day[i] *= math.sqrt(variance[i])
            beta = 1.0 - decay[i] - alpha[i]
            variance[i] = next_variance(variance[i], day[i], decay[i], alpha[i], 0.0, beta)
    return shocks
