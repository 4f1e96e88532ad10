"""The conditions that put an institution on the list. None uses a later day.

Arrays are (days, institutions) over all history, and NaN where a figure cannot be told.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from srm_core.market.returns import last_day, last_known
from srm_core.numerics.arrays import Bools, Floats, Ints
from srm_core.numerics.jit import kernel

YEAR, QUARTER, MONTH, WEEK = 250, 60, 21, 5
"""In trading days."""
_EASED = 0.75
"""The share of its threshold below which a condition must stay for a month, to have ended."""
_UNUSUAL_FALL, _UNUSUAL_RISE = 3.0, 2.0
"""In standard deviations. A beta is noisy, so a stricter test would miss many that double."""
_SMALLEST_BETA_RISE, _MARKETS_HALF_LIFE = 0.25, 10
_CLEAR_SURPLUS = 0.1
"""As a share of the market cap."""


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


@kernel
def latch(strength: Floats, confirmed_after: int) -> Ints:
    """As `began`, for a condition that must not flap.

    It begins once `strength` has been 1 or more for `confirmed_after` days, and ends once it has
    eased for a month.
    """
    since = np.full(strength.shape, -1)
    for column in range(strength.shape[1]):
        start, strong_days, eased_days = -1, 0, 0
        for day in range(len(strength)):
            strong_days = strong_days + 1 if strength[day, column] >= 1 else 0
            eased_days = 0 if strength[day, column] >= _EASED else eased_days + 1
            if start < 0 and strong_days >= confirmed_after:
                start = day
            elif eased_days >= MONTH:
                start = -1
            since[day, column] = start
    return since


def earlier(values: Floats, days: int, before_the_start: float = np.nan) -> Floats:
    shifted = np.full(values.shape, before_the_start)
    shifted[days:] = values[:-days]
    return shifted


@kernel
def window_sum(values: Floats, days: int) -> Floats:
    """Over the `days` that end on each row, passing over NaN."""
    sums, running = np.empty(values.shape), np.zeros(values.shape[1])
    for day in range(len(values)):
        for column in range(len(running)):
            new, old = values[day, column], values[day - days, column] if day >= days else 0.0
            running[column] += (0.0 if np.isnan(new) else new) - (0.0 if np.isnan(old) else old)
            sums[day, column] = running[column]
    return sums


@kernel
def volatility(returns: Floats, half_life: int) -> Floats:
    """Yearly, with exponential weights. It needs a quarter's returns, and one within a month."""
    yearly, decay = np.full(returns.shape, np.nan), 0.5 ** (1 / half_life)
    for column in range(returns.shape[1]):
        squares, weight, count, last = 0.0, 0.0, 0, 0
        for day in range(len(returns)):
            squares, weight = decay * squares, decay * weight
            if not np.isnan(returns[day, column]):
                squares += returns[day, column] ** 2
                weight, count, last = weight + 1, count + 1, day
            if count >= QUARTER and day - last < MONTH:
                yearly[day, column] = np.sqrt(YEAR * squares / weight)
    return yearly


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
        count, spread = window_sum(np.where(np.isnan(x), 0.0, 1.0), days), window_sum(xx, days)
        spread = np.where((count >= fewest) & (spread > 1e-10), spread, np.nan)
        beta = window_sum(xy, days) / spread
        own_variance = np.maximum(window_sum(yy, days) - beta**2 * spread, 1e-12) / (count - 1)
        # The sum of (x × residual)², multiplied out.
        noise = window_sum(xy * xy, days) - 2 * beta * window_sum(xy * xx, days)
        noise += beta**2 * window_sum(xx * xx, days)
        return cls(beta, np.maximum(own_variance / spread, noise / spread**2), own_variance)


def volatile(yearly: Floats, threshold: float) -> Signal:
    sentence = "Its share price swings by {:.0%} a year."
    return Signal(latch(yearly / threshold, 1), sentence.format, (last_known(yearly),))


def fragile(yearly: Floats, leverage: Floats, threshold: float) -> Signal:
    sentence = "Its assets are {:,.0f} times its market value, which swings by {:.0%} a year."
    figures = last_known(leverage), last_known(yearly)
    return Signal(latch(leverage * yearly / threshold, 1), sentence.format, figures)


def lone_fall(
    returns: Floats, market: Floats, recent: Regression, usual: Regression, threshold: float
) -> Signal:
    """A fall that is large, unusual for the institution, and explained by neither of its betas."""
    smallest = -math.log1p(-threshold)
    market = np.broadcast_to(market, returns.shape).copy()
    strength, *figures = _worst_falls(
        returns, market, recent.beta, usual.beta, usual.own_variance, smallest
    )
    return Signal(latch(strength, 1), _fall_in_words, _while_strong(strength, *figures))


@kernel
def _worst_falls(
    returns: Floats,
    market: Floats,
    beta: Floats,
    usual_beta: Floats,
    variance: Floats,
    smallest: float,
) -> Floats:
    """Of three windows, the strongest: its strength, return, length, and the market's return."""
    found = np.zeros((4, *returns.shape))
    for days in (WEEK, MONTH, QUARTER):
        own, common = window_sum(returns, days), window_sum(market, days)
        for day, i in np.ndindex(returns.shape):
            if own[day, i] >= 0 or np.isnan(variance[day, i]):
                continue
            move = common[day, i]
            explained = np.fmin(np.fmin(beta[day, i] * move, usual_beta[day, i] * move), 0.0)
            needed = max(smallest, _UNUSUAL_FALL * math.sqrt(days * variance[day, i]))
            strength = (explained - own[day, i]) / needed
            if strength > found[0, day, i]:
                found[0, day, i], found[1, day, i] = strength, own[day, i]
                found[2, day, i], found[3, day, i] = days, move
    return found


def _fall_in_words(own: float, days: float, market: float) -> str:
    return (
        f"It lost {-math.expm1(own):.0%} within {days:.0f} trading days, while the market "
        f"{'lost' if market < 0 else 'gained'} {abs(math.expm1(market)):.0%}."
    )


def rising_beta(recent: Regression, usual: Regression, factor: float) -> Signal:
    """A rise that is large and more than noise, for a week on end."""
    noise = _UNUSUAL_RISE * np.sqrt(recent.variance + usual.variance)
    needed = np.maximum(np.maximum((factor - 1) * usual.beta, noise), _SMALLEST_BETA_RISE)
    strength = (recent.beta - np.maximum(usual.beta, 0.0)) / needed
    sentence = "Its sensitivity to the market (beta) has risen from {:.2f} to {:.2f}.".format
    figures = _while_strong(strength, usual.beta, recent.beta)
    return Signal(latch(strength, WEEK), sentence, figures)


def new_shortfall(shortfall: Floats, is_doubted: Bools) -> Signal:
    """For a quarter after a surplus turns into a `shortfall`, which is a share of the market cap.

    One that lasts is no news, nor is one that comes with a doubtful value. Another needs a clear
    surplus in between.
    """
    size = last_known(shortfall)
    would_be_news = (last_day(size <= 0) >= 0) & ~is_doubted
    since = latch(np.where(size > 0, 1.0, np.where(size > -_CLEAR_SURPLUS, _EASED, 0.0)), 1)
    is_recent = np.arange(len(size))[:, None] - since < QUARTER
    is_news = is_recent & np.take_along_axis(would_be_news, since, axis=0)
    sentence = "A shortfall has appeared: in a crash it would lack {:.1%} of its market value."
    figures = _while_strong(np.sign(size), size)
    return Signal(np.where(is_news, since, -1), sentence.format, figures)


def system_stress(market: Floats, factor: float) -> Signal:
    """The arrays have one column. The usual volatility is the geometric mean of all so far."""
    now = volatility(market, _MARKETS_HALF_LIFE)
    logs = np.log(np.where(now > 0, now, np.nan))
    days = np.cumsum(~np.isnan(logs), axis=0)
    usual = np.exp(np.nancumsum(logs, axis=0) / np.where(days >= QUARTER, days, np.nan))
    sentence = "The market swings by {:.0%} a year, against its usual {:.0%}.".format
    return Signal(latch(now / usual / factor, 1), sentence, (last_known(now), usual))


def _while_strong(strength: Floats, *figures: Floats) -> tuple[Floats, ...]:
    """Each figure as of the last day at the threshold, as an event is told while it fades."""
    return tuple(last_known(np.where(strength >= 1, figure, np.nan)) for figure in figures)
