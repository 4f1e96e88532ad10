"""One score from several indicators of systemic importance."""

from collections.abc import Sequence

import numpy as np

from srm_core.numerics.arrays import Floats


def combined_score(indicators: Floats, weights: Sequence[float]) -> Floats:
    """The weighted mean of an institution's shares of each indicator, as for the G-SIB score.

    `indicators` is (indicators, ..., institutions), each larger for the riskier; below 0 counts as
    0. Scores sum to 1 over the institutions that have every indicator of positive weight, and the
    others get NaN.
    """
    used = [i for i, weight in enumerate(weights) if weight > 0]
    size = np.maximum(indicators[used], 0.0)
    size[:, np.isnan(size).any(axis=0)] = np.nan
    # Summed left to right, so that an institution yet to list cannot move the last bit.
    totals = np.nancumsum(size, axis=-1)[..., -1:]
    shares = size / np.where(totals > 0, totals, np.nan)
    score = sum(weights[i] * share for i, share in zip(used, shares, strict=True))
    return np.asarray(score / sum(weights))
