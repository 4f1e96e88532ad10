"""The systemic stress distribution, and the supervisory score under each variant.

Estimates are (variants, days, measures, confidences, institutions).
"""

from functools import partial

import numpy as np
import polars as pl

from assets import axes
from assets.engine.days import Days
from assets.engine.step import Result, Rows, daily_asset
from assets.engine.work import Work
from assets.estimation import estimates
from assets.reasons import unless_ok
from assets.settings.method import BucketSettings
from assets.studies.capital.shared import model_names, study_days
from assets.studies.dynamic.liabilities import (
    LIABILITY_INPUTS,
    LIABILITY_SETTINGS,
    published_liabilities,
)
from assets.studies.sensitivity.settings import ScoreWeights, SensitivitySettings
from srm_core.capital.stress import deviations, independent_quantiles
from srm_core.comparison.buckets import complete_only, meaningful_buckets
from srm_core.comparison.model_risk import average
from srm_core.comparison.ranks import Ranking, rank_from_top, severity
from srm_core.numerics.arrays import Floats
from srm_core.numerics.totals import share, total
from srm_core.sensitivity.score import combined_score
from warehouse.frames import Axis, to_frame
from warehouse.studies.capital import tables as tables
from warehouse.tables.market import CONSTITUENTS

_PROBABILITIES = pl.Series("probability", sorted({0.01, 0.99, *(np.arange(21) / 20)}))
_ERRORS = pl.Series("errors", ["by_model", "independent"])
_SIZES = pl.Series("size", ["market_cap", "liabilities", "assets"])


@daily_asset(
    tables.SYSTEM_STRESS,
    also=[tables.STRESS_VARIANTS, tables.STRESS_DISTRIBUTION],
    deps=[estimates],
    days=study_days,
)
def system_stress(days: Days, work: Work) -> Result:
    values, variants, levels = _load(days, work)
    [weight] = work.arrays(CONSTITUENTS, days, [days.dates, work.institutions], ["weight"])
    cases: list[Axis] = [days.dates, axes.MEASURES, levels]
    return partial(_stress, values, weight[:, None, None], cases, model_names(variants))


def _load(days: Days, work: Work) -> tuple[Floats, pl.DataFrame, pl.Series]:
    """The estimates, their variants and their confidence levels."""
    variants, levels = axes.variants(work.settings.grid.build()), axes.confidences(work.settings)
    shape: list[Axis] = [variants, days.dates, levels, work.institutions]
    values = work.arrays(estimates.table, days, shape, axes.MEASURES.to_list())
    return np.moveaxis(values, 0, 2), variants, levels


def _stress(values: Floats, weight: Floats, cases: list[Axis], models: pl.Series) -> Rows:
    weight = np.where(np.isnan(values).any(axis=0) | ~(weight > 0), np.nan, weight)
    covered = total(weight)
    parts, known = values * share(weight, covered[..., None]), covered > 0
    system, levels = total(parts), _PROBABILITIES.to_numpy()
    bands = np.stack([parts.max(axis=0), average(parts), parts.min(axis=0)], axis=-2)
    apart = [independent_quantiles(bands[case], levels) for case in np.ndindex(known.shape)]
    together = np.moveaxis(np.quantile(system, levels, axis=0, method="inverted_cdf"), 0, -1)
    quantiles = np.stack([together, np.reshape(apart, together.shape)], axis=-2)
    summary = dict(zip(("deviation", "independent_deviation"), deviations(parts), strict=True))
    summary |= {"average": average(system), "weight_covered": covered}
    return {
        tables.SYSTEM_STRESS: to_frame(cases, summary, known),
        tables.STRESS_VARIANTS: to_frame(
            [*cases, models], {"value": np.moveaxis(system, 0, -1)}, known[..., None]
        ),
        tables.STRESS_DISTRIBUTION: to_frame(
            [*cases, _ERRORS, _PROBABILITIES], {"value": quantiles}, known[..., None, None]
        ),
    }


@daily_asset(
    tables.SCORE_RANGES,
    deps=[estimates],
    inputs=LIABILITY_INPUTS,
    settings=["sensitivity.score", "buckets", *LIABILITY_SETTINGS],
    days=study_days,
)
def score_ranges(days: Days, work: Work) -> Result:
    (values, _, levels), settings = _load(days, work), work.settings
    cells = [days.dates, work.institutions]
    cap, weight = work.arrays(CONSTITUENTS, days, cells, ["market_cap", "weight"])
    debts, _ = published_liabilities(days, work)
    sizes = np.stack([np.where(weight > 0, weight, np.nan), debts, debts + cap], axis=1)
    cases: list[Axis] = [days.dates, _SIZES, levels, work.institutions]
    return partial(
        _scores, values, sizes, cases, settings.of(SensitivitySettings).score, settings.buckets
    )


def _scores(
    values: Floats, sizes: Floats, cases: list[Axis], weights: ScoreWeights, buckets: BucketSettings
) -> Rows:
    """Scores are (variants and then their mean, days, sizes, confidences, institutions)."""
    values = complete_only(np.concatenate([values, average(values)[None]]))
    measures = np.moveaxis(severity(values, buckets.rank), 2, 0)[:, :, :, None]
    indicators = np.array(np.broadcast_arrays(sizes[:, :, None], *measures))
    scores = combined_score(indicators, (weights.size, weights.mes, weights.delta_covar))
    rivals = complete_only(scores[:-1])
    ranks = rank_from_top(rivals)
    chosen, field = meaningful_buckets(rivals, buckets.count, Ranking.MAGNITUDE)
    columns = {
        "lowest_score": rivals.min(axis=0),
        "highest_score": rivals.max(axis=0),
        "score": scores[-1],
        "highest_rank": ranks.min(axis=0),
        "lowest_rank": ranks.max(axis=0),
        "lowest_bucket": chosen.min(axis=0),
        "highest_bucket": chosen.max(axis=0),
        "reason": field.status[..., None],
    }
    whole = pl.col("^.*_(rank|bucket)$").fill_nan(None).cast(pl.Int32)
    return unless_ok(to_frame(cases, columns).with_columns(whole), "reason")
