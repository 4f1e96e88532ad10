"""Status codes as tables hold them."""

import polars as pl

from srm_core.status import Status

STATUS = pl.Enum([status.name.lower() for status in Status])
"""Its physical values are those of `Status`."""


def with_reasons(rows: pl.DataFrame, column: str = "status") -> pl.DataFrame:
    """Replace a column of `Status` codes by their names."""
    return rows.with_columns(pl.Series(column, STATUS.categories, STATUS).gather(rows[column]))


def unless_ok(rows: pl.DataFrame, column: str) -> pl.DataFrame:
    """Replace a column of `Status` codes by their names, and by NULL where all is well."""
    reason = pl.col(column)
    return with_reasons(rows, column).with_columns(pl.when(reason != "ok").then(reason))


def reason_codes(column: str = "status") -> pl.Expr:
    """The `Status` codes of a stored column of names."""
    return pl.col(column).cast(STATUS).to_physical()
