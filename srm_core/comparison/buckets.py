"""Capital buckets by rank, and how well the variants agree on them."""

from typing import NamedTuple

import krippendorff
import numpy as np

from srm_core.arguments import numbers, require_all, whole
from srm_core.comparison.ranks import Ranking, rank_from_top, severity
from srm_core.numerics.arrays import Floats, Ints
from srm_core.status import Status


class Field(NamedTuple):
    """The institutions that every model ranks, with a value for each case."""

    institutions: Ints
    status: Ints
    """`OK`, or why their buckets would mean nothing: `FEW_INSTITUTIONS` or `TIED`."""


def assign_buckets(estimates: Floats, count: int = 6, rank: Ranking = Ranking.MAGNITUDE) -> Floats:
    """`floor(count × rank / n)` along the last axis, ranking from 0 for the safest.

    By default magnitudes are ranked, as in the paper. With `rank="loss"` a gain is safest.
    Ties go by position, so keep institutions in name order. NaN is not ranked, and stays NaN.
    """
    ranks = rank_from_top(estimates, rank)
    ranked = (~np.isnan(ranks)).sum(axis=-1, keepdims=True)
    buckets: Floats = np.floor(whole(count, "count", 1) * (ranked - ranks) / ranked)
    return buckets


def meaningful_buckets(
    estimates: Floats, count: int, rank: Ranking, *, figures: Floats | None = None
) -> tuple[Floats, Field]:
    """Buckets for (models, ..., institutions) returns, among those that have every model.

    A case whose ranking means nothing has NaN throughout. Ties are judged on `figures` if the
    published figure is not the one ranked: SRISK, which is 0 for every surplus.
    """
    complete = complete_only(estimates)
    field = judge_field(severity(complete, rank) if figures is None else figures, count)
    ranked = field.status[..., None] == Status.OK
    return np.where(ranked, assign_buckets(complete, count, rank), np.nan), field


def judge_field(values: Floats, count: int) -> Field:
    """Whether (models, ..., institutions) `values` can be divided into `count` buckets.

    With fewer institutions than buckets, the riskiest is not in the top bucket. If under any model
    most share one value, their order says nothing, and the models would seem to agree on it.
    """
    complete = complete_only(values)
    institutions = (~np.isnan(complete[0])).sum(axis=-1)
    # A value that most share is the median.
    middle = np.broadcast_to(institutions[..., None] // 2, (*complete.shape[:-1], 1))
    median = np.take_along_axis(np.sort(complete, axis=-1), middle, axis=-1)
    tied = (2 * (complete == median).sum(axis=-1) > institutions).any(axis=0)
    reasons = [Status.FEW_INSTITUTIONS, Status.TIED]
    return Field(institutions, np.select([institutions < count, tied], reasons, Status.OK))


def complete_only(estimates: Floats) -> Floats:
    """Blank what lacks any variant (the first axis), so that all variants rank the same field."""
    return np.where(np.isnan(estimates).any(axis=0), np.nan, estimates)


def count_votes(buckets: Floats, count: int) -> Ints:
    """How many variants (the first axis) chose each of `count` buckets (a new last axis)."""
    return np.stack([(buckets == bucket).sum(axis=0) for bucket in range(count)], axis=-1)


def krippendorff_alpha(buckets: Floats) -> float:
    """Ordinal alpha of (variants, institutions), with the variants as raters and NaN as missing."""
    return agreement(_votes(buckets))[0]


def percent_agreement(buckets: Floats) -> float:
    """The share of pairs of variants that give an institution the same bucket, averaged."""
    return agreement(_votes(buckets))[1]


def agreement(votes: Ints) -> tuple[float, float]:
    """Alpha and percentage agreement from votes, (institutions, buckets).

    Both are NaN if no institution has two votes. Alpha is NaN if only one bucket occurs, since
    chance agreement is then undefined.
    """
    votes = votes[votes.sum(axis=1) > 1]
    if not len(votes):
        return np.nan, np.nan
    raters = votes.sum(axis=1)
    percent = float(np.mean((votes * (votes - 1)).sum(axis=1) / (raters * (raters - 1))))
    votes = votes[:, votes.any(axis=0)]
    if votes.shape[1] < 2:
        return np.nan, percent
    return float(krippendorff.alpha(value_counts=votes, level_of_measurement="ordinal")), percent


def _votes(buckets: Floats) -> Ints:
    ratings = numbers(buckets, "buckets", (2,))
    is_bucket = np.isnan(ratings) | (ratings == ratings.round())
    require_all(is_bucket, "buckets", ratings, "a whole number, as from assign_buckets")
    values = np.unique(ratings[~np.isnan(ratings)])
    votes: Ints = (ratings[:, :, None] == values).sum(axis=0)
    return votes
