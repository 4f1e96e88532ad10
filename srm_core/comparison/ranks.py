"""What counts as riskier, and ranks as people read them: 1 for the riskiest."""

from enum import StrEnum

import numpy as np
from numpy.typing import ArrayLike

from srm_core.arguments import choice, numbers
from srm_core.numerics.arrays import Floats


class Ranking(StrEnum):
    """How returns are ordered. By magnitude, a large gain ranks as a large risk."""

    LOSS = "loss"
    MAGNITUDE = "magnitude"


def as_estimates(values: ArrayLike, name: str = "estimates") -> Floats:
    """A float array with any number of axes from one up."""
    return numbers(values, name, tuple(range(1, 7)))


def severity(returns: Floats, rank: Ranking) -> Floats:
    """The quantity that is larger for the riskier of two returns."""
    returns = as_estimates(returns)
    return -returns if choice(Ranking, rank, "rank") == Ranking.LOSS else np.abs(returns)


def rank_from_top(values: Floats, rank: Ranking = Ranking.MAGNITUDE) -> Floats:
    """Rank along the last axis, in the reverse of the order that buckets use.

    Of two equal values, the later position ranks higher. NaN is not ranked, and stays NaN.
    """
    sizes = severity(values, rank)
    missing = np.isnan(sizes)
    from_bottom = np.argsort(np.argsort(sizes, axis=-1, kind="stable"), axis=-1)
    return np.where(missing, np.nan, (~missing).sum(axis=-1, keepdims=True) - from_bottom)
