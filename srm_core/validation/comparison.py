"""Tests of whether one model's scores are lower than another's."""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from srm_core.numerics.arrays import Floats, Ints
from srm_core.numerics.jit import kernel
from srm_core.numerics.sums import dot
from srm_core.outcomes.backtests import Verdict

# Both are fixed counts, so that they span as many months for tail days as for all days.
_COSINES, _BLOCKS = 12, 30
_TINY = 1e-77  # The least standard error, for losses that differ by a constant.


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
    variance = 2 / n * dot(slow, slow) / freedom
    if not variance:
        return Verdict()
    t = float(differences.sum()) / math.sqrt(n * variance)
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
    means, days = distinct.mean(axis=1), losses.shape[1]
    block = block or math.ceil(days / _BLOCKS)
    starts = random.integers(days, size=(days // block + 1, replicates))
    errors = _resampled_means(np.ascontiguousarray(distinct - means[:, None]), starts, block)
    return _eliminate(means, errors)[kind]


@lru_cache(maxsize=8)
def _cosines(n: int, count: int) -> Floats:
    """By the recurrence for multiples of an angle. Kept, since many models share their days."""
    waves = np.ones((count + 1, n))
    waves[1] = np.cos((np.arange(n) + 0.5) * (np.pi / n))
    for k in range(2, count + 1):
        waves[k] = 2 * waves[1] * waves[k - 1] - waves[k - 2]
    return waves[1:]


@kernel
def _resampled_means(values: Floats, starts: Ints, block: int) -> Floats:
    """(models, replicates), from whole blocks and a last part of one that make up the days."""
    days, replicates = values.shape[1], starts.shape[1]
    means, running = np.zeros((len(values), replicates)), np.zeros(2 * days + 1)
    for model in range(len(values)):
        for t in range(2 * days):
            running[t + 1] = running[t] + values[model, t if t < days else t - days]
        for k in range(len(starts)):
            length = block if k < len(starts) - 1 else days % block
            for r in range(replicates):
                first = np.uint64(starts[k, r])  # Unsigned, to spare the test for an index below 0.
                means[model, r] += running[first + np.uint64(length)] - running[first]
        for r in range(replicates):
            means[model, r] /= days
    return means


@kernel
def _eliminate(means: Floats, errors: Floats) -> Floats:
    """The p-values of models with these mean losses, whose resamples err by `errors`."""
    models, replicates = errors.shape
    spread, gaps = np.ones((models, models)), np.empty(replicates)
    for i in range(models):
        for j in range(i):
            for r in range(replicates):
                gaps[r] = errors[i, r] - errors[j, r]
            spread[i, j] = spread[j, i] = max(math.sqrt(dot(gaps, gaps) / replicates), _TINY)

    # The worst goes first: the one that exceeds any other that is left by most.
    order, statistics = np.arange(models), np.zeros(models)
    for step in range(models - 1):
        worst = step
        for place in range(step, models):
            for j in order[step:]:
                excess = (means[order[place]] - means[j]) / spread[order[place], j]
                if excess > statistics[step]:
                    worst, statistics[step] = place, excess
        order[step], order[worst] = order[worst], order[step]

    # The sets are nested, so their resampled statistics are built up from the best.
    p_values, largest = np.ones(models), np.zeros(replicates)
    for step in range(models - 2, -1, -1):
        i, beyond = order[step], 0
        for j in order[step + 1 :]:
            scale = spread[i, j]
            for r in range(replicates):
                largest[r] = max(largest[r], abs(errors[i, r] - errors[j, r]) / scale)
        for r in range(replicates):
            beyond += 1 if largest[r] > statistics[step] else 0
        p_values[i] = beyond / replicates
    for step in range(1, models):
        p_values[order[step]] = max(p_values[order[step]], p_values[order[step - 1]])
    return p_values
