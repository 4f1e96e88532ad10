"""Each day's scores, dated by the day of the outcome."""

from collections.abc import Callable
from functools import partial

import numpy as np
import polars as pl

from assets import axes
from assets.engine.days import Days
from assets.engine.step import Result, Rows, daily_asset
from assets.engine.work import Work
from assets.returns import modelled_returns
from assets.studies.validation.models import ALL_MODELS, Models, read_models, variant_names
from srm_core.numerics.arrays import Floats
from srm_core.validation.lineup import RECOMMENDED, SCORED, built_in_names
from srm_core.validation.referee import Referee
from srm_core.validation.samples import SHARED, Sample
from srm_core.validation.scores import Terms
from srm_core.validation.trial import Cases, Trial
from warehouse.frames import to_arrays, to_frame
from warehouse.studies.validation.tables import DAILY_SCORES, REFEREE


@daily_asset(DAILY_SCORES, chunk=384, **ALL_MODELS)
def daily_scores(days: Days, work: Work) -> Result:
    later = days.rows > 0
    if not later.any():
        return pl.DataFrame()
    dates = days.dates.filter(later)
    return partial(_rows, read_trial(Days(dates, days.rows[later]), work), dates)


def read_trial(days: Days, work: Work, variants: bool = True) -> Callable[[], Trial]:
    """What a worker calls for the trial of these days, of which each must have an eve."""
    eves = Days(work.calendar[days.rows - 1], days.rows - 1)
    shape = [axes.confidences(work.settings), eves.dates]
    returns, market = modelled_returns(work)
    return partial(
        _trial,
        read_models(eves, work, [*SCORED, "market_var"], variants, also=["volatility"]),
        returns[days.rows],
        market[days.rows],
        Referee(*work.arrays(REFEREE, eves, shape, Referee._fields)),
    )


def read_cases(work: Work) -> Cases:
    """All of `daily_scores`, as the arrays that it was written from, on rows of the calendar."""
    variants, cases = variant_names(work), Cases()
    rows = work.read(DAILY_SCORES, ordered=False)
    parts = rows.partition_by("measure", "confidence", "sample", as_dict=True, include_key=False)
    for (measure, confidence, sample), part in sorted(parts.items(), key=lambda item: item[0]):
        days = np.flatnonzero(work.calendar.is_in(part["date"].unique().implode()))
        names = built_in_names(measure, variants) + [sample] * (sample != SHARED)
        cells = [pl.Series("model", names), work.calendar[days]]
        terms = Terms(*to_arrays(part, cells, Terms._fields))
        cases.setdefault((measure, confidence), {})[sample] = Sample(names, days, terms)
    return cases


def _trial(models: Models, returns: Floats, market: Floats, referee: Referee) -> Trial:
    lineup, volatility = models.lineup(referee.var), models.figures["volatility"]
    return Trial(lineup, returns, market, referee, volatility, models.levels.to_list())


def _rows(trial: Callable[[], Trial], dates: pl.Series) -> Rows:
    frames = [
        _frame(sample, name, dates).with_columns(measure=pl.lit(measure), confidence=confidence)
        for (measure, confidence), samples in trial().cases().items()
        for name, sample in samples.items()
    ]
    return pl.concat(frames) if frames else pl.DataFrame()


def _frame(sample: Sample, name: str, dates: pl.Series) -> pl.DataFrame:
    always = np.array([name in (SHARED, model) or model == RECOMMENDED for model in sample.models])
    rows = to_frame(
        [pl.Series("model", sample.models), dates[sample.days]],
        sample.terms._asdict(),
        always[:, None] | ~np.isnan(sample.terms.score),
    )
    counts = pl.col("institutions", "events", "violations").fill_nan(None).cast(pl.Int32)
    return rows.with_columns(counts, pl.col("model").cast(pl.String), sample=pl.lit(name))
