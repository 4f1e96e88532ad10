"""Each day's scores, dated by the day of the outcome."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from assets import axes
from assets.engine.days import Days
from assets.engine.step import Result, Rows, daily_asset
from assets.engine.work import Work
from assets.returns import modelled_returns
from assets.studies.validation.models import ALL_MODELS, Models, built_in_models, read_models
from srm_core.numerics.arrays import Floats
from srm_core.validation.referee import Referee
from srm_core.validation.samples import (
    RECOMMENDED,
    SCORED,
    SHARED,
    Forecasts,
    Sample,
    Samples,
    score,
    takes_part,
)
from srm_core.validation.scores import Outcomes, Terms
from warehouse.frames import to_arrays, to_frame
from warehouse.tables.validation import DAILY_SCORES, REACTIVE_FORECASTS, REFEREE

Cases = dict[tuple[str, float], Samples]
"""By measure and confidence. A sample's days are rows of the calendar."""


class Trial(NamedTuple):
    """Some days' outcomes, with the forecasts of their eves."""

    dates: pl.Series
    models: Models
    returns: Floats
    market: Floats
    referee: Referee
    volatility: Floats
    """(confidences, days, institutions)."""

    @classmethod
    def load(cls, days: Days, work: Work, variants: bool = True) -> "Trial":
        """`days` must not include the first, which has no eve."""
        eves = Days(work.calendar[days.rows - 1], days.rows - 1)
        shape = [axes.confidences(work.settings), eves.dates]
        returns, market = work.once(modelled_returns)
        sigma = work.read(
            REACTIVE_FORECASTS, eves, ["date", "institution", "confidence", "volatility"]
        )
        return cls(
            days.dates,
            read_models(eves, work, [*SCORED, "market_var"], variants),
            returns[days.rows],
            market[days.rows],
            Referee(*work.arrays(REFEREE, eves, shape, Referee._fields)),
            to_arrays(sigma, [*shape, work.institutions], ["volatility"])[0],
        )

    def levels(self) -> Iterator[tuple[float, Forecasts, Outcomes]]:
        names, guests, values, market_var = self.models.arrays(SCORED)
        for c, confidence in enumerate(self.models.levels):
            by_measure = dict(zip(SCORED, values[c], strict=True))
            var = by_measure["var"][names.index(RECOMMENDED)]
            outcomes = Outcomes(
                self.returns,
                self.market,
                self.referee.at(c),
                1 - confidence,
                self.volatility[c],
                var,
            )
            yield confidence, Forecasts(names, guests, by_measure, market_var[c]), outcomes


@daily_asset(DAILY_SCORES, chunk=192, **ALL_MODELS)
def daily_scores(days: Days, work: Work) -> Result:
    later = days.rows > 0
    if not later.any():
        return pl.DataFrame()
    return partial(_rows, Trial.load(Days(days.dates.filter(later), days.rows[later]), work))


def read_cases(work: Work) -> Cases:
    """All of `daily_scores`, as the arrays that it was written from."""
    rows, order, cases = work.read(DAILY_SCORES), built_in_models(work), Cases()
    rows = rows.filter(pl.col("date").is_in(work.calendar.implode()))
    parts = rows.partition_by("measure", "confidence", "sample", as_dict=True)
    for (measure, confidence, sample), part in sorted(parts.items(), key=lambda item: item[0]):
        dates = part["date"].unique().sort()
        names = [name for name in order if takes_part(name, measure)] + [sample] * (
            sample != SHARED
        )
        terms = Terms(*to_arrays(part, [pl.Series("model", names), dates], Terms._fields))
        days = work.calendar.search_sorted(dates).to_numpy().astype(np.int64)
        cases.setdefault((measure, confidence), {})[sample] = Sample(names, days, terms)
    return cases


def _rows(trial: Trial) -> Rows:
    frames = [
        _frame(sample, name, trial.dates).with_columns(
            measure=pl.lit(measure), confidence=confidence
        )
        for confidence, forecasts, outcomes in trial.levels()
        for measure in SCORED
        for name, sample in score(measure, forecasts, outcomes).items()
    ]
    return pl.concat(frames).sort("date", maintain_order=True) if frames else pl.DataFrame()


def _frame(sample: Sample, name: str, dates: pl.Series) -> pl.DataFrame:
    always = np.array([name in (SHARED, model) or model == RECOMMENDED for model in sample.models])
    rows = to_frame(
        [pl.Series("model", sample.models), dates[sample.days]],
        sample.terms._asdict(),
        always[:, None] | ~np.isnan(sample.terms.score),
    )
    counts = pl.col("institutions", "events", "violations").fill_nan(None).cast(pl.Int32)
    return rows.with_columns(counts, pl.col("model").cast(pl.String), sample=pl.lit(name))
