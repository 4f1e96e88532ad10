"""One score from several indicators of systemic importance."""

from collections.abc import Sequence

import numpy as np

from srm_core.numerics.arrays import Floats
from srm_core.numerics.totals import share, total


def combined_score(indicators: Floats, weights: Sequence[float]) -> Floats:
    """The weighted mean of an institution's shares of each indicator, as for the G-SIB score.

    `indicators` is (indicators, ..., institutions), each larger for the riskier; below 0 counts as
    0. Scores sum to 1 over the institutions that have every indicator of positive weight, and the
    others get NaN.
    """
    used = [i for i, weight in enumerate(weights) if weight > 0]
    size = np.maximum(indicators[used], 0.0)
    size[:, np.isnan(size).any(axis=0)] = np.nan
    shares = share(size, total(size)[..., None])
    score = sum(weights[i] * part for i, part in zip(used, shares, strict=True))
    return np.asarray(score / sum(weights))
