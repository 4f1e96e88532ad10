"""One score from several indicators of systemic importance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from srm_core.numerics.arrays import Floats
from srm_core.numerics.totals import share, total
from srm_core.options import option


@dataclass(frozen=True, kw_only=True)
class ScoreWeights:
    size: float = option(0.5, ge=0)
    """The weight of market cap in the combined score."""
    mes: float = option(0.25, ge=0)
    """The weight of MES in the combined score."""
    delta_covar: float = option(0.25, ge=0)
    """The weight of ΔCoVaR in the combined score."""

    def __post_init__(self) -> None:
        if not self.size + self.mes + self.delta_covar:
            raise ValueError("needs a weight above 0")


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
