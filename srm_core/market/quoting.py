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
    own, market = np.nan_to_num(scores), np.nan_to_num(_mean(scores))
    follows = (own[1:] * market[:-1] - own[:-1] * market[1:]).sum(axis=0) > 0
    others = np.where(follows, _mean(scores[:, ~follows]), _mean(scores[:, follows]))
    found = _compare(scores, others, follows)
    smaller = follows if 2 * follows.sum() <= len(follows) else ~follows
    named = found.out_of_step & smaller
    return found._replace(out_of_step=named) if named.any() else found


def index_timing(index: Floats, returns: Floats) -> Timing:
    """The (days,) returns of an index against the institutions', as a follower and as a leader."""
    scores = _scores(np.column_stack([index, index]))
    return _compare(scores, _mean(_scores(returns)), np.array([True, False]))


def _scores(returns: Floats) -> Floats:
    """Each return's rank in its column, from -1 to 1, so that no crash decides a correlation."""
    scores = np.full(returns.shape, np.nan)
    for score, column in zip(scores.T, returns.T, strict=True):
        known = ~np.isnan(column)
        _, place, ties = np.unique(column[known], return_inverse=True, return_counts=True)
        score[known] = (2 * ties.cumsum() - ties)[place] / max(known.sum(), 1) - 1
    return scores


def _mean(scores: Floats) -> Floats:
    """(days, 1); NaN on a day without any."""
    counts = (~np.isnan(scores)).sum(axis=1, keepdims=True)
    return share(np.nansum(scores, axis=1, keepdims=True), counts)


def _compare(scores: Floats, others: Floats, follows: Bools) -> Timing:
    with np.errstate(divide="ignore", invalid="ignore"):
        shifted = np.where(follows, others[:-2], others[2:])
        same_day, other_day, statistic = _dimson(scores[1:-1], others[1:-1], shifted)
    # Bonferroni's bound, for every pair of series, since the data chose who is set against whom.
    certain = statistic > -special.ndtri(FALSE_ALARMS / len(follows) ** 2)
    large = (other_day >= LEAST_CORRELATION) & (other_day >= LEAST_SHIFT * (same_day + other_day))
    return Timing(same_day, other_day, follows, certain & large)


def _dimson(own: Floats, same_day: Floats, other_day: Floats) -> Floats:
    """Column by column, the two correlations of `Timing` and the second one's t statistic.

    Its standard error is White's, which clusters of volatility do not upset.
    """
    known = ~np.isnan(own + same_day + other_day)
    days = known.sum(axis=0)

    def unit(values: Floats) -> Floats:
        centred = np.where(known, values - np.where(known, values, 0.0).sum(axis=0) / days, 0.0)
        scaled: Floats = centred / np.sqrt((centred**2).sum(axis=0))
        return scaled

    own, same_day, other_day = unit(own), unit(same_day), unit(other_day)
    correlation = (own * same_day).sum(axis=0)
    news = unit(other_day - same_day * (same_day * other_day).sum(axis=0))
    terms = news * (own - correlation * same_day)
    statistic = terms.sum(axis=0) / np.sqrt((terms**2).sum(axis=0))
    return np.where(days >= LEAST_DAYS, [correlation, terms.sum(axis=0), statistic], np.nan)
