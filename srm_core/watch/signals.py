"""The conditions that put an institution on the list. None uses a later day.

Arrays are (days, institutions) over all history, and NaN where a figure cannot be told.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from srm_core.market.returns import last_day, last_known
from srm_core.numerics.arrays import Bools, Floats, Ints

YEAR, QUARTER, MONTH, WEEK = 250, 60, 21, 5
"""In trading days."""
_EASED = 0.75
"""The share of its threshold below which a condition must stay for a month, to have ended."""
_UNUSUAL_FALL, _UNUSUAL_RISE = 3.0, 2.0
"""In standard deviations. A beta is noisy, so a stricter test would miss many that double."""
_SMALLEST_BETA_RISE = 0.25


class Signal(NamedTuple):
    """One kind of condition."""

    since: Ints
    """The row on which it began, and -1 where it does not hold."""
    sentence: Callable[..., str]
    figures: tuple[Floats, ...]
    """The arguments of `sentence`."""


def began(holds: Bools) -> Ints:
    """The first row of the run of true days that each day is in; -1 on a false one."""
    return np.where(holds, last_day(~holds) + 1, -1)


def lasting(holds: Bools, days: int) -> Bools:
    """Where it has held on each of the last `days`."""
    lasted: Bools = np.arange(len(holds))[:, None] - last_day(~holds) >= days
    return lasted


def latch(strength: Floats, confirmed_after: int = 1) -> Bools:
    """On once `strength` reaches 1, and off only when it has eased, so that it does not flap."""
    eased = lasting(~(strength >= _EASED), MONTH)
    return last_day(lasting(strength >= 1, confirmed_after)) > last_day(eased)


def earlier(values: Floats, days: int, before_the_start: float = np.nan) -> Floats:
    shifted = np.full(values.shape, before_the_start)
    shifted[days:] = values[:-days]
    return shifted


def window_sum(values: Floats | Bools, days: int) -> Floats:
    total = np.nancumsum(values, axis=0, dtype=np.float64)
    return total - earlier(total, days, 0.0)


def volatility(returns: Floats, half_life: int) -> Floats:
    """Yearly, with exponential weights, and from a quarter's returns on."""
    observed, decay = ~np.isnan(returns), 0.5 ** (1 / half_life)
    sums = np.stack([np.where(observed, returns, 0.0) ** 2, observed], axis=1)
    for day in range(1, len(sums)):
        sums[day] += decay * sums[day - 1]
    is_known = (observed.cumsum(axis=0) >= QUARTER) & (window_sum(observed, MONTH) > 0)
    return np.sqrt(YEAR * sums[:, 0] / np.where(is_known, sums[:, 1], np.nan))


class Regression(NamedTuple):
    """Of an institution's returns on the market's, over the days that end on each row."""

    beta: Floats
    variance: Floats
    """Of `beta`: the larger of the usual estimate and White's, so that one wild day is no trend."""
    own_variance: Floats

    @classmethod
    def over(cls, returns: Floats, market: Floats, days: int, fewest: int) -> "Regression":
        x = np.where(np.isnan(returns), np.nan, market)
        xx, xy, yy = x * x, x * returns, np.where(np.isnan(x), np.nan, returns * returns)
        count, spread = window_sum(~np.isnan(x), days), window_sum(xx, days)
        spread = np.where((count >= fewest) & (spread > 1e-10), spread, np.nan)
        beta = window_sum(xy, days) / spread
        own_variance = np.maximum(window_sum(yy, days) - beta**2 * spread, 1e-12) / (count - 1)
        # The sum of (x × residual)², multiplied out.
        noise = window_sum(xy * xy, days) - 2 * beta * window_sum(xy * xx, days)
        noise += beta**2 * window_sum(xx * xx, days)
        return cls(beta, np.maximum(own_variance / spread, noise / spread**2), own_variance)


def volatile(yearly: Floats, threshold: float) -> Signal:
    sentence = "Its share price swings by {:.0%} a year."
    return Signal(began(latch(yearly / threshold)), sentence.format, (last_known(yearly),))


def fragile(yearly: Floats, leverage: Floats, threshold: float) -> Signal:
    sentence = "Its assets are {:,.0f} times its market value, which swings by {:.0%} a year."
    figures = last_known(leverage), last_known(yearly)
    return Signal(began(latch(leverage * yearly / threshold)), sentence.format, figures)


def lone_fall(
    returns: Floats, market: Floats, recent: Regression, usual: Regression, threshold: float
) -> Signal:
    """A fall that is large, unusual for the institution, and explained by neither of its betas."""
    strength, fall, markets_move, span = (np.zeros(returns.shape) for _ in range(4))
    for days in (WEEK, MONTH, QUARTER):
        own, common = window_sum(returns, days), window_sum(market, days)
        explained = np.fmin(np.fmin(recent.beta * common, usual.beta * common), 0.0)
        needed = np.maximum(
            -np.log1p(-threshold), _UNUSUAL_FALL * np.sqrt(days * usual.own_variance)
        )
        found = (explained - own) / needed
        is_stronger = found > strength
        for kept, new in ((strength, found), (fall, own), (markets_move, common), (span, days)):
            np.copyto(kept, new, where=is_stronger)
    sentence = "It lost {:.0%} in {:.0f} trading days, while the market moved by {:+.0%}.".format
    figures = _while_strong(strength, -np.expm1(fall), span, np.expm1(markets_move))
    return Signal(began(latch(strength)), sentence, figures)


def rising_beta(recent: Regression, usual: Regression, factor: float) -> Signal:
    """A rise that is large and more than noise, for a week on end."""
    noise = _UNUSUAL_RISE * np.sqrt(recent.variance + usual.variance)
    needed = np.maximum(np.maximum((factor - 1) * usual.beta, noise), _SMALLEST_BETA_RISE)
    strength = (recent.beta - np.maximum(usual.beta, 0.0)) / needed
    sentence = "Its sensitivity to the market (beta) has risen from {:.2f} to {:.2f}.".format
    figures = _while_strong(strength, usual.beta, recent.beta)
    return Signal(began(latch(strength, confirmed_after=WEEK)), sentence, figures)


def new_shortfall(shortfall: Floats, is_doubted: Bools) -> Signal:
    """For a quarter after a surplus turns into a `shortfall`, which is a share of the market cap.

    One that lasts is no news, nor is one that comes with a doubtful value. Another needs a clear
    surplus in between.
    """
    size = last_known(shortfall)
    would_be_news = (last_day(size <= 0) >= 0) & ~is_doubted
    is_short = latch(np.where(size > 0, 1.0, np.where(size > -0.1, _EASED, 0.0)))
    since = began(is_short)
    is_news = np.take_along_axis(would_be_news, since, axis=0) & ~lasting(is_short, QUARTER + 1)
    sentence = "A shortfall has appeared: in a crash it would lack {:.1%} of its market value."
    figures = _while_strong((size > 0) * 1.0, size)
    return Signal(np.where(is_news, since, -1), sentence.format, figures)


def system_stress(market: Floats, factor: float) -> Signal:
    """The arrays have one column. The usual volatility is the geometric mean of all so far."""
    now = volatility(market, half_life=10)
    logs = np.log(np.where(now > 0, now, np.nan))
    days = np.cumsum(~np.isnan(logs), axis=0)
    usual = np.exp(np.nancumsum(logs, axis=0) / np.where(days >= QUARTER, days, np.nan))
    sentence = "The market swings by {:.0%} a year, against its usual {:.0%}.".format
    return Signal(began(latch(now / usual / factor)), sentence, (last_known(now), usual))


def _while_strong(strength: Floats, *figures: Floats) -> tuple[Floats, ...]:
    """Each figure as of the last day at the threshold, as an event is told while it fades."""
    rows = last_day(strength >= 1)
    return tuple(np.take_along_axis(figure, rows, axis=0) for figure in figures)
