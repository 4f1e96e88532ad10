"""Spread, attribution, buckets and agreement over any grid of named choices.

A grid is a list of Series: each is named for a choice, and holds its values. Its variants are
every combination, with the last choice varying fastest. `warehouse.tables.grids` declares the
tables.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce

import numpy as np
import polars as pl

from assets.reasons import unless_ok
from srm_core.comparison.buckets import Field, agreement_columns, count_votes, meaningful_buckets
from srm_core.comparison.model_risk import attribution, summarise
from srm_core.comparison.ranks import Ranking
from srm_core.numerics.arrays import Floats, Ints
from warehouse.frames import Axis, Cube, to_frame
from warehouse.schema import Table
from warehouse.tables.grids import LABEL, PARAMETER, BucketTables, SpreadTables

Frames = dict[Table, pl.DataFrame]
Parts = dict[Table, pl.DataFrame | Cube]


def variants(grid: Sequence[pl.Series]) -> pl.DataFrame:
    """The axis of variants: a row for each, and a column for each choice."""
    return reduce(
        lambda left, right: left.join(right, how="cross", maintain_order="left_right"),
        (choice.to_frame() for choice in grid),
    )


def spread_rows(
    tables: SpreadTables, values: Floats, grid: Sequence[pl.Series], cases: Sequence[Axis]
) -> Parts:
    """From `values` of (variants, *cases). A case that lacks a variant gets no rows."""
    parts = np.moveaxis(attribution(values, tuple(map(len, grid))), 0, -1)
    choices = pl.Series(PARAMETER.name, [choice.name for choice in grid])
    return {
        tables.model_risk: Cube(cases, summarise(values)),
        tables.attribution: Cube([*cases, choices], {"contribution": parts}),
    }


def bucket_rows(
    tables: BucketTables,
    values: Floats,
    grid: Sequence[pl.Series],
    cases: Sequence[Axis],
    count: int,
    figures: Floats | None = None,
) -> Parts:
    """From `values` of (variants, *cases), which are larger for the riskier.

    The institutions are the last of `cases`. `figures` is as in `meaningful_buckets`.
    """
    chosen, field = meaningful_buckets(-values, count, Ranking.LOSS, figures=figures)
    agreement = agreement_rows(count_votes(chosen, count), cases[:-1], field)
    return vote_rows(tables, chosen, grid, cases, count) | {tables.agreement: agreement}


def vote_rows(
    tables: BucketTables,
    chosen: Floats,
    grid: Sequence[pl.Series],
    cases: Sequence[Axis],
    count: int,
) -> Parts:
    """The buckets that were `chosen`, of (variants, *cases), and the votes for each."""
    votes, models = count_votes(chosen, count), variants(grid)
    if LABEL in tables.buckets.key:
        labels = (", ".join(f"{k}={v}" for k, v in row.items()) for row in models.to_dicts())
        models = pl.DataFrame({LABEL.name: list(labels)})
    given = np.where(votes > 0, votes, np.nan)
    numbers = pl.Series("bucket", range(count), pl.Int32)
    return {
        tables.buckets: Cube([cases[0], models, *cases[1:]], {"bucket": chosen.swapaxes(0, 1)}),
        tables.bucket_shares: Cube(
            [*cases, numbers], {"variants": given, "share": given / len(models)}
        ),
    }


def agreement_rows(votes: Floats | Ints, cases: Sequence[Axis], field: Field) -> pl.DataFrame:
    """A row for each case with an institution, from votes of (*cases, institutions, buckets)."""
    values = agreement_columns(np.nan_to_num(votes).astype(np.int64), field)
    return unless_ok(to_frame(cases, values, keep=field.institutions > 0), "reason")


def stacked(parts: Iterable[Mapping[Table, pl.DataFrame | Cube]]) -> Frames:
    """Each table's rows from all the parts, such as those of several grids."""
    found: dict[Table, list[pl.DataFrame]] = {}
    for part in parts:
        for table, given in part.items():
            rows = to_frame(*given) if isinstance(given, Cube) else given
            found.setdefault(table, []).append(rows.select(table.names).cast({pl.Enum: pl.String}))
    return {table: pl.concat(frames, how="vertical_relaxed") for table, frames in found.items()}
