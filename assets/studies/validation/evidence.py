"""Verdicts on every model: at each month end, over all history, by episode and by institution."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from assets.engine.days import Days, month_ends
from assets.engine.step import Result, Rows, daily_asset, whole_asset
from assets.engine.work import Work
from assets.market import modelled_returns
from assets.models.user_forecasts import forecast_notes
from assets.studies.crash.evidence import crash_scores
from assets.studies.validation.crises import foresight
from assets.studies.validation.reactive import confidences, keys
from assets.studies.validation.scores import daily_scores, read_backtest, read_scores
from assets.studies.validation.settings import ValidationSettings
from srm_core.crash.evidence import SMALLEST_FALLS
from srm_core.outcomes import backtests
from srm_core.status import Status
from srm_core.validation.backtest import Backtest, ScoresByCase, verdicts
from srm_core.validation.evidence import FEWEST_EXPECTED_VIOLATIONS, EvidenceOptions
from warehouse.frames import table_rows, to_arrays
from warehouse.studies.crash.tables import CRASH_SCORES
from warehouse.studies.validation import tables

_KEYS = ["simulation.seed", *keys("significance", "min_tail_days", "replicates")]


@daily_asset(
    tables.SCORE_HISTORY, history=[daily_scores], settings=_KEYS, days=month_ends, chunk=32
)
def score_history(days: Days, work: Work) -> Result:
    windows = [({"date": day}, 0, int(row)) for day, row in zip(days.dates, days.rows, strict=True)]
    return partial(_by_window, work.once(read_scores), windows, _options(work))


@whole_asset(
    tables.MODEL_SCORES,
    also=[tables.EPISODE_SCORES, tables.REFEREE_TESTS, tables.FORECAST_NOTES],
    deps=[daily_scores, foresight],
    find_optional=lambda project: [crash_scores] if "crash" in project.settings.studies else [],
    settings=_KEYS,
)
def model_scores(work: Work) -> Rows:
    scores, options, calendar = read_scores(work), _options(work), work.calendar
    episodes = [
        ({"episode": name}, calendar.search_sorted(eve) + 1, calendar.search_sorted(last))
        for name, eve, last, _ in work.read(tables.VALIDATION_EPISODES).iter_rows()
    ]
    notes = forecast_notes(
        work, {(name, *case) for case, found in scores.items() for name in found}
    )
    overall = [*verdicts(scores, options), *_lrmes_scores(work, options)]
    without_calibration = replace(options, calibration=False)
    return {
        tables.MODEL_SCORES: table_rows(tables.MODEL_SCORES, overall),
        tables.EPISODE_SCORES: _by_window(scores, episodes, without_calibration),
        tables.REFEREE_TESTS: table_rows(tables.REFEREE_TESTS, _referee_tests(work)),
        tables.FORECAST_NOTES: table_rows(tables.FORECAST_NOTES, notes),
    }


# It depends on month ends alone, so that an ordinary night does not redo it.
@whole_asset(tables.BANK_SCORES, deps=[score_history])
def bank_scores(work: Work) -> Result:
    ends = work.read(tables.SCORE_HISTORY, columns=["date"])["date"]
    if ends.is_empty():
        return pl.DataFrame()
    rows = np.arange(1, work.calendar.search_sorted(ends[-1]) + 1)
    backtest = read_backtest(Days(work.calendar[rows], rows), work, variants=False)
    return partial(_by_bank, backtest, work.institutions, ends[-1], _options(work))


def _options(work: Work) -> EvidenceOptions:
    return work.settings.of(ValidationSettings).evidence_options(work.settings.simulation.seed)


def _by_window(
    scores: ScoresByCase,
    windows: Iterable[tuple[dict[str, Any], int, int]],
    options: EvidenceOptions,
) -> pl.DataFrame:
    """The evidence from each window's first to its last row, beside the columns that label it."""
    rows = []
    for label, first, last in windows:
        within = {
            case: {name: sample.within(first, last) for name, sample in samples.items()}
            for case, samples in scores.items()
        }
        rows += [label | row for row in verdicts(within, options)]
    return pl.DataFrame(rows, infer_schema_length=None)


def _lrmes_scores(work: Work, options: EvidenceOptions) -> list[dict[str, Any]]:
    """The latest evidence of the study `crash` at six months, in the columns of `model_scores`."""
    if crash_scores not in work.upstream:
        return []
    rows = work.read(CRASH_SCORES).filter(date=pl.col("date").max(), horizon=max(SMALLEST_FALLS))
    return rows.with_columns(
        measure=pl.lit("lrmes"),
        days="windows",
        event_days="falls",
        events="bank_days",
        calibrated=pl.col("p_value") >= options.significance,
    ).to_dicts()


def _by_bank(
    backtest: Callable[[], Backtest], names: pl.Series, until: date, options: EvidenceOptions
) -> Rows:
    everyone = backtest()
    rows = [
        {"institution": name, "evidence_date": until} | row
        for column, name in enumerate(names)
        for row in verdicts(everyone.of_institution(column).scores(), options)
    ]
    return pl.DataFrame(rows, infer_schema_length=None)


def _referee_tests(work: Work) -> Iterator[dict[str, Any]]:
    levels, market = confidences(work), modelled_returns(work)[1][1:]
    [forecasts] = to_arrays(work.read(tables.REFEREE), [levels, work.calendar], ["var"])
    for confidence, var in zip(levels, forecasts[:, :-1], strict=True):
        hits, p = (market <= var)[~np.isnan(market + var)], 1 - confidence
        if len(hits):
            enough = len(hits) * p >= FEWEST_EXPECTED_VIOLATIONS
            yield {
                "confidence": confidence,
                "days": len(hits),
                "violations": int(hits.sum()),
                "violation_ratio": backtests.violation_ratio(hits, p),
                "p_value": backtests.kupiec(hits, p).p_value if enough else np.nan,
                "independence_p": backtests.independence(hits).p_value if enough else np.nan,
                "status": (Status.OK if enough else Status.FEW_EVENTS).name.lower(),
            }
