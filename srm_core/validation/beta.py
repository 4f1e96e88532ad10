"""The model `beta`: an institution's MES is its beta times the market's expected shortfall."""

import math
from typing import NamedTuple

import numpy as np

from srm_core.numerics.arrays import Floats
from srm_core.numerics.jit import kernel


class Betas(NamedTuple):
    """Each is (days, institutions), at the day's close."""

    beta: Floats
    error: Floats
    """White's standard error."""


def exponential_betas(returns: Floats, market: Floats, period: int = 125) -> Betas:
    """`Σ w r m / Σ w m²` over the days with both, the weights decaying as `ewm(com=period)`'s."""
    arrays = np.ascontiguousarray(returns), np.ascontiguousarray(market)
    return Betas(*_regress(*arrays, period / (period + 1)))


@kernel
def _regress(returns: Floats, market: Floats, decay: float) -> tuple[Floats, Floats]:
    betas, errors = np.empty(returns.shape), np.empty(returns.shape)
    for i in range(returns.shape[1]):
        cross = square = crosses = mixed = squares = 0.0
        for t in range(len(market)):
            rm, mm = returns[t, i] * market[t], market[t] * market[t]
            if math.isnan(rm):
                rm = mm = 0.0
            cross, square = rm + decay * cross, mm + decay * square
            crosses = rm * rm + decay**2 * crosses
            mixed = rm * mm + decay**2 * mixed
            squares = mm * mm + decay**2 * squares
            betas[t, i] = beta = cross / square if square > 0 else math.nan
            scatter = crosses - 2 * beta * mixed + beta**2 * squares
            errors[t, i] = math.sqrt(0.0 if scatter < 0 else scatter) / square
    return betas, errors
