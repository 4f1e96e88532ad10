"""The study `quantile_covar`."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from assets.engine.days import Days
from assets.engine.step import Result, Rows, daily_asset
from assets.engine.work import Work
from assets.market import log_returns, market_index, market_returns, own_index, prices
from assets.project import Project
from assets.reasons import with_reasons
from assets.states import state_variables
from assets.studies.quantile_covar.settings import QuantileCovarSettings
from srm_core.numerics.arrays import Bools
from srm_core.numerics.seeds import generator
from srm_core.quantile_covar import model
from srm_core.quantile_covar.daily import Panels
from warehouse.errors import UserError
from warehouse.frames import to_frame
from warehouse.studies.quantile_covar import tables as tables

_INTERCEPT, _BETA = "(intercept)", "(institution)"
_MODEL_KEYS = "confidence", "horizon", "window", "min_observations", "use_states", "ignored_states"


@dataclass(frozen=True)
class _Panels:
    """What the regressions read, with its labels."""

    arrays: Panels
    calendar: pl.Series
    institutions: pl.Series
    quoted_yet: Bools
    state_names: list[str]
    options: QuantileCovarSettings


def _keys(*more: str) -> list[str]:
    return [f"quantile_covar.{key}" for key in (*_MODEL_KEYS, "frozen_days", *more)]


def _refuses_bad_states(project: Project) -> None:
    given = set(project.inputs.frames["state_variables"]["variable"].unique())
    source = project.inputs.source("state_variables")
    if unknown := sorted(set(project.settings.of(QuantileCovarSettings).ignored_states) - given):
        raise UserError(
            f"srm.toml, [quantile_covar] ignored_states: {source} has no {unknown[0]}. "
            f"It has: {', '.join(sorted(given)) or 'nothing'}."
        )
    if taken := sorted(given & {_INTERCEPT, _BETA}):
        raise UserError(f"{source}: the study quantile_covar uses the name {taken[0]}. Rename it.")


def _lacks_resamples(project: Project) -> str | None:
    _refuses_bad_states(project)
    return None if project.settings.of(QuantileCovarSettings).resamples else "resamples is 0"


def _bootstrap_days(project: Project) -> Bools:
    firsts = project.settings.of(QuantileCovarSettings).bootstrap.first_days(
        project.calendar.to_numpy()
    )
    chosen: Bools = firsts == np.arange(len(firsts))
    return chosen


@daily_asset(
    tables.QUANTILE_COVAR,
    also=[tables.QUANTILE_COVAR_COEFFICIENTS],
    history=[prices, market_index],
    inputs=["state_variables"],
    settings=_keys("refit"),
    skip_reason=_refuses_bad_states,
    chunk=256,
)
def quantile_covar(days: Days, work: Work) -> Result:
    return partial(_forecast, work.once(_panels), days)


@daily_asset(
    tables.QUANTILE_COVAR_INTERVALS,
    history=[prices, market_index],
    inputs=["state_variables"],
    settings=[*_keys("resamples", "interval"), "simulation.seed"],
    days=_bootstrap_days,
    skip_reason=_lacks_resamples,
    version=2,
    chunk=1,
)
def quantile_covar_intervals(days: Days, work: Work) -> Result:
    return partial(_intervals, work.once(_panels), days, work.settings.simulation.seed)


def _panels(work: Work) -> _Panels:
    options = work.settings.of(QuantileCovarSettings)
    given = state_variables(work) if options.use_states else {}
    names = [name for name in given if name not in options.ignored_states]
    arrays = Panels(
        calendar=work.calendar.to_numpy(),
        returns=log_returns(work),
        market=market_returns(work),
        states=np.reshape([given[name] for name in names], (len(names), len(work.calendar))).T,
        listed=~np.isnan(own_index(work).weight),
        options=options.build(),
    )
    quoted_yet = np.logical_or.accumulate(work.market.price > 0, axis=0)
    return _Panels(arrays, work.calendar, work.institutions, quoted_yet, names, options)


def _forecast(panels: _Panels, days: Days) -> Rows:
    found, names = panels.arrays.forecast(days.rows), panels.institutions
    coefficients = [
        (panels.calendar[row], names[i], *term, observations)
        for row, i, fit, observations in found.regressions
        if row >= days.rows[0] and panels.arrays.listed[row, i]
        for term in _terms(panels, fit, row)
    ]
    axis = pl.DataFrame({"date": days.dates, "fitted_on": panels.calendar[found.fitted]})
    columns = dict(zip(model.MEASURES, found.values, strict=True)) | {"status": found.status}
    rows = to_frame([axis, names], columns, panels.quoted_yet[days.rows])
    return {
        tables.QUANTILE_COVAR: with_reasons(rows).with_columns(
            confidence=panels.options.confidence
        ),
        tables.QUANTILE_COVAR_COEFFICIENTS: pl.DataFrame(
            coefficients, tables.QUANTILE_COVAR_COEFFICIENTS.names, orient="row"
        ),
    }


def _terms(panels: _Panels, fit: model.Coefficients, day: int) -> list[tuple[str, str, float]]:
    """Equation, term and coefficient, without the state variables that begin after `day`."""
    terms = [_INTERCEPT, *panels.state_names, _BETA]
    begun = ~np.isnan([0, *panels.arrays.states[day], 0])
    return [
        (equation, terms[j], float(value))
        for equation, values in fit._asdict().items()
        for j, value in enumerate(values)
        if begun[j]
    ]


def _intervals(panels: _Panels, days: Days, seed: int) -> Rows:
    options, names, arrays = panels.options, panels.institutions, panels.arrays
    values = np.full((3, len(days.rows), len(names), len(model.MEASURES)), np.nan)
    for row, i in np.argwhere(arrays.listed[days.rows] & ~arrays.frozen(days.rows)).tolist():
        data, states = arrays.observe(i, days.rows[row]), arrays.states[days.rows[row]]
        if (fit := arrays.fit(data)[1]) is not None:
            random = generator(seed, "quantile_covar", str(days.dates[row]), names[i])
            draws = model.bootstrap(data, fit, 1 - options.confidence, options.resamples, random)
            values[0, row, i] = fit.forecast(states)
            values[1:, row, i] = model.percentile_interval(draws.forecast(states), options.interval)
    shape = [days.dates, names, pl.Series("measure", model.MEASURES)]
    rows = to_frame(shape, dict(zip(("estimate", "lower", "upper"), values, strict=True)))
    return rows.with_columns(coverage=options.interval)
