"""Each day's scores, dated by the day of the outcome."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from assets.engine.days import Days
from assets.engine.step import Result, Rows, daily_asset
from assets.engine.work import Work
from assets.market import modelled_returns
from assets.studies.validation.models import ALL_MODELS, core_names, read_models
from assets.studies.validation.reactive import confidences
from srm_core.labelled import Axis, Labelled, Nullable
from srm_core.models.built_in import RECOMMENDED
from srm_core.validation.backtest import Backtest, ScoresByCase
from srm_core.validation.compared import SCORED, ComparedModels
from srm_core.validation.referee import Referee
from srm_core.validation.samples import SHARED, SampleScores
from srm_core.validation.scores import Terms
from warehouse.frames import to_arrays
from warehouse.studies.validation.tables import DAILY_SCORES, REACTIVE_FORECASTS, REFEREE


@daily_asset(DAILY_SCORES, chunk=384, **ALL_MODELS)
def daily_scores(days: Days, work: Work) -> Result:
    later = days.rows > 0
    if not later.any():
        return pl.DataFrame()
    dates = days.dates.filter(later)
    return partial(_rows, read_backtest(Days(dates, days.rows[later]), work), dates)


def read_backtest(days: Days, work: Work, variants: bool = True) -> Callable[[], Backtest]:
    """What a worker calls for the backtest of these days, of which each must have an eve."""
    eves = Days(work.calendar[days.rows - 1], days.rows - 1)
    levels = confidences(work)
    shape = [levels, eves.dates]
    returns, market = modelled_returns(work)
    [volatility] = work.arrays(
        REACTIVE_FORECASTS, eves, [*shape, work.institutions], ["volatility"]
    )
    return partial(
        _backtest,
        read_models(eves, work, [*SCORED, "market_var"], variants),
        returns[days.rows],
        market[days.rows],
        Referee(*work.arrays(REFEREE, eves, shape, Referee._fields)),
        volatility,
        levels.to_list(),
    )


def read_scores(work: Work) -> ScoresByCase:
    """All of `daily_scores`, as the arrays that it was written from, on rows of the calendar."""
    scores = ScoresByCase()
    rows = work.read(DAILY_SCORES, ordered=False)
    parts = rows.partition_by("measure", "confidence", "sample", as_dict=True, include_key=False)
    for (measure, confidence, sample), part in sorted(parts.items(), key=lambda item: item[0]):
        days = np.flatnonzero(work.calendar.is_in(part["date"].unique().implode()))
        names = core_names(measure, work)
        if sample != SHARED:
            names.append(sample)
        cells = [pl.Series("model", names), work.calendar[days]]
        terms = Terms(*to_arrays(part, cells, Terms._fields))
        scores.setdefault((measure, confidence), {})[sample] = SampleScores(names, days, terms)
    return scores


def _backtest(models: Callable[[], ComparedModels], *rest: Any) -> Backtest:
    return Backtest(models(), *rest)


def _rows(backtest: Callable[[], Backtest], dates: pl.Series) -> Rows:
    return [
        _labelled(sample, name, dates).at(measure=measure, confidence=confidence, sample=name)
        for (measure, confidence), samples in backtest().scores().items()
        for name, sample in samples.items()
    ]


def _labelled(sample: SampleScores, name: str, dates: pl.Series) -> Labelled:
    """In an added model's sample, its rivals but `recommended` keep only their scored days."""
    always = np.array([name in (SHARED, model) or model == RECOMMENDED for model in sample.models])
    axes: list[Axis] = [{"model": sample.models}, {"date": dates.to_numpy()[sample.days]}]
    terms = sample.terms._asdict()
    counts = {count: Nullable(terms[count]) for count in ("institutions", "events", "violations")}
    return Labelled(axes, terms | counts, always[:, None] | ~np.isnan(sample.terms.score))
