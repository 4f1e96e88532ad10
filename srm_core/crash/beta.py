"""The recommended beta: slow, and with room for a price that follows the market a day late."""

import math
from typing import NamedTuple

import numpy as np

from srm_core.market.returns import frozen_prices, lagged
from srm_core.market.universe import stale_market
from srm_core.numerics.arrays import Floats, Ints
from srm_core.numerics.jit import kernel
from srm_core.status import Status

HALF_LIVES = (87, 250)
"""In trading days. The beta is the mean over one regression for each."""
FEWEST_RETURNS = 120
_FROZEN_DAYS = 10
_RANGE_QUANTILE = 1.959964  # Of the normal law, for 95%.


class SlowBeta(NamedTuple):
    """Each is (days, institutions), at the day's close, and NaN unless `status` is OK."""

    beta: Floats
    lower: Floats
    """With `upper`, its 95% range, for estimation error and the choice of half-life."""
    upper: Floats
    own_volatility: Floats
    """The daily standard deviation of the returns that the market does not explain."""
    status: Ints

    def on(self, rows: Ints) -> "SlowBeta":
        beta, lower, upper, own_volatility, status = self
        return SlowBeta(beta[rows], lower[rows], upper[rows], own_volatility[rows], status[rows])


def slow_beta(returns: Floats, market: Floats) -> SlowBeta:
    """Dimson's (1979) beta of (days, institutions) log `returns`, with exponential weights.

    It is the sum of the slopes on the market's return of the same day and of the day before. A
    negative one, as a thinly traded share may give, would make `(1 - fall)^β` explode, so it is 0.
    """
    frozen = frozen_prices(returns, _FROZEN_DAYS)
    usable = np.where(frozen, np.nan, returns)
    arrays = np.ascontiguousarray(usable), np.ascontiguousarray(market), lagged(market)
    fast, slow = (_regress(*arrays, 0.5 ** (1 / half_life)) for half_life in HALF_LIVES)
    status = np.select(
        [frozen, np.isnan(fast[0] + slow[0]), stale_market(market)[:, None]],
        [Status.FROZEN_PRICE, Status.SHORT_HISTORY, Status.NO_MARKET],
        Status.OK,
    )
    beta, standard_error, own_variance = np.where(status == Status.OK, (fast + slow) / 2, np.nan)
    reach = _RANGE_QUANTILE * np.hypot(standard_error, (fast[0] - slow[0]) / 2)
    beta, lower, upper = np.maximum([beta, beta - reach, beta + reach], 0.0)
    return SlowBeta(beta, lower, upper, np.sqrt(own_variance), status)


@kernel
def _regress(returns: Floats, today: Floats, yesterday: Floats, decay: float) -> Floats:
    """The sum of the slopes, White's standard error of it, and the residuals' variance.

    The result is (3, days, institutions). Each sum below is over the days so far, with weights that
    fall by `decay` a day. In their names, r is the return, and t and y are the market's of today
    and yesterday.
    """
    found = np.full((3, *returns.shape), np.nan)
    for column in range(returns.shape[1]):
        count = 0
        weight = rr = rt = ry = tt = ty = yy = 0.0
        noise_tt = noise_ty = noise_yy = 0.0  # As tt, ty and yy, times the squared residual.
        for day in range(len(today)):
            r, t, y = returns[day, column], today[day], yesterday[day]
            observed = not math.isnan(r + t + y)
            if not observed:
                r = t = y = 0.0
            count += observed
            weight, rr = observed + decay * weight, r * r + decay * rr
            rt, ry = r * t + decay * rt, r * y + decay * ry
            tt, ty, yy = t * t + decay * tt, t * y + decay * ty, y * y + decay * yy
            determinant = tt * yy - ty * ty
            if not determinant > 1e-9 * tt * yy:
                continue
            slope, late_slope = (yy * rt - ty * ry) / determinant, (tt * ry - ty * rt) / determinant
            square = (r - slope * t - late_slope * y) ** 2
            noise_tt = square * t * t + decay**2 * noise_tt
            noise_ty = square * t * y + decay**2 * noise_ty
            noise_yy = square * y * y + decay**2 * noise_yy
            if count >= FEWEST_RETURNS:
                # The sum of the slopes is `on_rt * rt + on_ry * ry`.
                on_rt, on_ry = (yy - ty) / determinant, (tt - ty) / determinant
                variance = on_rt**2 * noise_tt + 2 * on_rt * on_ry * noise_ty + on_ry**2 * noise_yy
                found[0, day, column] = slope + late_slope
                found[1, day, column] = math.sqrt(max(variance, 0.0))
                found[2, day, column] = max(rr - slope * rt - late_slope * ry, 0.0) / weight
    return found
