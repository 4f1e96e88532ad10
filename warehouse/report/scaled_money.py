"""Amounts, in one unit that suits the largest."""

from typing import NamedTuple

import polars as pl

from warehouse.database import Database
from warehouse.report.formats import Format
from warehouse.report.money import MoneyUnit


class ScaledMoney(NamedTuple):
    scale: float
    written: MoneyUnit
    format: Format

    @classmethod
    def up_to(cls, largest: float, db: Database) -> "ScaledMoney":
        written = MoneyUnit.of_inputs(db)
        scale = written.scale_for(largest)
        digits = sum(largest < size * scale for size in (5000, 50))  # 5,000, 50.0 and 5.00.
        return cls(scale, written, Format(f",.{digits}f"))

    @property
    def unit(self) -> str:
        return self.written.unit_of(self.scale)

    def scaled(self, rows: pl.DataFrame, *columns: str) -> pl.DataFrame:
        return rows.with_columns(pl.col(*columns) / self.scale)

    def __call__(self, *amounts: float) -> str:
        """`€5.0bn`, or of two, `€5.0bn to €7.5bn`."""
        return self.written.between(amounts[0], amounts[-1])
