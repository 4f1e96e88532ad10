"""The absorption ratio of Kritzman et al. (2011), and the turbulence of Kritzman and Li (2010)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from srm_core.networks.sample import JITTER, centred, decoupled, standardised, upper_bound
from srm_core.numerics.arrays import Floats, Ints


class Absorption(NamedTuple):
    """Each has a value for each share of components."""

    absorption_ratio: Floats
    floor: Floats
    floor_upper: Floats
    component_count: Ints


def absorption(
    returns: Floats, components: Sequence[float], random: np.random.Generator, draws: int = 19
) -> Absorption:
    """The share of (days, n) returns' total variance in the first principal components.

    Their number is each of `components` times n, with a half rounded up, and at least 1.
    """
    values = centred(returns)
    counts = np.maximum(np.multiply(components, values.shape[1]) + 0.5, 1).astype(np.int64)
    copies = (decoupled(values, 0, random) if draw else values for draw in range(draws + 1))
    absorbed = np.linalg.eigvalsh([copy.T @ copy for copy in copies])[:, ::-1].cumsum(axis=1)
    ratios = absorbed[:, counts - 1] / absorbed[:, -1:]
    return Absorption(ratios[0], ratios[1:].mean(axis=0), upper_bound(ratios[1:]), counts)


def turbulence(returns: Floats, days: int) -> float:
    """The last `days` days' squared Mahalanobis distance from the earlier ones, per return.

    It is scaled to a mean of 1 for normal returns with a constant covariance. A day counts those
    that have a return on it, and that moved earlier. NaN if the earlier days are too few.
    """
    earlier = returns[:-days]
    if len(earlier) <= returns.shape[1] + 2:
        return np.nan
    moved = np.fmax.reduce(earlier) - np.fmin.reduce(earlier) > 1e-12
    earlier, size = earlier[:, moved], len(earlier)
    scale, values = centred(earlier).std(axis=0), standardised(earlier)
    scatter = values.T @ values + JITTER * size * np.eye(len(scale))
    total, count = 0.0, 0
    for day in (returns[-days:, moved] - np.nanmean(earlier, axis=0)) / scale:
        seen = np.flatnonzero(~np.isnan(day))
        distance = day[seen] @ np.linalg.solve(scatter[np.ix_(seen, seen)], day[seen])
        total += distance * (size - len(seen) - 2) * size / (size + 1)
        count += len(seen)
    return total / count if count else np.nan
