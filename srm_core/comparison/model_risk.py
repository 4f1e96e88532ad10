"""How far the variants' estimates lie apart.

`estimates` has the variants on its first axis. Where one is NaN, so is the result.
"""

from collections.abc import Iterable
from itertools import combinations
from math import comb, prod

import numpy as np

from srm_core.arguments import require, whole
from srm_core.comparison.ranks import as_estimates
from srm_core.numerics.arrays import Bools, Floats
from srm_core.numerics.totals import share


def average(estimates: Floats) -> Floats:
    """The variants' mean, summed in order so that the array's other axes cannot affect it."""
    total: Floats = sum(estimates[1:], start=estimates[0])
    return total / len(estimates)


def spread(estimates: Floats) -> Floats:
    """Range of the estimates as a share of their mean's magnitude. NaN if the mean is 0."""
    estimates = _checked(estimates)
    return share(np.ptp(estimates, axis=0), np.abs(average(estimates)))


def ratio(estimates: Floats) -> Floats:
    """Largest over smallest magnitude. NaN if the smallest is 0."""
    size = np.abs(_checked(estimates))
    return share(size.max(axis=0), size.min(axis=0))


def sign_conflict(estimates: Floats) -> Bools:
    """Whether the estimates differ in sign, which makes spread and ratio meaningless."""
    estimates = _checked(estimates)
    conflict: Bools = (estimates.min(axis=0) < 0) & (estimates.max(axis=0) > 0)
    return conflict


def summarise(estimates: Floats) -> dict[str, Floats | Bools]:
    """The value columns of a table of model risk."""
    return {
        "minimum": estimates.min(axis=0),
        "average": average(estimates),
        "maximum": estimates.max(axis=0),
        "spread": spread(estimates),
        "ratio": ratio(estimates),
        "sign_conflict": sign_conflict(estimates),
    }


def attribution(estimates: Floats, grid_shape: tuple[int, ...]) -> Floats:
    """Shapley values of the modelling choices, (choices, ...). They sum to the spread.

    The variants reshape to `grid_shape`, an axis per choice. A set of choices is worth the mean
    range when only they vary, over the magnitude of all variants' mean.
    """
    estimates = _checked(estimates)
    require(isinstance(grid_shape, Iterable), "grid_shape", grid_shape, "a tuple, as Grid.shape")
    grid_shape = tuple(whole(size, "each size in grid_shape", 1) for size in grid_shape)
    expected = f"sizes whose product is {len(estimates)}, the length of estimates"
    require(prod(grid_shape) == len(estimates), "grid_shape", grid_shape, expected)
    choices, rest = len(grid_shape), estimates.shape[1:]
    cube = estimates.reshape(*grid_shape, *rest)
    extremes = {frozenset[int](): (cube, cube)}
    worth = {frozenset[int](): np.zeros(rest)}
    values = np.zeros((choices, *rest))
    for size in range(1, choices + 1):
        for members in combinations(range(choices), size):
            varying, axis = frozenset(members), members[-1]
            low, high = extremes[varying - {axis}]
            low, high = low.min(axis, keepdims=True), high.max(axis, keepdims=True)
            extremes[varying] = low, high
            settings = prod(low.shape[:choices])
            worth[varying] = average((high - low).reshape(settings, *rest))
            for choice in members:
                gain = worth[varying] - worth[varying - {choice}]
                values[choice] += gain / (size * comb(choices, size))
    return share(values, np.abs(average(estimates)))


def _checked(estimates: Floats) -> Floats:
    array = as_estimates(estimates)
    require(len(array) > 0, "the shape of estimates", array.shape, "(variants, ...), not empty")
    return array
