"""LRMES under every combination of volatility model, correlation model, window and method."""

from dataclasses import dataclass, replace
from datetime import date
from itertools import product
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from srm_core.dynamic.bootstrap import follow_crashes
from srm_core.dynamic.capital import METHODS, SriskOptions, lrmes_by_method, path_generator
from srm_core.dynamic.crashes import Crashes, Market, aim_at_crashes
from srm_core.dynamic.daily import measure_days
from srm_core.dynamic.schedule import Spell, rival_spells
from srm_core.dynamic.srisk import APPROXIMATION_THRESHOLD
from srm_core.numerics.arrays import Bools, Floats, Ints
from srm_core.numerics.totals import total
from srm_core.options import altered, option
from srm_core.status import Status, first_reason
from srm_core.volatility.dcc import Correlation

Volatility = Literal["garch", "gjr"]
Method = Literal["simulated", "exponential", "beta"]
_COVERAGE = 0.95


@dataclass(frozen=True)
class ModelGrid:
    """The fields are in the order of the variants' axes."""

    volatilities: tuple[Volatility, ...] = option(("garch", "gjr"))
    """The volatility models behind SRISK's variants: "garch" and "gjr"."""
    correlations: tuple[Correlation, ...] = option((Correlation.CONSTANT, Correlation.DCC))
    """The correlation models behind SRISK's variants: "constant", "dcc" and the asymmetric
    "adcc"."""
    windows: tuple[int, ...] = option((1000, 0), ge=0, le=100_000)
    """The estimation windows of SRISK's variants, in trading days; 0 for all days so far."""
    methods: tuple[Method, ...] = option(("simulated", "exponential", "beta"))
    """The ways in which SRISK's variants compute LRMES: "simulated", "exponential" and "beta". A
    project leaves "exponential" out unless the crash is of 40%."""


class Losses(NamedTuple):
    """Each is (volatilities, correlations, windows, methods, rows, institutions)."""

    lrmes: Floats
    standard_error: Floats
    """Of the simulation; NaN for the other methods."""
    beta: Floats
    status: Ints


def lrmes_variants(
    returns: Floats,
    market: Floats,
    dates: NDArray[np.datetime64],
    rows: Ints,
    grid: ModelGrid,
    options: SriskOptions,
    seed: int,
) -> Losses:
    """At the close of these ascending `rows` of (days, institutions) log `returns`."""
    fits = len(grid.volatilities), len(grid.correlations), len(grid.windows)
    found = np.empty((len(Losses._fields), *fits, len(METHODS), len(rows), returns.shape[1]))
    for (v, volatility), (w, window) in product(
        enumerate(grid.volatilities), enumerate(grid.windows)
    ):
        fit = altered(options.fit, window=window or None)
        gjr, kinds = volatility == "gjr", grid.correlations
        for rivals in rival_spells(returns, market, dates, rows, fit, gjr, kinds):
            served = rivals[0].rows
            crashes = [
                _crashes(rivals[0], row, dates[row].item(), options, seed)
                if "simulated" in grid.methods
                else Crashes.none(np.nan)
                for row in served.tolist()
            ]
            first = np.searchsorted(rows, served[0])
            for c, spell in enumerate(rivals):
                found[:, v, c, w, :, first : first + len(served)] = _losses(spell, crashes, options)
    lrmes, error, beta, status = found.take([METHODS.index(m) for m in grid.methods], axis=4)
    return Losses(lrmes, error, beta, status.astype(np.int64))


def comparable_methods(values: Floats, size: Floats) -> Bools:
    """Which methods can be compared on each day: (methods, days).

    `values` is (fits, methods, days, institutions), and `size` (days, institutions). A method
    covers the institutions that it has under every fit. In a calm market it may cover few, and
    would take the rest out of the comparison. So it is left out instead, if by size it covers
    under 95% of what the best one does.
    """
    covered = total(np.where(np.isnan(values + size).any(axis=0), 0.0, size))
    usable: Bools = (covered > 0) & (covered >= _COVERAGE * covered.max(axis=0))
    return usable


def _crashes(spell: Spell, row: int, day: date, options: SriskOptions, seed: int) -> Crashes:
    """They depend on the market's volatility alone, so the correlation models share them."""
    if not spell.model.market.converged:
        return Crashes.none(np.nan)
    market = Market.at(spell.model, row - spell.start, options.crash_horizon)
    random, aim = path_generator(seed, day, options.crash_horizon), options.precision**-2
    return aim_at_crashes(market, random, options.crash_threshold, options.paths, aim)


def _losses(spell: Spell, crashes: list[Crashes], options: SriskOptions) -> Floats:
    """(fields of `Losses`, `METHODS`, the spell's rows, institutions)."""
    rows, fitted = spell.rows - spell.start, spell.reasons
    tail = replace(options.tail, threshold=APPROXIMATION_THRESHOLD, quantile=None)
    daily, evidence = measure_days(spell.model, rows, tail)
    runs = [
        follow_crashes(spell.model, row, paths, options.max_gain, options.precision)
        for row, paths in zip(rows.tolist(), crashes, strict=True)
    ]
    mes, error, outcome = np.stack(
        [(run.result.mes, run.result.standard_error, run.status) for run in runs], axis=1
    )
    lrmes = lrmes_by_method(mes, daily.mes, daily.beta, options.crash_threshold)
    errors = np.where(np.equal(METHODS, "simulated")[:, None, None], error, np.nan)
    figures = np.where(fitted == Status.OK, np.broadcast_arrays(lrmes, errors, daily.beta), np.nan)
    return np.array([*figures, first_reason(fitted, np.array([outcome, evidence.status, fitted]))])
