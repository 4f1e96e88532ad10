"""The model `beta`: an institution's MES is its beta times the market's expected shortfall."""

from typing import NamedTuple

import numpy as np

from srm_core.numerics.arrays import Floats


class Betas(NamedTuple):
    """Each is (days, institutions), at the day's close."""

    beta: Floats
    error: Floats
    """White's standard error."""


def exponential_betas(returns: Floats, market: Floats, period: int = 125) -> Betas:
    """`Σ w r m / Σ w m²` over the days with both, the weights decaying as `ewm(com=period)`'s."""
    both = ~np.isnan(returns + market[:, None])
    r, m = np.where(both, returns, 0.0), np.where(both, market[:, None], 0.0)
    rm, mm = r * m, m * m
    sums = np.stack([rm, mm, rm * rm, rm * mm, mm * mm], axis=1)
    decay = (period / (period + 1)) ** np.array([1, 1, 2, 2, 2])[:, None]
    for day in range(1, len(sums)):
        sums[day] += decay * sums[day - 1]
    cross, square, *fourth = sums.swapaxes(0, 1)
    square = np.where(square > 0, square, np.nan)
    beta = cross / square
    scatter = fourth[0] - 2 * beta * fourth[1] + beta**2 * fourth[2]
    return Betas(beta, np.sqrt(np.maximum(scatter, 0.0)) / square)
