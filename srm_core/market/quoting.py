"""Whether the institutions' prices are of the same days, and of the same time of day."""

from typing import NamedTuple

import numpy as np
from scipy import special

from srm_core.numerics.arrays import Bools, Floats, Ints
from srm_core.numerics.totals import share, total

THIN_SHARE = 1 / 3
"""A day is thin if no more than this share is quoted, by number or by market cap."""
ABSENT_DAYS = 10
"""An institution that has missed more days in a row than this is no longer expected to trade."""

FALSE_ALARMS = 0.01
"""The nominal chance that any series of a synchronous market is found out of step."""
LEAST_SHIFT = 0.2
"""The share of the two correlations' sum that must fall on the other day, for it to matter."""
LEAST_CORRELATION = 0.1
LEAST_DAYS = 60


class Attendance(NamedTuple):
    """How much of the market is quoted on each day. Each is (days,)."""

    quoted: Ints
    members: Ints
    cap_share: Floats
    """The quoted institutions' share of the market cap. NaN unless every member has one."""

    @property
    def thin(self) -> Bools:
        by_number = self.quoted / np.maximum(self.members, 1)
        thin: Bools = (np.fmin(by_number, self.cap_share) <= THIN_SHARE) & (self.members > 0)
        return thin


def attendance(quoted: Bools, members: Bools, market_cap: Floats) -> Attendance:
    """From (days, institutions) arrays. A day's figures rest on that day's row alone."""
    present = quoted & members
    cap_share = share(total(market_cap, present), total(market_cap, members))
    return Attendance(present.sum(axis=1), members.sum(axis=1), cap_share)


class Timing(NamedTuple):
    """Each series against others. Each is (series,)."""

    same_day: Floats
    """The rank correlation with their return of the same day."""
    other_day: Floats
    """The same with that of the day before or after, beyond what the same day explains."""
    follows: Bools
    """Whether that other day is the day before, as for an earlier close."""
    out_of_step: Bools


def timing(returns: Floats) -> Timing:
    """Find the columns of (days, institutions) one-day `returns` that move a day off the others.

    A market that spans time zones is half in step with everyone. So those that tend to follow it
    are set against those that tend to lead it. If both sides are out of step, the smaller is named.
    """
    scores = _scores(returns)
    market = np.nan_to_num(_mean(scores))
    follows = np.array(
        [
            (own[1:] * market[:-1] - own[:-1] * market[1:]).sum() > 0
            for own in map(np.nan_to_num, scores.T)
        ]
    )
    leaders, followers = _mean(scores[:, ~follows]), _mean(scores[:, follows])
    found = _compare(scores, [leaders if late else followers for late in follows], follows)
    smaller = follows if 2 * follows.sum() <= len(follows) else ~follows
    named = found.out_of_step & smaller
    return found._replace(out_of_step=named) if named.any() else found


def index_timing(index: Floats, returns: Floats) -> Timing:
    """The (days,) returns of an index against the institutions', as a follower and as a leader."""
    scores = _scores(np.column_stack([index, index]))
    return _compare(scores, [_mean(_scores(returns))] * 2, np.array([True, False]))


def _scores(returns: Floats) -> Floats:
    """Each return's rank in its column, from -1 to 1, so that no crash decides a correlation."""
    scores = np.full(returns.shape, np.nan, order="F")
    for score, column in zip(scores.T, np.ascontiguousarray(returns.T), strict=True):
        known = ~np.isnan(column)
        _, place, ties = np.unique(column[known], return_inverse=True, return_counts=True)
        score[known] = (2 * ties.cumsum() - ties)[place] / max(known.sum(), 1) - 1
    return scores


def _mean(scores: Floats) -> Floats:
    """(days,); NaN on a day without any."""
    return share(np.nansum(scores, axis=1), (~np.isnan(scores)).sum(axis=1))


def _compare(scores: Floats, others: list[Floats], follows: Bools) -> Timing:
    """`others` has a (days,) series for each column of `scores`."""
    with np.errstate(divide="ignore", invalid="ignore"):
        same_day, other_day, statistic = np.transpose(
            [
                _dimson(own[1:-1], other[1:-1], other[:-2] if follower else other[2:])
                for own, other, follower in zip(scores.T, others, follows, strict=True)
            ]
        )
    # Bonferroni's bound, for every pair of series, since the data chose who is set against whom.
    certain = statistic > -special.ndtri(FALSE_ALARMS / len(follows) ** 2)
    large = (other_day >= LEAST_CORRELATION) & (other_day >= LEAST_SHIFT * (same_day + other_day))
    return Timing(same_day, other_day, follows, certain & large)


def _dimson(own: Floats, same_day: Floats, other_day: Floats) -> tuple[float, float, float]:
    """The two correlations of `Timing`, and the second one's t statistic.

    Its standard error is White's, which clusters of volatility do not upset.
    """
    known = ~np.isnan(own + same_day + other_day)
    if known.sum() < LEAST_DAYS:
        return np.nan, np.nan, np.nan

    def unit(values: Floats) -> Floats:
        centred = values - values.mean()
        scaled: Floats = centred / np.sqrt((centred**2).sum())
        return scaled

    own, same_day, other_day = unit(own[known]), unit(same_day[known]), unit(other_day[known])
    correlation = (own * same_day).sum()
    news = unit(other_day - same_day * (same_day * other_day).sum())
    terms = news * (own - correlation * same_day)
    return correlation, terms.sum(), terms.sum() / np.sqrt((terms**2).sum())
