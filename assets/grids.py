"""Spread, attribution, buckets and agreement over any grid of named choices.

A grid is a list of Series: each is named for a choice, and holds its values. Its variants are
every combination, with the last choice varying fastest. `warehouse.grids` declares the tables.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce

import numpy as np
import polars as pl

from assets.model_risk import agreement_rows
from srm_core.comparison.buckets import count_votes, meaningful_buckets
from srm_core.comparison.model_risk import attribution, summarise
from srm_core.comparison.ranks import Ranking
from srm_core.numerics.arrays import Floats
from warehouse.frames import Axis, to_frame
from warehouse.grids import LABEL, PARAMETER, BucketTables, SpreadTables
from warehouse.schema import Table

Frames = dict[Table, pl.DataFrame]


def variants(grid: Sequence[pl.Series]) -> pl.DataFrame:
    """The axis of variants: a row for each, and a column for each choice."""
    return reduce(
        lambda left, right: left.join(right, how="cross", maintain_order="left_right"),
        (choice.to_frame() for choice in grid),
    )


def spread_rows(
    tables: SpreadTables, values: Floats, grid: Sequence[pl.Series], cases: Sequence[Axis]
) -> Frames:
    """From `values` of (variants, *cases). A case that lacks a variant gets no rows."""
    parts = np.moveaxis(attribution(values, tuple(map(len, grid))), 0, -1)
    choices = pl.Series(PARAMETER.name, [choice.name for choice in grid])
    return {
        tables.model_risk: to_frame(cases, summarise(values)),
        tables.attribution: to_frame([*cases, choices], {"contribution": parts}),
    }


def bucket_rows(
    tables: BucketTables,
    values: Floats,
    grid: Sequence[pl.Series],
    cases: Sequence[Axis],
    count: int,
    figures: Floats | None = None,
) -> Frames:
    """From `values` of (variants, *cases), which are larger for the riskier.

    The institutions are the last of `cases`. `figures` is as in `meaningful_buckets`.
    """
    chosen, field = meaningful_buckets(-values, count, Ranking.LOSS, figures=figures)
    votes, models = count_votes(chosen, count), variants(grid)
    if LABEL in tables.buckets.key:
        labels = (", ".join(f"{k}={v}" for k, v in row.items()) for row in models.to_dicts())
        models = pl.DataFrame({LABEL.name: list(labels)})
    by_day = chosen.swapaxes(0, 1)
    return {
        tables.buckets: to_frame(
            [cases[0], models, *cases[1:]],
            {"bucket": np.nan_to_num(by_day).astype(np.int32)},
            keep=~np.isnan(by_day),
        ),
        tables.bucket_shares: to_frame(
            [*cases, pl.Series("bucket", range(count), pl.Int32)],
            {"variants": votes, "share": votes / len(models)},
            keep=votes > 0,
        ),
        tables.agreement: agreement_rows(votes, list(cases[:-1]), field),
    }


def stacked(parts: Iterable[Mapping[Table, pl.DataFrame]]) -> Frames:
    """Each table's rows from all the parts, such as those of several grids."""
    found: dict[Table, list[pl.DataFrame]] = {}
    for part in parts:
        for table, rows in part.items():
            found.setdefault(table, []).append(rows.select(table.names).cast({pl.Enum: pl.String}))
    return {table: pl.concat(frames, how="vertical_relaxed") for table, frames in found.items()}
