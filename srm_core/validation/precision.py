"""Standard errors of forecasts from fitted filters, by the delta method."""

import math

import numpy as np
from scipy import special

from srm_core.numerics.arrays import Bools, Floats, Ints
from srm_core.numerics.jit import kernel
from srm_core.numerics.sums import dot, sum_of
from srm_core.volatility.dcc import DccFit, Symmetric, next_state
from srm_core.volatility.garch import GarchFit, filter_variances

_STEP = 1e-6


def volatility_error(
    fit: GarchFit, returns: Floats, sample: int, rows: Ints
) -> tuple[Floats, Floats]:
    """The relative error of the volatility forecast at the close of `rows`, and all residuals.

    `fit` is of the first `sample` returns. An error that is common to all days is left out, since
    the residuals carry it with the opposite sign.
    """
    shocks, slopes = _variance_slopes(returns, fit.omega, fit.alpha, fit.gamma, fit.beta, fit.start)
    known = ~np.isnan(returns[:sample])
    scatter = _variance(shocks[:sample][known] ** 2)
    return 0.5 * np.sqrt(scatter * _leverage(slopes, known, rows)), shocks


def correlation_error(fit: DccFit, own: Floats, market: Floats, sample: int, rows: Ints) -> Floats:
    """As `volatility_error`, for the correlation of two series of residuals, but absolute."""
    information, slopes = _correlation_slopes(
        own, market, fit.a, fit.b, fit.g, fit.target, fit.intercept
    )
    known = ~np.isnan(own[:sample] + market[:sample])
    error: Floats = np.sqrt(_leverage(slopes, known, rows)) / information[rows + 1]
    return error


def mean_correlation_error(first: Floats, second: Floats) -> float:
    """Of the correlation of two series with mean 0 and variance 1, whatever their tails."""
    n = len(first)
    influence = first * second - dot(first, second) / (2 * n) * (first**2 + second**2)
    return math.sqrt(_variance(influence) / n)


def model_average(values: Floats, errors: Floats) -> tuple[Floats, Floats]:
    """The mean over the models on the first axis, and its standard error.

    That is the one of Buckland, Burnham and Augustin (1997): the models' errors are taken to move
    together, and each one's distance from the mean counts as error too.
    """
    mean = values.mean(axis=0)
    return mean, np.hypot(errors, values - mean).mean(axis=0)


def normal_quantile(interval: float) -> float:
    """How many standard errors an interval with this coverage reaches each way."""
    return float(special.ndtri((1 + interval) / 2))


def _variance(values: Floats) -> float:
    centred = values - sum_of(values) / len(values)
    return dot(centred, centred) / len(values)


def _leverage(slopes: Floats, known: Bools, rows: Ints) -> Floats:
    """The variance of a regression's fitted value, less its mean, per unit of residual variance.

    `slopes` is (parameters, days + 1): how the filter's path moves with each parameter.
    """
    centre, scatter = _scatter(slopes, known)
    sizes, axes = np.linalg.eigh(scatter)
    return _distances(slopes, rows + 1, centre, sizes, np.ascontiguousarray(axes))


@kernel
def _variance_slopes(
    returns: Floats, omega: float, alpha: float, gamma: float, beta: float, start: float
) -> tuple[Floats, Floats]:
    """The residuals, and the variance's relative change with each parameter."""
    variances = filter_variances(returns, omega, alpha, gamma, beta, start)
    moved = (
        filter_variances(returns, omega + _STEP * variances[0], alpha, gamma, beta, start),
        filter_variances(returns, omega, alpha + _STEP, gamma, beta, start),
        filter_variances(returns, omega, alpha, gamma + _STEP, beta, start),
        filter_variances(returns, omega, alpha, gamma, beta + _STEP, start),
    )
    shocks, slopes = np.empty(len(returns)), np.empty((len(moved), len(variances)))
    for k, path in enumerate(moved):
        for t in range(len(path)):
            slopes[k, t] = (path[t] / variances[t] - 1) * (1 / _STEP)
    for t in range(len(returns)):
        shocks[t] = returns[t] / math.sqrt(variances[t])
    return shocks, slopes


@kernel
def _correlation_slopes(
    own: Floats, market: Floats, a: float, b: float, g: float, target: float, intercept: Symmetric
) -> tuple[Floats, Floats]:
    """The root of a day's information on ρ, and that times ρ's change with each parameter."""
    days = len(own) + 1
    paths, squares = np.empty((4, days)), np.empty(days)
    for k, (a_k, b_k, g_k) in enumerate(
        ((a, b, g), (a + _STEP, b, g), (a, b + _STEP, g), (a, b, g + _STEP))
    ):
        q = (1.0, 1.0, target)
        for t in range(days):
            paths[k, t], squares[t] = q[2], q[0] * q[1]
            if t < len(own) and not math.isnan(own[t] + market[t]):
                q = next_state(q, own[t], market[t], a_k, b_k, g_k, intercept)
        for t in range(days):
            paths[k, t] /= math.sqrt(squares[t])
    rho, information = paths[0], np.empty(days)
    for t in range(days):
        information[t] = math.sqrt(1 + rho[t] ** 2) / (1 - rho[t] ** 2)
    for k in range(1, 4):
        for t in range(days):
            paths[k, t] = (paths[k, t] - rho[t]) * information[t] * (1 / _STEP)
    return information, paths[1:]


@kernel
def _scatter(slopes: Floats, known: Bools) -> tuple[Floats, Floats]:
    """Each row's mean over the known days, and the sums of products of what remains."""
    size, days = len(slopes), np.count_nonzero(known)
    centre, centred = np.empty(size), np.empty((size, len(known)))
    scatter = np.empty((size, size))
    for k in range(size):
        for t in range(len(known)):
            centred[k, t] = slopes[k, t] * known[t]
        centre[k] = mean = sum_of(centred[k]) / days
        for t in range(len(known)):
            centred[k, t] -= mean * known[t]
        for j in range(k + 1):
            scatter[k, j] = scatter[j, k] = dot(centred[k], centred[j])
    return centre, scatter


@kernel
def _distances(slopes: Floats, days: Ints, centre: Floats, sizes: Floats, axes: Floats) -> Floats:
    """Not a matrix product, whose rounding would vary with the number of days."""
    squares = np.zeros(len(days))
    for axis in range(len(sizes)):
        # A parameter on its bound can leave another without effect.
        if sizes[axis] > 1e-9 * sizes[-1]:
            for d in range(len(days)):
                along = 0.0
                for k in range(len(sizes)):
                    along += axes[k, axis] * (slopes[k, days[d]] - centre[k])
                squares[d] += along**2 / sizes[axis]
    return squares
