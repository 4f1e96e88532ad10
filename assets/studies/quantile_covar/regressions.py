"""The study `quantile_covar`."""

from functools import partial

import numpy as np

from assets.engine.days import Days
from assets.engine.step import Result, daily_asset
from assets.engine.work import Work
from assets.market import market_index, prices, universe
from assets.project import Project
from assets.states import state_variables
from assets.studies.quantile_covar.settings import QuantileCovarSettings
from srm_core.numerics.arrays import Bools
from srm_core.quantile_covar.daily import BETA, INTERCEPT, Regressions
from srm_core.volatility.schedule import Refit
from warehouse.errors import UserError
from warehouse.studies.quantile_covar import tables

_MODEL_KEYS = "confidence", "horizon", "window", "min_observations", "use_states", "ignored_states"


def _keys(*more: str) -> list[str]:
    return [f"quantile_covar.{key}" for key in (*_MODEL_KEYS, "frozen_days", *more)]


def _refuse_bad_states(project: Project) -> None:
    given = set(project.inputs.frames["state_variables"]["variable"].unique())
    source = project.inputs.source("state_variables")
    if unknown := sorted(set(project.settings.of(QuantileCovarSettings).ignored_states) - given):
        raise UserError(
            f"srm.toml, [quantile_covar] ignored_states: {source} has no {unknown[0]}. "
            f"It has: {', '.join(sorted(given)) or 'nothing'}."
        )
    if taken := sorted(given & {INTERCEPT, BETA}):
        raise UserError(f"{source}: the study quantile_covar uses the name {taken[0]}. Rename it.")


def _skip_without_resamples(project: Project) -> str | None:
    _refuse_bad_states(project)
    return None if project.settings.of(QuantileCovarSettings).resamples else "resamples is 0"


def _looks_ahead(project: Project) -> bool:
    return project.settings.of(QuantileCovarSettings).refit == Refit.FULL_SAMPLE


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
    skip_reason=_refuse_bad_states,
    looks_ahead=_looks_ahead,
    chunk=256,
)
def quantile_covar(days: Days, work: Work) -> Result:
    return partial(work.once(_regressions).results, days.rows)


@daily_asset(
    tables.QUANTILE_COVAR_INTERVALS,
    history=[prices, market_index],
    inputs=["state_variables"],
    settings=[*_keys("resamples", "interval"), "simulation.seed"],
    days=_bootstrap_days,
    skip_reason=_skip_without_resamples,
    version=2,
    chunk=1,
)
def quantile_covar_intervals(days: Days, work: Work) -> Result:
    own, seed = work.settings.of(QuantileCovarSettings), work.settings.simulation.seed
    return partial(work.once(_regressions).intervals, days.rows, own.resamples, own.interval, seed)


def _regressions(work: Work) -> Regressions:
    options = work.settings.of(QuantileCovarSettings)
    given = state_variables(work) if options.use_states else {}
    names = [name for name in given if name not in options.ignored_states]
    states = np.reshape([given[name] for name in names], (len(names), len(work.calendar))).T
    return Regressions(universe(work), names, states, options.build())
