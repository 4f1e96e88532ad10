"""Spread, attribution, buckets and agreement of the networks' figures."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import polars as pl

from assets.engine.days import Days
from assets.engine.step import Ranked, Rows, daily_asset
from assets.engine.work import Work
from assets.grids import Parts, bucket_rows, spread_rows, stacked, variants
from assets.studies.networks import measures
from assets.studies.networks.settings import NetworksSettings
from assets.studies.networks.windows import chosen_days
from warehouse.frames import Axis
from warehouse.studies.networks import tables as tables

_FIGURES = {
    tables.SPILLOVERS: (
        measures.SPILLOVER_LISTS,
        ["spillover_to", "spillover_from", "spillover_net"],
    ),
    tables.GRANGER_DEGREES: (("lags",), ["in_degree", "out_degree", "centrality"]),
    tables.SPILLOVER_INDEX: (measures.SPILLOVER_LISTS, ["total_spillover"]),
    tables.GRANGER_DENSITY: (("lags",), ["density"]),
    tables.ABSORPTION: (("components",), ["absorption_ratio"]),
    tables.TURBULENCE: ((), ["turbulence"]),
}
"""Each table's lists of choices beside the windows, and its figures."""
_MEANS = Ranked(tables.SPREADS.model_risk, "average", pl.col("measure"), pl.lit("variants_mean"))


@daily_asset(
    tables.SPREADS.model_risk,
    also=[tables.SPREADS.attribution, *tables.BUCKETS, *tables.SYSTEM_SPREADS],
    deps=[measures.spillover_index, measures.granger_density, measures.absorption],
    ranks=[_MEANS],
    settings=["buckets.count"],
    days=chosen_days,
)
def network_model_risk(days: Days, work: Work) -> Rows:
    return stacked(_compared(days, work))


def _compared(days: Days, work: Work) -> Iterator[Parts]:
    for table, (lists, columns) in _FIGURES.items():
        grid = work.settings.of(NetworksSettings).grid(*lists)
        banks = [work.institutions] if "institution" in table.names else []
        series = [pl.Series("series", list(measures.SERIES))] if "series" in table.names else []
        names = pl.Series("measure", ["_".join(parts) for parts in product(*series, columns)])
        found = work.arrays(table, days, [*series, variants(grid), days.dates, *banks], columns)
        found = np.concatenate(found.swapaxes(0, 1)) if series else found
        values = np.moveaxis(found, 0, 2)
        cases: list[Axis] = [days.dates, names, *banks]
        yield spread_rows(tables.SPREADS if banks else tables.SYSTEM_SPREADS, values, grid, cases)
        if banks:  # Degrees are often tied, and variants would seem to agree on the names' order.
            ranked = ~names.str.ends_with("degree")
            values, cases[1] = values[:, :, ranked.to_numpy()], names.filter(ranked)
            yield bucket_rows(tables.BUCKETS, values, grid, cases, work.settings.buckets.count)
