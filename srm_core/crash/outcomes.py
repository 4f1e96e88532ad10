"""Where an institution may end up in a given fall, as against where it is expected to."""

import numpy as np

from srm_core.numerics.arrays import Floats, Ints
from srm_core.numerics.jit import kernel

BAND_LEVEL = 0.8
BAND_QUANTILE = 1.281552
"""Of the normal law, for `BAND_LEVEL`."""
CRASH_WIDENING = 1.75
"""How many times larger an institution's own risk is taken to be in a crash than before it."""
CO_MOVEMENT_DAYS = 250


def own_risk(own_volatility: Floats, days: int) -> Floats:
    """The standard deviation of a log return about β times the market's, in a crash of `days`."""
    spread: Floats = CRASH_WIDENING * own_volatility * np.sqrt(days)
    return spread


@kernel
def undiversified_share(
    returns: Floats, market: Floats, rows: Ints, beta: Floats, exposure: Floats
) -> Floats:
    """How much of the institutions' own risks is left in their sum, from 0 to 1, on each of `rows`.

    `beta` and `exposure` are (rows, institutions). It is the volatility of the exposures' summed
    residuals over the sum of their volatilities, in the last `CO_MOVEMENT_DAYS`.
    """
    shares = np.ones(len(rows))
    squares = np.empty(returns.shape[1])
    for k, row in enumerate(rows):
        squares[:], together = 0.0, 0.0
        for day in range(max(row + 1 - CO_MOVEMENT_DAYS, 0), row + 1):
            summed = 0.0
            for i in range(len(squares)):
                residual = exposure[k, i] * (returns[day, i] - beta[k, i] * market[day])
                residual = 0.0 if np.isnan(residual) else residual
                summed += residual
                squares[i] += residual * residual
            together += summed * summed
        apart = 0.0
        for square in squares:
            apart += np.sqrt(square)
        if apart > 0:
            shares[k] = np.sqrt(together) / apart
    return shares
