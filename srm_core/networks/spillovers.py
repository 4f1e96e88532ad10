"""The spillovers of Diebold and Yilmaz (2012), and what independent banks would show."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from srm_core.networks.sample import JITTER, decoupled, standardised, upper_bound, with_lags
from srm_core.numerics.arrays import Floats
from srm_core.numerics.jit import vector_kernel


class Spillovers(NamedTuple):
    """Each leads with (horizons, shrinkages), and is NaN where a fit is impossible."""

    total_spillover: Floats
    floor: Floats
    floor_upper: Floats
    spillover_to: Floats
    """(..., n), as are the next two."""
    spillover_from: Floats
    spillover_net: Floats
    shares: Floats
    """(..., n, n): the share of the row's variance that is due to the column. Rows sum to 1."""
    above_floor: Floats
    """(..., n, n): 1 where the column explains more of the row than chance allows, and else 0."""


def fit_var(series: Floats, lags: int, shrinkages: Sequence[float]) -> tuple[Floats, Floats]:
    """Ridge regressions of (days, n) standardised series on a constant and their lags.

    Each equation minimises its mean squared error plus a shrinkage times its squared slopes.
    Returns the slopes as (shrinkages, n, lags × n), the first lag first, and the errors' covariance
    as (shrinkages, n, n). Both are NaN where least squares leaves that covariance singular.
    """
    n = series.shape[1]
    table = with_lags(series, lags).reshape(-1, (lags + 1) * n)
    table -= table.mean(axis=0)
    moments = table.T @ table / len(table) + JITTER * np.eye(table.shape[1])
    own, cross, past = moments[:n, :n], moments[n:, :n], moments[n:, n:]
    slopes = np.full((len(shrinkages), n, lags * n), np.nan)
    for fit, shrinkage in zip(slopes, shrinkages, strict=True):
        if shrinkage > 0 or len(table) > table.shape[1]:
            fit[:] = np.linalg.solve(past + shrinkage * np.eye(lags * n), cross).T
    penalty = np.reshape(shrinkages, (-1, 1, 1)) * slopes.mT
    return slopes, own - slopes @ (cross + penalty)


def explained_variance(slopes: Floats, covariance: Floats, horizons: Sequence[int]) -> Floats:
    """The generalised decomposition of Pesaran and Shin (1998), as (horizons, fits, n, n).

    A cell is the share of its row's forecast error variance, over steps 0 to horizon - 1, that its
    column's shocks explain. Shocks are correlated, so a row sums to more than 1.
    """
    shares = np.empty((len(slopes), max(horizons), *covariance.shape[1:]))
    for fit in zip(slopes, covariance, shares, strict=True):
        _decompose(*fit)
    return shares[:, np.subtract(horizons, 1)].swapaxes(0, 1)


@vector_kernel
def _decompose(slopes: Floats, covariance: Floats, shares: Floats) -> None:
    """A kernel, as threads would otherwise pass Python's lock around between its small products."""
    (n, width), steps = slopes.shape, len(shares)
    # Moving-average coefficients, latest first, so that those a step needs lie side by side.
    weights = np.zeros(((steps - 1) * n + width, n))
    explained, variance = np.zeros((n, n)), np.zeros(n)
    for i in range(n):
        weights[(steps - 1) * n + i, i] = 1.0
    for step in range(steps):
        end = (steps - step) * n
        latest = weights[end - n : end]
        if step:
            np.dot(slopes, weights[end : end + width], latest)
        response = latest @ covariance
        for i in range(n):
            added = 0.0
            for j in range(n):
                explained[i, j] += response[i, j] ** 2
                added += response[i, j] * latest[i, j]
            variance[i] += added
            for j in range(n):
                shares[step, i, j] = explained[i, j] / (variance[i] * covariance[j, j])


def spillovers(
    series: Floats,
    lags: int,
    horizons: Sequence[int],
    shrinkages: Sequence[float],
    random: np.random.Generator,
    draws: int = 19,
) -> Spillovers:
    """From (days, n) series with NaN for a missing day. The floor rests on `draws` decouplings."""
    values = standardised(series)
    copies = (decoupled(values, lags, random) if draw else values for draw in range(draws + 1))
    explained = np.array(
        [explained_variance(*fit_var(copy, lags, shrinkages), horizons) for copy in copies]
    )
    sums = explained.sum(axis=-1)
    received = 1 - np.diagonal(explained, axis1=-2, axis2=-1) / sums
    totals, shares = received.mean(axis=-1), explained[0] / sums[0, ..., None]
    net = shares.sum(axis=-2) - 1
    # Before a row is scaled to 1: else a link would be judged by how many others the row has.
    above = np.heaviside(explained[0] - upper_bound(explained[1:]), 0)
    floor = totals[1:].mean(axis=0), upper_bound(totals[1:])
    return Spillovers(totals[0], *floor, net + received[0], received[0], net, shares, above)
