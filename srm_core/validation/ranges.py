"""Where a recommended figure stands: among the other models, and among the other institutions."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from srm_core.comparison.buckets import meaningful_buckets
from srm_core.comparison.ranks import Ranking, rank_from_top
from srm_core.numerics.arrays import Floats
from srm_core.status import Status
from srm_core.validation.compared import ComparedModels


def ranges(
    models: ComparedModels, measure: str, in_set: Floats | None, count: int, rank: Ranking
) -> dict[str, NDArray[Any]]:
    """The range of all models and of the survivors, the rank, and the bucket out of `count`.

    `in_set` is (confidences, models, days): 1 within the confidence set that applies, 0 outside,
    and NaN for a model that was not tested, which survives. Each result is (confidences, days,
    institutions), and `tested` says whether any model with a figure was.
    """
    forecasts = models.values(measure)
    verdict = (np.full(forecasts.shape[:-1], np.nan) if in_set is None else in_set)[..., None]
    value, everyone = forecasts[:, 0], _range(forecasts)
    rejected = verdict == 0
    survivors = _range(np.where(rejected, np.nan, forecasts)) if rejected.any() else everyone
    place, bucket = rank_and_bucket(value, count, rank)
    tested = np.asarray((~np.isnan(forecasts) & ~np.isnan(verdict)).any(axis=1))
    return {
        **everyone,
        **{f"surviving_{name}": values for name, values in survivors.items()},
        "tested": tested,
        "rank": place,
        "bucket": bucket,
    }


def rank_and_bucket(values: Floats, count: int, rank: Ranking) -> tuple[Floats, Floats]:
    """Along the last axis, and NaN where they would mean nothing."""
    [bucket], field = meaningful_buckets(values[None], count, rank)
    is_tied = field.status[..., None] == Status.TIED
    return np.where(is_tied, np.nan, rank_from_top(values, rank)), bucket


def _range(forecasts: Floats) -> dict[str, NDArray[Any]]:
    return {
        "minimum": np.fmin.reduce(forecasts, axis=1),
        "maximum": np.fmax.reduce(forecasts, axis=1),
        "models": (~np.isnan(forecasts)).sum(axis=1, dtype=np.int32),
    }
