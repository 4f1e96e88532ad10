"""Amounts of money as people write them: $717bn."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from warehouse.report.formats import MISSING

_SIGNS = {"USD": "$", "EUR": "€", "GBP": "£", "JPY": "¥"}
MULTIPLES = {"bn": 1e9, "m": 1e6, "k": 1e3}


@dataclass(frozen=True)
class MoneyUnit:
    """The unit of a warehouse's amounts. Call it on one to write it."""

    currency: str | None
    size: float | None
    """How many of the currency an amount of 1 is, if that is known."""

    @classmethod
    def of(cls, row: Mapping[str, Any]) -> "MoneyUnit":
        return cls(row["currency"], row["unit_size"])

    def __call__(self, amount: float | None) -> str:
        if amount is None:
            return MISSING
        value = abs(amount) * (self.size or 1)
        # In an unknown unit, "717k" would read as a claim about its size.
        usable = MULTIPLES if self.size else {"bn": 1e9, "m": 1e6} if value >= 1e8 else {}
        suffix = next((name for name, size in usable.items() if value >= size), "")
        value /= MULTIPLES.get(suffix, 1)
        digits = f"{value:,.1f}" if 0 < value < 9.95 else f"{value:,.0f}"
        return f"{'−' * (amount < 0)}{self._sign}{digits}{suffix}"

    @property
    def advice(self) -> str | None:
        """What to set, if the inputs do not state the unit."""
        if self.currency and self.size:
            return None
        keys = [] if self.currency else ['base_currency = "USD"']
        keys += [] if self.size else ['amounts_in = "millions"']
        return (
            "Amounts are in the unit of the input files, which do not state it. Name it under "
            f"[input] in srm.toml, for example {' and '.join(keys)}."
        )

    @property
    def _sign(self) -> str:
        if not (self.currency and self.size):
            return ""
        return _SIGNS.get(self.currency, f"{self.currency} ")
