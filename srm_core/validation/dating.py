"""Which day's returns a series of forecasts reacts to.

A forecast dated d grows after a large move on d. If it grows with the move of the day before, it
was dated on its outcome's day. If it grows with that of the day after, it has seen its outcome.
"""

from enum import Enum, auto

import numpy as np

from srm_core.market.returns import lagged
from srm_core.numerics.arrays import Floats
from srm_core.outcomes.backtests import zero_mean
from srm_core.validation.foresight import average_ranks

_CLEAR_T = 5.0
# A model with news of its own foresees a little of tomorrow's size; a GARCH model that is fed
# tomorrow's return goes well beyond this, and a slow one need not.
_FORESEEN = 0.35


class Dating(Enum):
    PLAUSIBLE = auto()
    ON_OUTCOME_DAY = auto()
    MAY_SEE_OUTCOME = auto()
    SEES_OUTCOME = auto()


def dating(forecasts: Floats, returns: Floats) -> Dating:
    """Judge (days, institutions) forecasts by rank correlations of their growth with moves."""
    size, before = np.abs(forecasts), np.abs(lagged(forecasts))
    growth = (size - before) / np.where(size + before > 0, size + before, np.nan)
    moves = np.abs(returns)
    following = lagged(moves[::-1])[::-1]
    (late, late_t), (prompt, _), (early, early_t) = (
        _correlation(growth, move) for move in (lagged(moves), moves, following)
    )
    if early_t > _CLEAR_T and early > 2 * prompt:
        return Dating.SEES_OUTCOME if early > _FORESEEN else Dating.MAY_SEE_OUTCOME
    if late_t > _CLEAR_T and late > 2 * prompt:
        return Dating.ON_OUTCOME_DAY
    return Dating.PLAUSIBLE


def _correlation(first: Floats, second: Floats) -> tuple[float, float]:
    """Spearman's, over time within each institution, and its t statistic with each day as one."""
    both = ~np.isnan(first + second)
    if not both.any():
        return np.nan, np.nan
    count = both.sum(axis=0) + 1
    a, b = (average_ranks(np.where(both, x, np.nan).T).T / count - 0.5 for x in (first, second))
    daily = 12 * np.nanmean((a * b)[both.any(axis=1)], axis=1)
    return float(daily.mean()), zero_mean(daily).statistic
