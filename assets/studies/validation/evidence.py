"""Verdicts on every model: at each month end, over all history, by episode and by institution."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from assets import axes
from assets.engine.days import Days, month_ends
from assets.engine.step import Result, Rows, daily_asset, whole_asset
from assets.engine.work import Work
from assets.reasons import with_reasons
from assets.returns import modelled_returns
from assets.studies.validation.crises import foresight
from assets.studies.validation.reactive import keys
from assets.studies.validation.scores import Cases, Trial, daily_scores, read_cases
from assets.studies.validation.user_forecasts import forecast_notes
from srm_core.outcomes import backtests
from srm_core.status import Status
from srm_core.validation.evidence import FEWEST_EXPECTED_VIOLATIONS, Evidence, EvidenceOptions
from srm_core.validation.samples import SCORED, judge, score
from warehouse.frames import to_arrays
from warehouse.tables import validation as tables

_KEYS = ["simulation.seed", *keys("significance", "min_tail_days", "replicates")]
_OUTCOMES = {-1.0: "better", 0.0: "undecided", 1.0: "worse"}
Row = tuple[Any, ...]


@daily_asset(
    tables.SCORE_HISTORY, history=[daily_scores], settings=_KEYS, days=month_ends, chunk=32
)
def score_history(days: Days, work: Work) -> Result:
    windows = [(day, 0, int(row)) for day, row in zip(days.dates, days.rows, strict=True)]
    return partial(_by_window, work.once(read_cases), "date", windows, _options(work))


@whole_asset(
    tables.MODEL_SCORES,
    also=[tables.EPISODE_SCORES, tables.REFEREE_TESTS, tables.FORECAST_NOTES],
    deps=[daily_scores, foresight],
    settings=_KEYS,
)
def model_scores(work: Work) -> Rows:
    cases, options, calendar = read_cases(work), _options(work), work.calendar
    episodes = [
        (name, calendar.search_sorted(eve) + 1, calendar.search_sorted(last))
        for name, eve, last, _ in work.read(tables.VALIDATION_EPISODES).iter_rows()
    ]
    notes = forecast_notes(
        work.inputs.frames["forecasts"],
        calendar,
        work.institutions,
        axes.confidences(work.settings),
        work.once(modelled_returns)[0],
        {(name, *case) for case, samples in cases.items() for name in samples},
    )
    return {
        tables.MODEL_SCORES: _by_window(cases, "all", [("", 0, len(calendar))], options).drop(
            "all"
        ),
        tables.EPISODE_SCORES: _without_calibration(
            _by_window(cases, "episode", episodes, options)
        ),
        tables.REFEREE_TESTS: pl.DataFrame(list(_referee_tests(work))),
        tables.FORECAST_NOTES: pl.DataFrame(list(notes), tables.FORECAST_NOTES.names, orient="row"),
    }


# It depends on month ends alone, so that an ordinary night does not redo it.
@whole_asset(tables.BANK_SCORES, deps=[score_history])
def bank_scores(work: Work) -> Result:
    ends = work.read(tables.SCORE_HISTORY, columns=["date"])["date"]
    if ends.is_empty():
        return pl.DataFrame()
    rows = np.arange(1, work.calendar.search_sorted(ends[-1]) + 1)
    trial = Trial.load(Days(work.calendar[rows], rows), work, variants=False)
    return partial(_by_bank, trial, _options(work))


def _without_calibration(rows: pl.DataFrame) -> pl.DataFrame:
    """An episode is chosen for its losses, so within one even the true model would fail."""
    tests = ("statistic", "p_value", "calibrated", "independence_p")
    return rows.with_columns(
        pl.lit(None, rows[name].dtype).alias(name) for name in tests if len(rows)
    )


def _options(work: Work) -> EvidenceOptions:
    return work.settings.validation.evidence_options(work.settings.simulation.seed)


def _by_window(
    cases: Cases, key: str, windows: Iterable[tuple[Any, int, int]], options: EvidenceOptions
) -> pl.DataFrame:
    """The evidence from each window's first to its last row, with its label in the column `key`."""
    rows: list[Row] = []
    for label, first, last in windows:
        within = {
            case: {name: sample.within(first, last) for name, sample in samples.items()}
            for case, samples in cases.items()
        }
        rows += _verdicts(label, within, options)
    return _frame(rows, key, options)


def _by_bank(trial: Trial, options: EvidenceOptions) -> Rows:
    rows: list[Row] = []
    for confidence, forecasts, outcomes in trial.levels():
        for i, name in enumerate(trial.models.institutions):
            one = slice(i, i + 1)
            own = forecasts._replace(values={k: v[..., one] for k, v in forecasts.values.items()})
            given = outcomes._replace(
                returns=outcomes.returns[:, one],
                volatility=outcomes.volatility[:, one],
                var=outcomes.var[:, one],
            )
            rows += _verdicts(
                name, {(m, confidence): score(m, own, given) for m in SCORED}, options
            )
    frame = _frame(rows, "institution", options)
    return frame.with_columns(evidence_date=trial.dates[-1]) if rows else frame


def _verdicts(label: object, cases: Cases, options: EvidenceOptions) -> Iterator[Row]:
    for (measure, confidence), samples in cases.items():
        for model, (sample, found) in judge(samples, 1 - confidence, options).items():
            yield label, model, measure, confidence, sample, int(found.status), *found[1:]


def _frame(rows: list[Row], key: str, options: EvidenceOptions) -> pl.DataFrame:
    names = [key, "model", "measure", "confidence", "sample", *Evidence._fields]
    if not rows:
        return pl.DataFrame(schema=[key])
    frame = pl.DataFrame(rows, names, orient="row").fill_nan(None)
    return with_reasons(frame).with_columns(
        pl.col("violations").cast(pl.Int32),
        pl.col("lexicographic").replace_strict(_OUTCOMES, return_dtype=pl.String),
        calibrated=pl.col("p_value") >= options.significance,
        in_confidence_set=pl.col("confidence_set_p") >= options.significance,
    )


def _referee_tests(work: Work) -> Iterator[dict[str, Any]]:
    levels, market = axes.confidences(work.settings), work.once(modelled_returns)[1][1:]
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
