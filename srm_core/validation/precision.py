"""Standard errors of forecasts from fitted filters and residuals, by the delta method."""

from collections.abc import Callable
from typing import Any

import numpy as np

from srm_core.numerics.arrays import Bools, Floats, Ints
from srm_core.volatility.dcc import DccFit
from srm_core.volatility.garch import GarchFit

_STEP = 1e-6


def volatility_error(fit: GarchFit, returns: Floats, sample: int, rows: Ints) -> Floats:
    """The relative error of the volatility forecast at the close of `rows`.

    `fit` is of the first `sample` returns. An error that is common to all days is left out, since
    the residuals carry it with the opposite sign.
    """
    variances = fit.variances(returns)
    moved = [fit._replace(omega=fit.omega + _STEP * variances[0])]
    moved += [fit._replace(**_nudged(fit, name)) for name in ("alpha", "gamma", "beta")]
    slopes = (np.array([other.variances(returns) for other in moved]) / variances - 1) / _STEP
    known = ~np.isnan(returns[:sample])
    squares = (returns[:sample] ** 2 / variances[:sample])[known]
    error: Floats = 0.5 * np.sqrt(squares.var() * _leverage(slopes, known, rows))
    return error


def correlation_error(fit: DccFit, own: Floats, market: Floats, sample: int, rows: Ints) -> Floats:
    """As `volatility_error`, for the correlation of two series of residuals, but absolute."""
    moved = [fit._replace(**_nudged(fit, name)) for name in ("a", "b", "g")]
    rho = fit.correlations(own, market)
    information = np.sqrt(1 + rho**2) / (1 - rho**2)
    slopes = (np.array([f.correlations(own, market) for f in moved]) - rho) * (information / _STEP)
    known = ~np.isnan(own + market)[:sample]
    error: Floats = np.sqrt(_leverage(slopes, known, rows)) / information[rows + 1]
    return error


def mean_correlation_error(first: Floats, second: Floats) -> float:
    """Of the correlation of two series with mean 0 and variance 1, whatever their tails."""
    product = first * second
    influence = product - product.mean() * (first**2 + second**2) / 2
    return float(influence.std() / np.sqrt(len(product)))


def tail_mean_error(in_tail: Floats, at_cutoff: Floats, probability: float) -> Floats:
    """Of the mean of `in_tail` along its last axis, whose cutoff is an estimate too.

    `at_cutoff` is the value expected there (Chen, 2008).
    """
    shift = (in_tail.mean(axis=-1) - at_cutoff) ** 2
    error: Floats = np.sqrt(
        (in_tail.var(axis=-1, ddof=1) + (1 - probability) * shift) / in_tail.shape[-1]
    )
    return error


def quantile_error(quantile: Callable[[Floats], Floats], probability: float, n: Floats) -> Floats:
    """A quarter of the distribution-free interval: two binomial standard deviations each way."""
    step = 2 * np.sqrt(probability * (1 - probability) / n)
    return (quantile(probability + step) - quantile(np.maximum(probability - step, 0.0))) / 4


def model_average(values: Floats, errors: Floats) -> tuple[Floats, Floats]:
    """The mean over the models on the first axis, and its standard error.

    That is the one of Buckland, Burnham and Augustin (1997): the models' errors are taken to move
    together, and each one's distance from the mean counts as error too.
    """
    mean = values.mean(axis=0)
    return mean, np.hypot(errors, values - mean).mean(axis=0)


def _nudged(fit: GarchFit | DccFit, name: str) -> dict[str, Any]:
    return {name: getattr(fit, name) + _STEP}


def _leverage(slopes: Floats, known: Bools, rows: Ints) -> Floats:
    """The variance of a regression's fitted value, less its mean, per unit of residual variance.

    `slopes` is (parameters, days + 1): how the filter's path moves with each parameter.
    """
    fitted = np.compress(known, slopes[:, : len(known)], axis=1)
    centre = fitted.mean(axis=1, keepdims=True)
    centred = fitted - centre
    sizes, axes = np.linalg.eigh(centred @ centred.T)
    kept = sizes > 1e-9 * sizes[-1]  # A parameter on its bound can leave another without effect.
    # Running sums, since a matrix product's rounding would vary with the number of rows.
    parts = axes[:, kept, None] * (slopes[:, rows + 1] - centre)[:, None]
    squares = np.cumsum(parts, axis=0)[-1] ** 2 / sizes[kept, None]
    leverage: Floats = np.cumsum(squares, axis=0)[-1] if kept.any() else np.zeros(len(rows))
    return leverage
