"""The models' ranges around each recommended figure, with its rank and bucket."""

from collections.abc import Callable
from functools import partial

import numpy as np
import polars as pl

from assets.engine.days import Days
from assets.engine.step import Result, Rows, daily_asset
from assets.engine.work import Work
from assets.market import universe
from assets.settings.method import BucketSettings
from assets.studies.validation.evidence import score_history
from assets.studies.validation.models import read_models
from assets.studies.validation.reactive import keys
from assets.studies.validation.scores import daily_scores
from assets.studies.validation.settings import ValidationSettings
from srm_core.labelled import Axis, Labelled, Nullable, as_dates
from srm_core.models.protocol import ONE_DAY_MEASURES
from srm_core.numerics.arrays import Bools
from srm_core.validation.compared import ComparedModels
from srm_core.validation.precision import normal_quantile
from srm_core.validation.ranges import ranges
from warehouse.frames import to_arrays
from warehouse.studies.validation.tables import MODEL_RANGES, SCORE_HISTORY


# `daily_scores` brings every model's forecasts of the day with it, which a month end does not.
@daily_asset(
    MODEL_RANGES,
    history=[daily_scores, score_history],
    settings=["buckets", *keys("interval")],
    chunk=384,
)
def model_ranges(days: Days, work: Work) -> Result:
    # A day's own month end would not do: a holiday can make it one only when the next month comes.
    months = work.calendar.dt.month_start()
    before = months.search_sorted(months[days.rows]).to_numpy().astype(np.int64) - 1
    rows = np.unique(np.maximum(before, 0))
    columns = ["date", "model", "measure", "confidence", "in_confidence_set"]
    return partial(
        _rows,
        read_models(days, work, ONE_DAY_MEASURES),
        [{"confidence": work.settings.simulation.confidences}, *universe(work).axes(days.rows)],
        universe(work).listed[days.rows],
        work.read(SCORE_HISTORY, Days(work.calendar[rows], rows), columns),
        work.calendar[np.maximum(before, 0)],
        work.settings.of(ValidationSettings).interval,
        work.settings.buckets,
    )


def _rows(
    read: Callable[[], ComparedModels],
    cells: list[Axis],
    members: Bools,
    tests: pl.DataFrame,
    tested_on: pl.Series,
    interval: float,
    buckets: BucketSettings,
) -> Rows:
    """`cells` are the confidences, dates and institutions.

    `tested_on` is the month end whose `tests` apply on each day.
    """
    everyone, ends = read(), tested_on.unique().sort()
    columns: dict[str, object] = {"normal_quantile": normal_quantile(interval)}
    known_since = tested_on.to_physical().to_numpy()[:, None]
    for measure in ONE_DAY_MEASURES:
        models, recommended = everyone.giving(measure), everyone.core[0].values[measure]
        tested = [cells[0], {"model": models.names}, {"date": ends.to_numpy()}]
        [in_set] = to_arrays(tests.filter(measure=measure), tested, ["in_confidence_set"])
        in_force = in_set[..., ends.search_sorted(tested_on).to_numpy()]
        found = ranges(models, measure, in_force, buckets.count, buckets.rank)
        evidence_date = as_dates(np.where(found.pop("tested"), known_since, np.nan))
        for end in ("minimum", "maximum"):  # What merely repeats another figure is left out.
            for name, other in ((f"surviving_{end}", found[end]), (end, recommended)):
                found[name] = np.where(found[name] == other, np.nan, found[name])
        whole = {name: Nullable(found[name]) for name in ("rank", "bucket")}
        own = {**found, **whole, "evidence_date": evidence_date}
        columns |= {f"{measure}_{name}": values for name, values in own.items()}
    return Labelled(cells, columns, members)
