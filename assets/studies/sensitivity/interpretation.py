"""Ranks by size, MES and ΔCoVaR, the combined score, and supervisory overrides."""

import difflib
from functools import partial

import numpy as np
import polars as pl

from assets import axes
from assets.engine.days import Days
from assets.engine.step import Result, Rows, daily_asset, whole_asset
from assets.engine.work import Work
from assets.market import market_index
from assets.model_risk import model_risk
from assets.project import Project
from assets.reasons import unless_ok
from assets.settings.method import BucketSettings
from assets.studies.sensitivity.settings import ScoreWeights, SensitivitySettings
from srm_core.comparison.buckets import meaningful_buckets
from srm_core.comparison.ranks import Ranking, rank_from_top, severity
from srm_core.numerics.arrays import Floats
from srm_core.sensitivity.score import combined_score
from warehouse.errors import UserError
from warehouse.frames import Axis, to_frame
from warehouse.studies.sensitivity.tables import BUCKET_OVERRIDES, RANKINGS
from warehouse.tables.market import CONSTITUENTS


@daily_asset(
    RANKINGS,
    deps=[model_risk, market_index],
    settings=["sensitivity.score", "buckets"],
    version=2,
    chunk=1024,
)
def rankings(days: Days, work: Work) -> Result:
    cases: list[Axis] = [days.dates, axes.confidences(work.settings), work.institutions]
    [measures] = work.arrays(model_risk.table, days, [axes.MEASURES, *cases], ["average"])
    cap, weight = work.arrays(CONSTITUENTS, days, cases[::2], ["market_cap", "weight"])[:, :, None]
    settings = work.settings
    return partial(
        _rank,
        cases,
        cap,
        weight,
        measures,
        settings.of(SensitivitySettings).score,
        settings.buckets,
    )


def _refuse_bad_overrides(project: Project) -> None:
    names, count = project.institutions.to_list(), project.settings.buckets.count
    for override in project.settings.of(SensitivitySettings).overrides:
        place = f'srm.toml, override of "{override.institution}"'
        if override.institution not in names:
            close = difflib.get_close_matches(override.institution, names, n=1)
            hint = f" Did you mean {close[0]}?" if close else ""
            raise UserError(f"{place}: no institution of that name has prices.{hint}")
        if override.bucket >= count:
            raise UserError(f"{place}: buckets run from 0 to {count - 1}, not {override.bucket}.")


@whole_asset(
    BUCKET_OVERRIDES, settings=["sensitivity.overrides"], skip_reason=_refuse_bad_overrides
)
def bucket_overrides(work: Work) -> Rows:
    rows = [override.model_dump() for override in work.settings.of(SensitivitySettings).overrides]
    frame = pl.DataFrame(rows, schema_overrides={"start": pl.Date, "end": pl.Date})
    return frame.with_row_index("override", offset=1)


def _rank(
    cases: list[Axis],
    cap: Floats,
    weight: Floats,
    measures: Floats,
    weights: ScoreWeights,
    buckets: BucketSettings,
) -> Rows:
    # Index weights are shares of market cap, and still exist in an equally weighted index.
    size = np.broadcast_to(np.where(weight > 0, weight, np.nan), measures.shape[1:])
    score = combined_score(
        np.array([size, *severity(measures, buckets.rank)]),
        (weights.size, weights.mes, weights.delta_covar),
    )
    [bucket], field = meaningful_buckets(score[None], buckets.count, Ranking.MAGNITUDE)
    values = {
        "size_rank": rank_from_top(cap),
        "mes_rank": rank_from_top(measures[0], buckets.rank),
        "delta_covar_rank": rank_from_top(measures[1], buckets.rank),
        "score": score,
        "score_rank": rank_from_top(score),
        "model_bucket": bucket,
        "unranked": field.status[..., None],
    }
    return unless_ok(to_frame(cases, values, keep=~np.isnan(weight)), "unranked")
