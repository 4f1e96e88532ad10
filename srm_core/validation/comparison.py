"""Tests of whether one model's scores are lower than another's."""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from srm_core.numerics.arrays import Floats
from srm_core.outcomes.backtests import Verdict

# Both are fixed counts, so that they span as many months for tail days as for all days.
_COSINES, _BLOCKS = 12, 30


def diebold_mariano(differences: Floats) -> Verdict:
    """The two-sided test that score differences, in date order, have a mean of 0.

    Slow models err the same way for months. The long-run variance is therefore the mean square of
    the slowest cosine components, which gives a t statistic with as many degrees of freedom. Their
    number is `0.4 n^(2/3)` (Lazarus, Lewis, Stock and Watson, 2018), and 12 at most.
    """
    n = len(differences)
    freedom = min(int(0.4 * n ** (2 / 3)), _COSINES)
    if not freedom or not differences.any():
        return Verdict()
    slow = np.einsum("ft,t->f", _cosines(n, freedom), differences)
    variance = float(np.mean(slow**2))
    if not variance:
        return Verdict()
    t = float(differences.mean()) * math.sqrt(n / variance)
    return Verdict(t, float(2 * special.stdtr(freedom, -abs(t))))


def lexicographic(first: Verdict, second: Verdict, significance: float) -> float:
    """-1 if a model is better, 1 if worse, 0 if neither: by its VaR, or else by `second`.

    Each step is at half the `significance`, so that the two together keep it.
    """
    for step in (first, second):
        if step.p_value < significance / 2:
            return math.copysign(1, step.statistic)
    return 0.0


def confidence_set(
    losses: Floats, random: np.random.Generator, replicates: int = 1000, block: int | None = None
) -> Floats:
    """Each model's p-value for the model confidence set of Hansen, Lunde and Nason (2011).

    `losses` is (models, days). The set at a level holds the models whose p-value reaches it. This
    is the range statistic with a circular block bootstrap, by default in 30 blocks.
    Models with identical losses get the same p-value.
    """
    kinds: dict[bytes, int] = {}
    kind = [kinds.setdefault(row.tobytes(), len(kinds)) for row in losses]
    distinct = losses[np.unique(kind, return_index=True)[1]]
    if len(distinct) == 1:
        return np.ones(len(losses))
    means = distinct.mean(axis=1)
    block = block or math.ceil(losses.shape[1] / _BLOCKS)
    errors = _resampled_means(distinct - means[:, None], random, replicates, block)
    spread = np.array([np.sqrt(np.mean((own - errors) ** 2, axis=1)) for own in errors])
    spread = np.maximum(spread, np.finfo(float).tiny ** 0.25)
    excess = (means[:, None] - means) / spread

    # The worst goes first. The sets are nested, so their statistics are built up from the best.
    left, order = list(range(len(distinct))), []
    while left:
        order.append(left.pop(int(excess[np.ix_(left, left)].max(axis=1).argmax())))
    p_values, largest = np.ones(len(order)), np.zeros(replicates)
    for step in reversed(range(len(order) - 1)):
        model, better = order[step], order[step + 1 :]
        chance = np.abs(errors[model] - errors[better]) / spread[model, better, None]
        largest = np.maximum(largest, chance.max(axis=0))
        p_values[step] = np.mean(largest > excess[model, better].max())
    by_model: Floats = np.maximum.accumulate(p_values)[np.argsort(order)][kind]
    return by_model


@lru_cache(maxsize=8)
def _cosines(n: int, count: int) -> Floats:
    """Kept, since many models are tested on the same days."""
    return math.sqrt(2 / n) * np.cos(
        np.outer(np.arange(1, count + 1), np.arange(n) + 0.5) * (np.pi / n)
    )


def _resampled_means(
    values: Floats, random: np.random.Generator, replicates: int, block: int
) -> Floats:
    """(models, replicates), from whole blocks and a last part of one that make up the days."""
    days = values.shape[1]
    running = np.cumsum(np.pad(np.tile(values.T, (2, 1)), ((1, 0), (0, 0))), axis=0)
    whole, rest = divmod(days, block)
    starts = random.integers(days, size=(whole + 1, replicates))
    sums = running[block : block + days] - running[:days]
    total = running[starts[-1] + rest] - running[starts[-1]]
    for start in starts[:-1]:
        total += sums[start]
    means: Floats = np.ascontiguousarray(total.T) / days
    return means
