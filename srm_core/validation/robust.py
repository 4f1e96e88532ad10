"""Returns in which no one day of an institution's own can decide a fit."""

import numpy as np

from srm_core.market.habits import usual_moves
from srm_core.market.returns import lagged
from srm_core.numerics.arrays import Floats
from srm_core.validation.beta import exponential_betas

LARGEST_SHOCK = 6.0
"""In standard deviations of the institution's recent residuals."""
_PRIOR, _LEAST = 0.03, 0.002


def tamed(returns: Floats, market: Floats) -> Floats:
    """(days, institutions) `returns`, with the part that the market does not explain clipped.

    The beta and the standard deviation are those known the day before. A fall that goes with the
    market's stays whole, and so does every return that is within the limit.
    """
    beta = np.clip(np.nan_to_num(lagged(exponential_betas(returns, market).beta), nan=1.0), 0, 4)
    explained = beta * np.nan_to_num(market)[:, None]
    residuals = returns - explained
    # In a crash a beta's own error is no shock, so the limit widens with the market's move.
    usual = usual_moves(np.where(returns == 0, np.nan, residuals), _PRIOR, _LEAST)
    reach = LARGEST_SHOCK * usual + np.abs(explained) / 2
    return np.where(np.abs(residuals) > reach, explained + np.sign(residuals) * reach, returns)
