"""The axes along which the main job's arrays become tables."""

import polars as pl

from assets.settings import Settings
from srm_core.estimation.variants import Grid, Variant, Window

MEASURES = pl.Series("measure", ["mes", "delta_covar"])


def variants(grid: Grid) -> pl.DataFrame:
    return pl.DataFrame(
        [(*map(str, v[:3]), v.period) for v in grid.variants], Variant._fields, orient="row"
    ).cast({"period": pl.Int32})


def windows(grid: Grid) -> pl.DataFrame:
    return variants(grid).select(Window._fields).unique(maintain_order=True)


def periods(grid: Grid) -> pl.Series:
    return pl.Series("period", grid.periods, pl.Int32)


def confidences(settings: Settings) -> pl.Series:
    return pl.Series("confidence", settings.simulation.confidences)
