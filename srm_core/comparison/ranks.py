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


def as_estimates(values: ArrayLike) -> Floats:
    """A float array with any number of axes from one up."""
    return numbers(values, "estimates", tuple(range(1, 7)))


def severity(returns: Floats, rank: Ranking) -> Floats:
    """The quantity that is larger for the riskier of two returns."""
    returns = as_estimates(returns)
    return -returns if choice(Ranking, rank, "rank") == Ranking.LOSS else np.abs(returns)


def rank_from_top(values: Floats, rank: Ranking = Ranking.MAGNITUDE) -> Floats:
    """Rank along the last axis, from 1 for the riskiest.

    Of two equal values, the later position ranks higher. NaN is not ranked, and stays NaN.
    """
    sizes = severity(values, rank)
    missing = np.isnan(sizes)
    order = np.argsort(sizes, axis=-1, kind="stable")
    from_bottom = np.empty_like(order)
    np.put_along_axis(from_bottom, order, np.arange(order.shape[-1]), axis=-1)
    return np.where(missing, np.nan, (~missing).sum(axis=-1, keepdims=True) - from_bottom)
