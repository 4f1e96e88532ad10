"""Stored returns as a person reads them: changes in value, which are never below -100%."""

import polars as pl

from warehouse.database import Database
from warehouse.records.audit import last_settings


def simple(returns: pl.Expr, is_log: bool = True) -> pl.Expr:
    """`srm_core.charts.returns.simple_return` for columns."""
    return returns.exp() - 1 if is_log else returns.clip(lower_bound=-1)


def from_logs(rows: pl.DataFrame, *columns: str) -> pl.DataFrame:
    """With these columns as simple returns."""
    return rows.with_columns(simple(pl.col(columns)))


def from_modelled(db: Database, rows: pl.DataFrame, *columns: str) -> pl.DataFrame:
    """The same for figures that follow `[estimation] returns`, as the main job's do."""
    kind = last_settings(db).get("estimation", {}).get("returns", "log")
    return rows.with_columns(simple(pl.col(columns), kind == "log"))
