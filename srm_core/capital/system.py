"""The systemic stress distribution, and the supervisory score under each variant."""

import numpy as np

from srm_core.capital.stress import deviations, independent_quantiles
from srm_core.comparison.buckets import complete_only, meaningful_buckets
from srm_core.comparison.model_risk import average
from srm_core.comparison.ranks import Ranking, rank_from_top, severity
from srm_core.comparison.results import model_names
from srm_core.comparison.score import ScoreWeights, combined_score
from srm_core.labelled import Axis, Labelled, Nullable, Results, reasons
from srm_core.main_job import Rivals, choices
from srm_core.numerics.arrays import Floats
from srm_core.numerics.totals import share, total

_PROBABILITIES = np.array(sorted({0.01, 0.99, *(np.arange(21) / 20)}))
_ERRORS: Axis = {"errors": ["by_model", "independent"]}
_SIZES: Axis = {"size": ["market_cap", "liabilities", "assets"]}


def stress_results(rivals: Rivals, weight: Floats) -> Results:
    """`weight` is the index's, as (days, institutions)."""
    values, cases, weight = rivals.values, rivals.cases[:-1], weight[:, None, None]
    weight = np.where(np.isnan(values).any(axis=0) | ~(weight > 0), np.nan, weight)
    covered = total(weight)
    parts, known = values * share(weight, covered[..., None]), covered > 0
    system, (deviation, independent_deviation) = total(parts), deviations(parts)
    bands = np.stack([parts.max(axis=0), average(parts), parts.min(axis=0)], axis=-2)
    apart = [independent_quantiles(bands[case], _PROBABILITIES) for case in np.ndindex(known.shape)]
    together = np.quantile(system, _PROBABILITIES, axis=0, method="inverted_cdf")
    together = np.moveaxis(together, 0, -1)
    quantiles = np.stack([together, np.reshape(apart, together.shape)], axis=-2)
    summary = {
        "average": average(system),
        "deviation": deviation,
        "independent_deviation": independent_deviation,
        "weight_covered": covered,
    }
    by_model = [*cases, {"model": model_names(choices(rivals.grid))}]
    by_level = [*cases, _ERRORS, {"probability": _PROBABILITIES}]
    return {
        "system_stress": Labelled(cases, summary, known),
        "stress_variants": Labelled(
            by_model, {"value": np.moveaxis(system, 0, -1)}, known[..., None]
        ),
        "stress_distribution": Labelled(by_level, {"value": quantiles}, known[..., None, None]),
    }


def score_results(
    rivals: Rivals,
    weight: Floats,
    market_cap: Floats,
    liabilities: Floats,
    weights: ScoreWeights,
    count: int,
    rank: Ranking,
) -> Results:
    """Scores are (variants and then their mean, days, confidences, sizes, institutions)."""
    by_market = np.where(weight > 0, weight, np.nan)
    sizes = np.stack([by_market, liabilities, liabilities + market_cap], axis=1)
    values = complete_only(np.concatenate([rivals.values, average(rivals.values)[None]]))
    measures = np.moveaxis(severity(values, rank), 2, 0)[..., None, :]
    indicators = np.array(np.broadcast_arrays(sizes[:, None], *measures))
    scores = combined_score(indicators, (weights.size, weights.mes, weights.delta_covar))
    by_variant = complete_only(scores[:-1])
    ranks = rank_from_top(by_variant)
    chosen, field = meaningful_buckets(by_variant, count, Ranking.MAGNITUDE)
    columns = {
        "lowest_score": by_variant.min(axis=0),
        "highest_score": by_variant.max(axis=0),
        "score": scores[-1],
        "highest_rank": Nullable(ranks.min(axis=0)),
        "lowest_rank": Nullable(ranks.max(axis=0)),
        "lowest_bucket": Nullable(chosen.min(axis=0)),
        "highest_bucket": Nullable(chosen.max(axis=0)),
        "reason": reasons(field.status[..., None], ok=None),
    }
    days, _, levels, institutions = rivals.cases
    return {"score_ranges": Labelled([days, levels, _SIZES, institutions], columns)}
