"""Liabilities, risk-weighted assets and state variables, as known on each trading day."""

from dataclasses import replace

import numpy as np

from srm_core.dynamic.capital import SriskOptions
from srm_core.judging import rules
from srm_core.judging.delivery import Finding
from srm_core.market.dated import Dated
from srm_core.market.universe import Universe
from srm_core.notebook.given_frame import GivenFrame
from srm_core.notebook.judging import warn_of
from srm_core.notebook.reading import read, warn
from srm_core.notebook.universe import GivenUniverse
from srm_core.numerics.arrays import Floats, Ints


def published(
    universe: GivenUniverse, rows: Ints, frame: object, name: str, options: SriskOptions
) -> Floats:
    """(2, days, institutions): the amounts `name` that are known, and their dates as numbers."""
    if frame is None:
        return np.full((2, len(rows), len(universe.names)), np.nan)
    if name == "liabilities" and not universe.weighted:
        raise ValueError("SRISK needs market caps. Pass market_caps or shares to analyse.")
    given = read(GivenFrame(frame, name), name).refuse_negative()
    reports, fault = given.among(universe.names), given.mismatch(universe.names)
    if name == "separate_accounts":  # Most institutions have none, and 0 is a true figure.
        fault = None if len(reports.value) else fault
    else:
        reports = reports.positive()
    if not len(reports.value):
        raise ValueError(fault or f"{name}: there is no value above 0.")
    if fault:
        warn(fault)
    warn_of(findings_on(universe, name, reports))
    ages = options.publication_lag, options.max_liabilities_age
    return reports.known(universe.calendar[rows], len(universe.names), *ages)


def findings_on(universe: GivenUniverse, name: str, reports: Dated) -> list[Finding]:
    given = replace(universe.delivery, reports={name: reports}, reports_in_base={name: reports})
    return list(rules.of_reports(given))


def state_variables(
    universe: Universe, frame: object, max_age: int | None = None
) -> tuple[list[str], Floats]:
    """Their names in order, and their last known values as (trading days, variables)."""
    calendar = universe.calendar
    if frame is None:
        return [], np.empty((len(calendar), 0))
    given = read(GivenFrame(frame, "states"), "states")
    names = sorted(given.labels)
    known, _ = given.among(names).known(calendar, len(names), 0, max_age)
    if np.isnan(known).all():
        raise ValueError(f"states: there is no value up to {calendar[-1]}, the last price.")
    return names, known
