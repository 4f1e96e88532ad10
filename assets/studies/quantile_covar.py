"""The study `quantile_covar`."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from assets.engine.days import Days
from assets.engine.step import Result, Rows, daily_asset
from assets.engine.work import Work
from assets.market import market_index, market_returns, prices
from assets.project import Project
from assets.reasons import with_reasons
from assets.settings.quantile_covar import QuantileCovarSettings
from assets.states import state_variables
from srm_core.market.returns import frozen_prices
from srm_core.numerics.arrays import Bools, Floats, Ints
from srm_core.numerics.seeds import generator
from srm_core.quantile_covar import model
from srm_core.status import Status
from warehouse.errors import UserError
from warehouse.frames import to_frame
from warehouse.tables import quantile_covar as tables
from warehouse.tables.market import CONSTITUENTS, PRICES

_INTERCEPT, _BETA = "(intercept)", "(institution)"
_MODEL_KEYS = "confidence", "horizon", "window", "min_observations", "use_states", "ignored_states"


@dataclass(frozen=True)
class _Panels:
    """Everything that the regressions read, on every trading day."""

    calendar: pl.Series
    institutions: pl.Series
    returns: Floats
    market: Floats
    listed: Bools
    frozen: Bools
    quoted_yet: Bools
    state_names: list[str]
    states: Floats
    options: QuantileCovarSettings

    def observe(self, column: int, day: int) -> model.Observations:
        options, series = self.options, (self.returns[:, column], self.market, self.states)
        return model.observe(
            *series, day, options.window, options.horizon, options.min_observations
        )

    def fit(self, data: model.Observations) -> tuple[Status, model.Coefficients | None]:
        return model.fit_covar(data, 1 - self.options.confidence, self.options.min_observations)


def _keys(*more: str) -> list[str]:
    return [f"quantile_covar.{key}" for key in (*_MODEL_KEYS, "frozen_days", *more)]


def _refuses_bad_states(project: Project) -> None:
    given = set(project.inputs.frames["state_variables"]["variable"].unique())
    source = project.inputs.source("state_variables")
    if unknown := sorted(set(project.settings.quantile_covar.ignored_states) - given):
        raise UserError(
            f"srm.toml, [quantile_covar] ignored_states: {source} has no {unknown[0]}. "
            f"It has: {', '.join(sorted(given)) or 'nothing'}."
        )
    if taken := sorted(given & {_INTERCEPT, _BETA}):
        raise UserError(f"{source}: the study quantile_covar uses the name {taken[0]}. Rename it.")


def _lacks_resamples(project: Project) -> str | None:
    _refuses_bad_states(project)
    return None if project.settings.quantile_covar.resamples else "resamples is 0"


def _bootstrap_days(project: Project) -> Bools:
    firsts = project.settings.quantile_covar.bootstrap.first_days(project.calendar.to_numpy())
    chosen: Bools = firsts == np.arange(len(firsts))
    return chosen


@daily_asset(
    tables.QUANTILE_COVAR,
    also=[tables.QUANTILE_COVAR_COEFFICIENTS],
    history=[prices, market_index],
    inputs=["state_variables"],
    settings=_keys("refit"),
    lacks=_refuses_bad_states,
    chunk=256,
)
def quantile_covar(days: Days, work: Work) -> Result:
    refits = work.settings.quantile_covar.refit.first_days(work.calendar.to_numpy())
    return partial(_forecast, work.once(_panels), days, refits[days.rows])


@daily_asset(
    tables.QUANTILE_COVAR_INTERVALS,
    history=[prices, market_index],
    inputs=["state_variables"],
    settings=[*_keys("resamples", "interval"), "simulation.seed"],
    days=_bootstrap_days,
    lacks=_lacks_resamples,
    version=2,
    chunk=1,
)
def quantile_covar_intervals(days: Days, work: Work) -> Result:
    return partial(_intervals, work.once(_panels), days, work.settings.simulation.seed)


def _panels(work: Work) -> _Panels:
    options = work.settings.quantile_covar
    given = state_variables(work) if options.use_states else {}
    names = [name for name in given if name not in options.ignored_states]
    return _Panels(
        calendar=work.calendar,
        institutions=work.institutions,
        returns=work.panel(PRICES, "log_return"),
        market=market_returns(work),
        listed=~np.isnan(work.panel(CONSTITUENTS, "weight")),
        frozen=frozen_prices(work.panel(PRICES, "log_return"), options.frozen_days),
        quoted_yet=np.logical_or.accumulate(work.market.price > 0, axis=0),
        state_names=names,
        states=np.reshape([given[name] for name in names], (len(names), len(work.calendar))).T,
        options=options,
    )


def _forecast(panels: _Panels, days: Days, refits: Ints) -> Rows:
    listed, names = panels.listed[days.rows], panels.institutions
    status = np.full(listed.shape, Status.LEFT_MARKET)
    values = np.full((len(model.MEASURES), *listed.shape), np.nan)
    coefficients = []
    for refit in np.unique(refits).tolist():
        for i, name in enumerate(names):
            if not (served := (refits == refit) & listed[:, i]).any():
                continue
            data = panels.observe(i, refit)
            status[served, i], fit = panels.fit(data)
            if fit is None:
                continue
            values[:, served, i] = fit.forecast(panels.states[days.rows[served]])
            if refit >= days.rows[0] and panels.listed[refit, i]:
                key = panels.calendar[refit], name
                coefficients += [(*key, *row, len(data.own)) for row in _terms(panels, fit, refit)]
    frozen = listed & panels.frozen[days.rows]
    status[frozen], values[:, frozen] = Status.FROZEN_PRICE, np.nan
    axis = pl.DataFrame({"date": days.dates, "fitted_on": panels.calendar[refits]})
    columns = dict(zip(model.MEASURES, values, strict=True))
    rows = to_frame([axis, names], {**columns, "status": status}, panels.quoted_yet[days.rows])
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
    terms, begun = [_INTERCEPT, *panels.state_names, _BETA], ~np.isnan([0, *panels.states[day], 0])
    return [
        (equation, terms[j], float(value))
        for equation, values in fit._asdict().items()
        for j, value in enumerate(values)
        if begun[j]
    ]


def _intervals(panels: _Panels, days: Days, seed: int) -> Rows:
    options, names = panels.options, panels.institutions
    values = np.full((3, len(days.rows), len(names), len(model.MEASURES)), np.nan)
    for row, i in np.argwhere((panels.listed & ~panels.frozen)[days.rows]).tolist():
        data, states = panels.observe(i, days.rows[row]), panels.states[days.rows[row]]
        if (fit := panels.fit(data)[1]) is not None:
            random = generator(seed, "quantile_covar", str(days.dates[row]), names[i])
            draws = model.bootstrap(data, fit, 1 - options.confidence, options.resamples, random)
            values[0, row, i] = fit.forecast(states)
            values[1:, row, i] = model.percentile_interval(draws.forecast(states), options.interval)
    shape = [days.dates, names, pl.Series("measure", model.MEASURES)]
    rows = to_frame(shape, dict(zip(("estimate", "lower", "upper"), values, strict=True)))
    return rows.with_columns(coverage=options.interval)
