"""The returns that a forecast may use."""

from typing import NamedTuple

import numpy as np

from srm_core.market.returns import frozen_prices
from srm_core.numerics.arrays import Floats, Ints
from srm_core.numerics.jit import kernel
from srm_core.risk_ratios.spec import Spec
from srm_core.status import Status


class SeriesWindows(NamedTuple):
    """`returns` is (series, window) and `status` (series,). A series that is not OK is all NaN."""

    returns: Floats
    status: Ints


def window_sample(returns: Floats, day: int, spec: Spec, horizon: int = 1) -> SeriesWindows:
    """The window that ends on row `day` of the log `returns`, (days, series).

    A run of more than `spec.max_zero_run` zero returns goes, with all that came before it. Beyond
    one day, each return becomes the overlapping sum of the `horizon` returns that end with it.
    """
    rows = returns[max(0, day + 1 - spec.window) : day + 1]
    window = np.full((returns.shape[1], spec.window), np.nan)
    window[:, spec.window - len(rows) :] = rows.T
    needed = spec.min_coverage * spec.window
    status = np.where(observations(window) < needed, Status.SHORT_HISTORY, Status.OK)
    frozen = frozen_prices(rows, spec.max_zero_run + 1)
    for i in np.flatnonzero(frozen.any(axis=0)):
        window[i, : spec.window - np.argmax(frozen[::-1, i])] = np.nan
    status[(status == Status.OK) & (observations(window) < needed)] = Status.FROZEN_PRICE
    window[status != Status.OK] = np.nan
    return SeriesWindows(window if horizon == 1 else _overlapping_sums(window, horizon), status)


def observations(sample: Floats) -> Ints:
    """How many returns each series has."""
    counts: Ints = np.count_nonzero(~np.isnan(sample), axis=-1)
    return counts


def following_returns(returns: Floats, horizon: int) -> Floats:
    """The log return over the `horizon` days after each day, for (days, series) `returns`.

    NaN where the last of those days has no quote, or is yet to come.
    """
    total = np.full(returns.shape, np.nan)
    days = max(len(returns) - horizon, 0)
    total[:days] = returns[horizon:]
    for ahead in range(1, horizon):
        total[:days] += np.nan_to_num(returns[ahead : ahead + days])
    return total


@kernel
def _overlapping_sums(window: Floats, horizon: int) -> Floats:
    sums = np.empty_like(window)
    running = np.zeros(window.shape[1] + 1)
    for i in range(len(window)):
        seen = 0
        for t in range(window.shape[1]):
            sums[i, t] = np.nan
            if not np.isnan(window[i, t]):
                seen += 1
                running[seen] = running[seen - 1] + window[i, t]
                if seen >= horizon:
                    sums[i, t] = running[seen] - running[seen - horizon]
    return sums
