"""Spillovers, Granger networks, absorption and turbulence under each variant, and their spread."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from srm_core.comparison.results import bucket_results, spread_results, variant_labels
from srm_core.labelled import Axis, Nullable, Reader, Results, combinations, gathered
from srm_core.networks.absorption import Absorption, absorption, turbulence
from srm_core.networks.granger import granger_network
from srm_core.networks.spillovers import spillovers
from srm_core.networks.windows import NetworkDay, NetworkOptions
from srm_core.numerics.arrays import Floats

SPILLOVER_LISTS = ("lags", "horizons", "shrinkage")
_SERIES = {"return": np.positive, "volatility": np.abs}
_SPILLOVERS = ("spillover_to", "spillover_from", "spillover_net")
_DEGREES = ("in_degree", "out_degree", "centrality")
_COMPARED = {
    "spillovers": (SPILLOVER_LISTS, _SPILLOVERS),
    "granger_degrees": (("lags",), _DEGREES),
    "spillover_index": (SPILLOVER_LISTS, ("total_spillover",)),
    "granger_density": (("lags",), ("density",)),
    "absorption": (("components",), ("absorption_ratio",)),
    "turbulence": ((), ("turbulence",)),
}
"""Each table's lists of choices beside the windows, and its figures."""


def spillover_results(days: list[NetworkDay]) -> Results:
    return gathered(_spillovers(day, series) for day in days for series in _SERIES)


def granger_results(days: list[NetworkDay]) -> Results:
    return gathered(map(_granger, days))


def absorption_results(days: list[NetworkDay]) -> Results:
    return gathered(map(_absorption, days))


def _spillovers(day: NetworkDay, series: str) -> Results:
    own, grid = day.options, day.options.grid(*SPILLOVER_LISTS)

    def fit(returns: Floats, lags: int, random: np.random.Generator) -> dict[str, Any]:
        values, choices = _SERIES[series](returns), (own.horizons, own.shrinkage)
        return spillovers(values, lags, *choices, random, own.floor_draws)._asdict()

    system, each, pairs = day.figures(
        fit,
        grid,
        ("total_spillover", "floor", "floor_upper"),
        _SPILLOVERS,
        ("shares", "above_floor"),
    )
    shares, count = pairs["shares"], (~np.isnan(pairs["shares"])).sum(axis=0)
    links = {
        "average": (sum(np.nan_to_num(shares)) / np.maximum(count, 1)).round(5),
        "minimum": np.fmin.reduce(shares).round(5),
        "maximum": np.fmax.reduce(shares).round(5),
        "variants": count,
        "agreeing": (pairs["above_floor"] > 0).sum(axis=0),
    }
    between_two = (count > 0) & ~np.eye(len(count), dtype=bool)
    return {
        "spillover_index": day.of_system(grid, system).at(series=series),
        "spillovers": day.of_institutions(grid, each).at(series=series),
        "spillover_links": day.of_pairs(links, between_two).at(series=series),
    }


def _granger(day: NetworkDay) -> Results:
    level, grid = day.options.significance, day.options.grid("lags")

    def fit(returns: Floats, lags: int, random: np.random.Generator) -> dict[str, Any]:
        network = granger_network(returns, lags, random, level)
        return network._asdict() if network else {}

    densities = "density", "chance_density", "chance_upper", "classical_density"
    system, each, pairs = day.figures(fit, grid, densities, _DEGREES, ["p_value"])
    tested, agreeing = (~np.isnan(pairs["p_value"])).sum(axis=0), (pairs["p_value"] < level).sum(0)
    return {
        "granger_density": day.of_system(grid, system),
        "granger_degrees": day.of_institutions(grid, each),
        "granger_links": day.of_pairs({"variants": tested, "agreeing": agreeing}, agreeing > 0),
    }


def _absorption(day: NetworkDay) -> Results:
    own, grid = day.options, day.options.grid("components")

    def fit(returns: Floats, _: int, random: np.random.Generator) -> dict[str, Any]:
        return absorption(returns, own.components, random, own.floor_draws)._asdict()

    def distance(returns: Floats, *_: object) -> dict[str, Any]:
        return {"turbulence": turbulence(returns, own.turbulence_days)}

    absorbed, _, _ = day.figures(fit, grid, Absorption._fields)
    turbulent, _, _ = day.figures(distance, own.grid(), ["turbulence"])
    components = {"component_count": Nullable(absorbed["component_count"])}
    return {
        "absorption": day.of_system(grid, {**absorbed, **components}),
        "turbulence": day.of_system(own.grid(), turbulent),
    }


def comparison_results(
    read: Reader, axes: list[Axis], options: NetworkOptions, count: int
) -> Results:
    """Spread, attribution, buckets and agreement. `axes` are the days and the institutions."""
    return gathered(
        results for table in _COMPARED for results in _compared(read, table, axes, options, count)
    )


def _compared(
    read: Reader, table: str, axes: list[Axis], options: NetworkOptions, count: int
) -> Iterator[Results]:
    lists, columns = _COMPARED[table]
    grid, days = options.grid(*lists), axes[0]
    banks = axes[1:] if columns in (_SPILLOVERS, _DEGREES) else []
    if lists == SPILLOVER_LISTS:
        names = ["_".join(parts) for parts in product(_SERIES, columns)]
        by_series = read(table, [{"series": [*_SERIES]}, combinations(grid), days, *banks], columns)
        found = np.concatenate(by_series.swapaxes(0, 1))
    else:
        names, found = [*columns], read(table, [combinations(grid), days, *banks], columns)
    values = np.moveaxis(found, 0, 2)  # (variants, days, measures, ...)
    prefix = "network_" if banks else "network_system_"
    yield spread_results(prefix, values, grid, [days, {"measure": names}, *banks])
    if banks:  # Degrees are often tied, and variants would seem to agree on the names' order.
        ranked = [place for place, name in enumerate(names) if not name.endswith("degree")]
        cases = [days, {"measure": [names[place] for place in ranked]}, *banks]
        yield bucket_results(prefix, values[:, :, ranked], variant_labels(grid), cases, count)
