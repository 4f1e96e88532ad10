"""The recommended figures, with their intervals, the models' ranges, ranks and buckets."""

from functools import partial

import numpy as np
import polars as pl
from scipy import special

from assets.engine.days import Days
from assets.engine.step import Result, Rows, daily_asset
from assets.engine.work import Work
from assets.reasons import reason_codes, with_reasons
from assets.settings.method import BucketSettings
from assets.studies.validation.evidence import score_history
from assets.studies.validation.models import Models, read_models
from assets.studies.validation.reactive import keys
from assets.studies.validation.scores import daily_scores
from srm_core.comparison.buckets import meaningful_buckets
from srm_core.comparison.ranks import rank_from_top
from srm_core.numerics.arrays import Bools, Floats
from srm_core.status import Status, explained
from srm_core.validation.samples import SCORED
from warehouse.frames import to_arrays, to_frame
from warehouse.tables import validation as tables

_MEASURES = pl.Series("measure", [*SCORED, "delta_covar"])


# `daily_scores` brings every model's forecasts of the day with it, which a month end does not.
@daily_asset(
    tables.RECOMMENDED,
    also=[tables.RECOMMENDED_RANGES],
    history=[daily_scores, score_history],
    settings=["buckets", *keys("interval")],
    chunk=192,
)
def recommended(days: Days, work: Work) -> Result:
    return partial(
        _rows,
        read_models(days, work, _MEASURES.to_list()),
        work.read(tables.REACTIVE_FORECASTS, days),
        _verdicts_in_force(days, work),
        work.settings.validation.interval,
        work.settings.buckets,
    )


def _verdicts_in_force(days: Days, work: Work) -> pl.DataFrame:
    """For each day, the tests of the last month end before its month.

    A day's own month end would not do: a holiday can make a day one only when the next month comes.
    """
    months = work.calendar.dt.month_start()
    before = months.search_sorted(months[days.rows]).to_numpy().astype(np.int64) - 1
    rows = np.unique(np.maximum(before, 0))
    columns = ["date", "model", "measure", "confidence", "in_confidence_set"]
    tests = work.read(tables.SCORE_HISTORY, Days(work.calendar[rows], rows), columns).drop_nulls()
    served = days.dates.to_frame().with_columns(evidence_date=work.calendar[np.maximum(before, 0)])
    return served.filter(before >= 0).join(tests, left_on="evidence_date", right_on="date")


def _rows(
    models: Models,
    own: pl.DataFrame,
    verdicts: pl.DataFrame,
    interval: float,
    buckets: BucketSettings,
) -> Rows:
    """Arrays are (confidences, measures, days, institutions), with models before the days."""
    names, _, forecasts, _ = models.arrays(_MEASURES.to_list())
    cases, cells = [models.levels, _MEASURES], [models.levels, models.dates, models.institutions]
    value, error = (
        to_arrays(own, cells, [measure + suffix for measure in _MEASURES]).swapaxes(0, 1)
        for suffix in ("", "_error")
    )
    reach = special.ndtri((1 + interval) / 2) * error
    status = to_arrays(own.with_columns(reason_codes()), cells, ["status"]).swapaxes(0, 1)
    kept, known_since = to_arrays(
        verdicts.with_columns(pl.col("evidence_date").to_physical()),
        [*cases, pl.Series("model", names), models.dates],
        ["in_confidence_set", "evidence_date"],
    )[..., None]
    [bucket], field = meaningful_buckets(value[None], buckets.count, buckets.rank)
    columns = {
        "value": value,
        "lower": value - reach,
        "upper": value + reach,
        **_range("", forecasts, np.True_),
        **_range("surviving_", forecasts, kept != 0),
        "evidence_date": np.fmax.reduce(np.where(np.isnan(forecasts), np.nan, known_since), axis=2),
        "rank": np.where(
            field.status[..., None] == Status.TIED, np.nan, rank_from_top(value, buckets.rank)
        ),
        "bucket": bucket,
        "status": np.where(
            np.isnan(value),
            explained(value, np.nan_to_num(status).astype(np.int64), Status.FEW_EVENTS),
            Status.OK,
        ),
    }
    rows = to_frame(
        [models.dates, *cases, models.institutions],
        {name: np.moveaxis(values, 2, 0) for name, values in columns.items()},
        np.moveaxis(~np.isnan(status), 2, 0),
    )
    whole = pl.col("evidence_date", "rank", "bucket").fill_nan(None).cast(pl.Int32)
    rows = (
        with_reasons(rows).with_columns(whole).with_columns(pl.col("evidence_date").cast(pl.Date))
    )
    mes = rows.filter(measure="mes").drop("measure").rename({"value": "mes"})
    others = [rows.filter(measure=name)["value"].alias(name) for name in _MEASURES[1:]]
    return {
        tables.RECOMMENDED: mes.with_columns(others),
        tables.RECOMMENDED_RANGES: rows.with_columns(testable=pl.col("measure") != "delta_covar"),
    }


def _range(prefix: str, forecasts: Floats, among: Bools | np.bool_) -> dict[str, Floats]:
    chosen = np.where(among, forecasts, np.nan)
    return {
        f"{prefix}minimum": np.fmin.reduce(chosen, axis=2),
        f"{prefix}maximum": np.fmax.reduce(chosen, axis=2),
        f"{prefix}models": (~np.isnan(chosen)).sum(axis=2),
    }
