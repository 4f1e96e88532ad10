"""LRMES and SRISK over a grid of models, their totals, and SRISK under other policies.

Arrays are (fits, methods, days, institutions): a fit is a volatility, a correlation and a window.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import compress, product
from typing import Any, NamedTuple

import numpy as np

from srm_core.capital.lrmes import ModelGrid, comparable_methods, lrmes_variants
from srm_core.capital.options import CapitalOptions
from srm_core.comparison.areas import areas_of
from srm_core.comparison.buckets import complete_only
from srm_core.comparison.model_risk import average
from srm_core.comparison.results import bucket_results, model_names, spread_results
from srm_core.dynamic.capital import SriskOptions, srisk_columns
from srm_core.dynamic.srisk import capital_shortfall, lrmes_from_beta, system_srisk
from srm_core.labelled import Axis, Labelled, Reader, Results, combinations, gathered, reasons
from srm_core.market.universe import Universe
from srm_core.numerics.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class BalanceSheets:
    liabilities: Floats
    """(days, institutions), as known on each day."""
    countries: Mapping[str, str]
    """Of the institutions that have one."""
    currency: str | None


def lrmes_results(
    universe: Universe, rows: Ints, models: ModelGrid, options: SriskOptions, seed: int
) -> Results:
    grid, weight = _choices(models), universe.weight[rows]
    found = lrmes_variants(*universe.returns(), universe.calendar, rows, models, options, seed)
    shape = -1, len(models.methods), *weight.shape
    lrmes, status = found.lrmes.reshape(shape), found.status.reshape(shape)
    error, beta = found.standard_error.reshape(shape), found.beta.reshape(shape)
    figures = {"lrmes": lrmes, "standard_error": error, "beta": beta}
    compared = _compared(lrmes, weight)
    listed = np.where(universe.listed[rows], lrmes, np.nan)
    spreads = gathered(
        spread_results(
            "lrmes_variant_", days.of(listed), days.grid, universe.axes(rows[days.chosen])
        )
        for days in _comparable_days(listed, weight, grid)
    )
    own = _by_model(universe, rows, grid, figures | {"compared": compared}, status)
    return spreads | {"lrmes_variants": own}


def srisk_results(
    read: Reader,
    universe: Universe,
    rows: Ints,
    sheets: BalanceSheets,
    options: CapitalOptions,
    shared: SriskOptions,
    count: int,
) -> Results:
    """From the table `lrmes_variants`. `count` is the number of buckets."""
    grid = _choices(options.models(shared.crash_threshold))
    cap, debts = universe.market_cap[rows], sheets.liabilities
    axes = [{"model": model_names(grid)}, *universe.axes(rows)]
    stored = read("lrmes_variants", axes, ["lrmes", "beta", "status"])
    lrmes, beta, codes = stored.reshape(3, -1, len(grid["method"]), *cap.shape)
    columns, status, *_ = srisk_columns(
        lrmes, np.nan_to_num(codes).astype(np.int64), cap, debts, shared.capital_ratio, count
    )
    parts = []
    for days in _comparable_days(columns["srisk"], debts, grid):
        srisk, shortfall = days.of(columns["srisk"]), days.of(columns["shortfall"])
        cases, variants = universe.axes(rows[days.chosen]), combinations(days.grid)
        parts += [
            spread_results("srisk_variant_", srisk, days.grid, cases),
            bucket_results("srisk_variant_", shortfall, variants, cases, count, srisk),
            _totals(universe, rows[days.chosen], srisk, days.grid, sheets),
        ]
    del columns["share"]
    figures = {
        **columns,
        "currency": sheets.currency,
        "compared": _compared(columns["srisk"], debts),
    }
    policies = _policies(universe, rows, complete_only(beta[:, 0]), sheets, options, shared)
    banks = _by_model(universe, rows, grid, figures, status)
    return {"srisk_variants": banks} | gathered(parts) | policies


def _choices(models: ModelGrid) -> Axis:
    return {
        "volatility": models.volatilities,
        "correlation": models.correlations,
        "sample_days": models.windows,
        "method": models.methods,
    }


def _model_axis(grid: Axis) -> Axis:
    return {"model": model_names(grid), **combinations(grid)}


def _by_model(
    universe: Universe, rows: Ints, grid: Axis, figures: Mapping[str, Any], status: Ints
) -> Labelled:
    """A row for each model and listed institution."""

    def flat(values: Any) -> Any:
        """With the fits and the methods as one axis of models."""
        if np.ndim(values) < status.ndim - 1:
            return values
        return np.broadcast_to(values, status.shape).reshape(-1, *status.shape[2:])

    values = {name: flat(own) for name, own in figures.items()} | {"status": reasons(flat(status))}
    return Labelled([_model_axis(grid), *universe.axes(rows)], values, universe.listed[rows])


def _compared(values: Floats, size: Floats) -> Bools:
    """(methods, days, institutions): whether a figure is among those that are compared."""
    usable = comparable_methods(values, size)[..., None]
    compared: Bools = usable & ~(np.isnan(values) & usable).any(axis=(0, 1))
    return compared


class _ComparableDays(NamedTuple):
    """The `chosen` days, on which the same `methods` can be compared, and the grid with those."""

    chosen: Bools
    methods: Bools
    grid: Axis

    def of(self, values: Floats) -> Floats:
        """(models, days, institutions), for the institutions that have all of these models."""
        own = values[:, self.methods][:, :, self.chosen]
        return complete_only(own.reshape(-1, *own.shape[2:]))


def _comparable_days(values: Floats, size: Floats, grid: Axis) -> Iterator[_ComparableDays]:
    usable = comparable_methods(values, size)
    for methods in np.unique(usable, axis=1).T:
        if methods.any():
            own = {**grid, "method": list(compress(grid["method"], methods))}
            yield _ComparableDays((methods == usable.T).all(axis=1), methods, own)


def _totals(
    universe: Universe, rows: Ints, srisk: Floats, grid: Axis, sheets: BalanceSheets
) -> Results:
    """For the system and for each country, from `srisk` of (models, days, institutions)."""
    areas = areas_of([sheets.countries.get(name) for name in universe.names])
    members = np.array([*areas.values()])
    cases: list[Axis] = [{"date": universe.calendar[rows]}, {"area": [*areas]}]
    sums = np.stack([system_srisk(srisk[..., inside]) for inside in members], axis=-1)
    counted = (~np.isnan(srisk[0, :, None]) & members).sum(axis=-1)
    listed = (universe.listed[rows, None] & members).sum(axis=-1)
    columns = {
        "srisk": np.moveaxis(sums, 0, -1),
        "institutions": counted[..., None],
        "missing": (listed - counted)[..., None],
        "currency": sheets.currency,
    }
    totals = Labelled([*cases, _model_axis(grid)], columns)
    return spread_results("srisk_total_", sums, grid, cases) | {"srisk_totals": totals}


def _policies(
    universe: Universe,
    rows: Ints,
    beta: Floats,
    sheets: BalanceSheets,
    options: CapitalOptions,
    shared: SriskOptions,
) -> Results:
    """From `beta` of (fits, days, institutions)."""
    ratios = sorted({*options.capital_ratios, shared.capital_ratio})
    crashes = sorted({*options.crash_thresholds, shared.crash_threshold})
    cap, (days, institutions) = universe.market_cap[rows], universe.axes(rows)
    shortfalls = [
        capital_shortfall(lrmes_from_beta(beta, -crash), cap, sheets.liabilities, ratio)
        for ratio, crash in product(ratios, crashes)
    ]
    srisk = np.maximum(np.stack(shortfalls, axis=2), 0.0)
    policies = combinations({"capital_ratio": ratios, "crash_threshold": crashes})

    def ranges(values: Floats, *axes: Axis) -> Labelled:
        ends = {"minimum": values.min(0), "average": average(values), "maximum": values.max(0)}
        return Labelled([days, policies, *axes], ends).adding(currency=sheets.currency)

    return {
        "srisk_policies": ranges(srisk, institutions),
        "srisk_policy_totals": ranges(system_srisk(srisk)),
    }
