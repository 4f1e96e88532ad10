"""Amounts of money as people write them: $717bn."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from warehouse.database import Database
from warehouse.records.audit import last_settings
from warehouse.report.formats import MISSING

_SIGNS = {"USD": "$", "EUR": "€", "GBP": "£", "JPY": "¥"}
_WORDS = {1e3: "thousand", 1e6: "million", 1e9: "billion"}
UNIT_SIZES = {"units": 1.0, "thousands": 1e3, "millions": 1e6, "billions": 1e9}
MULTIPLES = {"bn": 1e9, "m": 1e6, "k": 1e3}


@dataclass(frozen=True)
class MoneyUnit:
    """The unit of a warehouse's amounts. Call it on one to write it."""

    currency: str | None
    size: float | None
    """How many of the currency an amount of 1 is, if that is known."""
    plus: bool = False
    """Whether a positive amount has a sign, as a change does."""

    @classmethod
    def of(cls, row: Mapping[str, Any]) -> "MoneyUnit":
        return cls(row["currency"], row["unit_size"])

    @classmethod
    def of_inputs(cls, db: Database) -> "MoneyUnit":
        """Prices times share counts are in units. A file of market caps may be in any."""
        usual = None if db.value("SELECT count(*) FROM input_market_caps") else 1.0
        stated = last_settings(db)["input"].get("amounts_in")
        return cls(db.meta("currency"), UNIT_SIZES.get(stated, usual))

    def __call__(self, amount: float | None, finer: bool = False) -> str:
        if amount is None:
            return MISSING
        value = abs(amount) * (self.size or 1)
        # In an unknown unit, "717k" would read as a claim about its size.
        usable = MULTIPLES if self.size else {"bn": 1e9, "m": 1e6} if value >= 1e8 else {}
        suffix = next((name for name, size in usable.items() if value >= size), "")
        value /= MULTIPLES.get(suffix, 1)
        digits = f"{value:,.{(0 < value < 9.95) + finer}f}"
        return f"{'−' * (amount < 0)}{'+' * (self.plus and amount > 0)}{self._sign}{digits}{suffix}"

    def between(self, low: float | None, high: float | None) -> str:
        """With a further digit, if the two would otherwise read alike."""
        finer = low != high and self(low) == self(high)
        return " to ".join(dict.fromkeys([self(low, finer), self(high, finer)]))

    @property
    def signed(self) -> "MoneyUnit":
        return replace(self, plus=True)

    @property
    def unit(self) -> str:
        """What an amount of 1 is: `USD million`."""
        return self.unit_of(1)

    def unit_of(self, amount: float) -> str:
        """The same for a power of a thousand."""
        word = _WORDS.get(round(amount * (self.size or 1)), "")
        if self.currency and self.size:
            return f"{self.currency} {word}".strip()
        whose = "currency" if self.size else "unit"
        return f"{word}s of the input's {whose}" if word else f"the input's {whose}"

    def scale_for(self, largest: float) -> float:
        """What to divide amounts by, so that an axis or a column has few digits."""
        size = self.size or 1
        return next((s / size for s in (1e9, 1e6) if largest * size >= 5 * s), 1.0)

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
