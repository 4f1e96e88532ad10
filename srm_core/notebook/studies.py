"""SRISK and quantile CoVaR, as the tables of their studies."""

from dataclasses import replace
from functools import partial

import numpy as np

from srm_core.dynamic.bootstrap import simulate
from srm_core.dynamic.capital import (
    METHODS,
    SriskOptions,
    lrmes_by_method,
    path_generator,
    srisk_columns,
)
from srm_core.dynamic.daily import measure_days
from srm_core.dynamic.schedule import Refit, Spell, spells
from srm_core.dynamic.srisk import APPROXIMATION_THRESHOLD
from srm_core.labelled import Array, Labelled, Nullable, reasons
from srm_core.market.cleaning import PLAUSIBLE_LEVERAGE
from srm_core.market.dated import Dated
from srm_core.market.universe import Universe
from srm_core.notebook.frames import Frame
from srm_core.notebook.given_frame import GivenFrame, some
from srm_core.notebook.job import Job
from srm_core.notebook.reading import read, warn
from srm_core.notebook.running import by_month
from srm_core.numerics.arrays import Floats, Ints
from srm_core.quantile_covar.daily import Panels, QuantileCovarOptions
from srm_core.quantile_covar.model import MEASURES
from srm_core.status import Status, first_reason


def srisk(job: Job, rows: Ints, liabilities: object, options: SriskOptions, paths: bool) -> Frame:
    """The table `srisk`. Without `paths`, it lacks the method `simulated`."""
    universe = job.universe
    if not universe.weighted:
        raise ValueError("SRISK needs market caps. Pass market_caps or shares to analyse.")
    given = read(GivenFrame(liabilities, "liabilities"), "liabilities").refuse_negative()
    reports = given.among(universe.names).positive()
    fault = given.mismatch(universe.names)
    if not len(reports.value):
        raise ValueError(fault or "liabilities: there is no value above 0.")
    if fault:
        warn(fault)
    _warn_of_units(universe, reports)
    debt, reported = reports.known(
        universe.calendar[rows],
        len(universe.names),
        options.publication_lag,
        options.max_liabilities_age,
    )
    looks_ahead = options.fit.refit == Refit.FULL_SAMPLE
    task = partial(_lrmes, job, *universe.returns(), options, paths)
    chunks = [rows] if looks_ahead else by_month(rows, universe.calendar)
    parts = job.runner.run("SRISK", chunks, lambda chunk: partial(task, chunk))
    lrmes, status = (np.concatenate(part, axis=1) for part in zip(*parts, strict=True))
    listed = universe.listed[rows]
    amounts, status, buckets, _ = srisk_columns(
        np.where(listed, lrmes, np.nan),
        status,
        universe.market_cap[rows],
        debt,
        options.capital_ratio,
        job.buckets,
    )

    def by_day(values: Array) -> Array:
        return np.moveaxis(np.broadcast_to(values, lrmes.shape), 0, -1)

    columns = {
        **{name: by_day(values) for name, values in amounts.items()},
        "liabilities_date": by_day(reported.astype("datetime64[D]")),
        "bucket": Nullable(by_day(buckets)),
        "status": reasons(by_day(status)),
        "looks_ahead": np.array(looks_ahead),
    }
    used = np.array([paths or method != "simulated" for method in METHODS])
    axes = [*universe.axes(rows), {"method": METHODS}]
    return job.library.frame(Labelled(axes, columns, listed[..., None] & used))


def quantile_covar(job: Job, rows: Ints, states: object, options: QuantileCovarOptions) -> Frame:
    """The table `quantile_covar`."""
    universe, calendar = job.universe, job.universe.calendar
    known = np.empty((len(calendar), 0))
    if states is not None:
        given = read(GivenFrame(states, "states"), "states")
        known, _ = given.among(sorted(given.labels)).known(calendar, len(given.labels))
        if np.isnan(known).all():
            raise ValueError(f"states: there is no value up to {calendar[-1]}, the last price.")
    panels = Panels(calendar, *universe.returns(), known, universe.listed, options)
    parts = job.runner.run(
        "Quantile CoVaR", by_month(rows, calendar), lambda chunk: partial(panels.forecast, chunk)
    )
    values = np.concatenate([part.values for part in parts], axis=1)
    columns = {
        "confidence": np.array(options.confidence),
        **dict(zip(MEASURES, values, strict=True)),
        "fitted_on": calendar[np.concatenate([part.fitted for part in parts]), None],
        "status": reasons(np.concatenate([part.status for part in parts])),
    }
    return job.library.frame(Labelled(universe.axes(rows), columns, universe.quoted_yet[rows]))


def _warn_of_units(universe: Universe, reports: Dated) -> None:
    rows = np.searchsorted(universe.calendar, reports.date, "right") - 1
    caps = universe.market_cap[np.maximum(rows, 0), reports.column]
    leverage, columns = reports.value[caps > 0] / caps[caps > 0], reports.column[caps > 0]
    typical = {universe.names[c]: np.median(leverage[columns == c]) for c in np.unique(columns)}
    low, high = PLAUSIBLE_LEVERAGE
    if odd := [name for name, ratio in typical.items() if not low <= ratio <= high]:
        warn(
            f"liabilities: those of {some(odd)} seem to be in another unit than the market caps. "
            f"For {odd[0]!r} they are typically {typical[odd[0]]:.3g} times as large."
        )


def _lrmes(
    job: Job, returns: Floats, market: Floats, options: SriskOptions, paths: bool, rows: Ints
) -> tuple[Floats, Ints]:
    """LRMES and its status, each (methods, days, institutions)."""
    tail = replace(options.tail, threshold=APPROXIMATION_THRESHOLD, quantile=None)
    values, statuses = [], []
    for spell in spells(returns, market, job.universe.calendar, rows, options.fit):
        daily, evidence = measure_days(spell.model, spell.rows - spell.start, tail)
        fitted = spell.reasons
        crash, outcome = np.full(fitted.shape, np.nan), np.full(fitted.shape, Status.NO_EVENT)
        for day in range(len(fitted) * paths):
            crash[day], outcome[day] = _crash(job, spell, int(spell.rows[day]), options)
        lrmes = lrmes_by_method(crash, daily.mes, daily.beta, options.crash_threshold)
        values.append(np.where(fitted == Status.OK, lrmes, np.nan))
        statuses.append(first_reason(fitted, np.array([outcome, evidence.status, fitted])))
    return np.concatenate(values, axis=1), np.concatenate(statuses, axis=1)


def _crash(job: Job, spell: Spell, row: int, options: SriskOptions) -> tuple[Floats, Ints]:
    horizon, threshold = options.crash_horizon, options.crash_threshold
    random = path_generator(job.simulation.seed, job.universe.calendar[row].item(), horizon)
    limits = options.paths, options.max_gain, options.precision
    found = simulate(spell.model, random, row - spell.start, horizon, threshold, *limits)
    return found.result.mes, found.status
