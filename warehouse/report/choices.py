"""Splitting a block's rows by what the reader can choose."""

import json
from collections.abc import Sequence
from typing import Any

import polars as pl

from warehouse.report.formats import written

Options = dict[str, str]
"""The text of each value that can be chosen."""


def split(frame: pl.DataFrame, by: Sequence[str]) -> dict[str, pl.DataFrame]:
    """The rows of each combination of `by`, under the key by which the page's script seeks them."""
    parts = frame.partition_by(list(by), as_dict=True) if by else {(): frame}
    return {key(values): part for values, part in parts.items()}


def places(frame: pl.DataFrame, by: Sequence[str]) -> dict[str, list[int]]:
    """As `split`, with the numbers of the rows. That is quicker where there are many choices."""
    if not by:
        return {key(()): list(range(len(frame)))}
    groups = frame.select(by).with_row_index("row").group_by(by, maintain_order=True).agg("row")
    return {key(values): rows for *values, rows in groups.iter_rows()}


def key(values: Sequence[Any]) -> str:
    """What `JSON.stringify` gives for the values as text."""
    return json.dumps([str(value) for value in values], ensure_ascii=False, separators=(",", ":"))


def options(frame: pl.DataFrame, column: str) -> Options:
    values = frame[column].unique(maintain_order=True)
    return {str(value): written(column, value) for value in values}
