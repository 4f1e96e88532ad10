"""Frames of millions of rows that have few distinct labels, or that differ only near their end."""

import numpy as np
import polars as pl


def distinct(labels: pl.Series) -> pl.Series:
    """The labels in order, without null. Quick where equal ones lie together."""
    return labels.filter(labels.ne_missing(labels.shift())).drop_nulls().unique().sort()


def in_order_of(rows: pl.DataFrame, codes: pl.Series) -> pl.DataFrame:
    """A stable sort by integers. NumPy's profits from narrow types, and from sorted stretches."""
    return rows if codes.is_sorted() else rows[np.argsort(codes.to_numpy(), kind="stable")]


def common_rows(old: pl.DataFrame, new: pl.DataFrame) -> int:
    """How many rows the two have in common before the first that differs."""
    size = min(len(old), len(new))
    differs = (column[:size].ne_missing(new[column.name][:size]).arg_true() for column in old)
    return min((int(places[0]) for places in differs if len(places)), default=size)
