"""Amounts, in one unit that suits the largest."""

from typing import NamedTuple

import polars as pl

from warehouse.report.formats import Format

_SCALES = ((1e9, "billion"), (1e6, "million"))


class Money(NamedTuple):
    scale: float
    word: str
    currency: str
    format: Format

    @classmethod
    def up_to(cls, largest: float, currency: str | None) -> "Money":
        scale, word = next(((s, w) for s, w in _SCALES if largest >= 5 * s), (1.0, ""))
        digits = sum(largest < size * scale for size in (5000, 50))  # 5,000, 50.0 and 5.00.
        return cls(scale, word, currency or "", Format(f",.{digits}f"))

    @property
    def unit(self) -> str:
        if self.currency:
            return f"{self.currency} {self.word}".strip()
        return f"{self.word}s of the input's unit" if self.word else "the input's unit"

    def scaled(self, rows: pl.DataFrame, *columns: str) -> pl.DataFrame:
        return rows.with_columns(pl.col(*columns) / self.scale)

    def __call__(self, *amounts: float) -> str:
        """`EUR 5.0 billion`, or of two, `EUR 5.0 to 7.5 billion`."""
        figures = " to ".join(dict.fromkeys(self.format(amount / self.scale) for amount in amounts))
        return f"{self.currency} {figures} {self.word}".strip()
