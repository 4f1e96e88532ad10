"""MES over many days, by simulation."""

from functools import partial

import numpy as np
import polars as pl

from assets.engine.days import Days, every_day, month_ends
from assets.engine.step import Result, Rows, daily_asset
from assets.engine.work import Work
from assets.market import market_index, prices
from assets.project import Project
from assets.studies.dynamic.sample import FIT_KEYS, Sample, keys, labelled, looks_ahead
from assets.studies.dynamic.settings import DynamicSettings
from srm_core.dynamic.bootstrap import Simulation, simulate
from srm_core.dynamic.capital import path_generator
from srm_core.numerics.arrays import Bools, Ints
from srm_core.status import Status, first_reason
from warehouse.frames import to_frame
from warehouse.studies.dynamic.tables import DYNAMIC_MULTI_PERIOD

_PATH_KEYS = keys(
    "horizons", "thresholds", "crash_horizon", "crash_threshold", "paths", "precision", "max_gain"
)


def simulated_days(project: Project) -> Bools:
    settings, calendar = project.settings.of(DynamicSettings), project.calendar
    chosen = every_day(project) if settings.simulate == "daily" else month_ends(project)
    for day in settings.simulation_dates:
        if len(calendar) and calendar[0] <= day <= calendar[-1]:
            chosen[calendar.search_sorted(day, "right") - 1] = True
    return chosen


@daily_asset(
    DYNAMIC_MULTI_PERIOD,
    history=[prices, market_index],
    settings=[*FIT_KEYS, *_PATH_KEYS, "simulation.seed"],
    looks_ahead=looks_ahead,
    days=simulated_days,
    version=2,
    chunk=24,
)
def dynamic_multi_period(days: Days, work: Work) -> Result:
    return partial(_rows, Sample.load(days, work), work.settings.simulation.seed)


def _rows(sample: Sample, seed: int) -> Rows:
    settings, frames = sample.settings, []
    for spell in sample.spells():
        for row, status in zip(spell.rows.tolist(), spell.reasons, strict=True):
            day = sample.calendar[row]
            for horizon, threshold in settings.scenarios:
                random = path_generator(seed, day, horizon)
                limits = settings.paths, settings.max_gain, settings.precision
                found = simulate(
                    spell.model, random, row - spell.start, horizon, threshold, *limits
                )
                frame = _frame(found, status, sample.institutions, sample.listed(row))
                frames.append(frame.with_columns(date=day, horizon=horizon, threshold=threshold))
    return labelled(pl.concat(frames), settings)


def _frame(found: Simulation, status: Ints, names: pl.Series, listed: Bools) -> pl.DataFrame:
    result, valid = found.result, status == Status.OK
    values = {
        "mes": np.where(valid, result.mes, np.nan),
        "standard_error": np.where(valid, result.standard_error, np.nan),
        "pos": np.array(result.pos),
        "crash_paths": np.array(result.crash_paths),
        "capped_paths": np.where(valid, result.capped_paths, 0),
        "status": first_reason(status, found.status),
        "effective_paths": np.array(found.effective_paths),
    }
    return to_frame([names], values, listed)
