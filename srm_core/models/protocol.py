"""What a model is given, what it returns, and the form in which any model's figures are held."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Protocol

from srm_core.numerics.arrays import Floats

ONE_DAY_MEASURES = ("mes", "var", "covar", "delta_covar")
"""Returns of the next trading day, at a confidence level. A loss is negative."""
MEASURES = (*ONE_DAY_MEASURES, "lrmes")
"""LRMES is the share of its equity that an institution loses in a crash. A loss is positive."""


@dataclass(frozen=True)
class Past:
    """What is known at the close of one trading day. It is the model's own copy."""

    date: date
    """The day of the forecast."""
    returns: Any
    """A DataFrame of days × institutions, oldest first, ending on `date`. It has a column for each
    institution that has been quoted by then, and a blank where there is no return. In pandas the
    dates are its index, and in Polars its first column, `date`."""
    market: Any
    """A Series of the market's returns on the same days."""


class Model(Protocol):
    """A class that forecasts from the past. It needs no base class."""

    version: int | str
    """Raise it to have the forecasts computed anew."""

    def forecast(self, past: Past, confidence: float) -> Any:
        """A DataFrame with any of the columns `mes`, `var`, `covar`, `delta_covar` and `lrmes`.

        It has a row per institution, which its index or a column `institution` names. A blank or a
        missing row means that there is no figure.
        """


@dataclass(frozen=True)
class Forecasts:
    """One model's figures on some days, with NaN where it has none."""

    name: str
    values: Mapping[str, Floats] = field(default_factory=dict)
    """(confidences, days, institutions), for each of the `ONE_DAY_MEASURES` that it gives."""
    market_var: Floats | None = None
    """(confidences, days). The market's VaR on which its MES conditions, if it states one."""
    lrmes: Floats | None = None
    """(days, institutions), if it gives one."""

    def select(self, days: Any = slice(None), institutions: Any = slice(None)) -> "Forecasts":
        """The same on fewer days or institutions, each given as a slice or as positions."""
        return replace(
            self,
            values={m: values[:, days][..., institutions] for m, values in self.values.items()},
            market_var=None if self.market_var is None else self.market_var[:, days],
            lrmes=None if self.lrmes is None else self.lrmes[days][:, institutions],
        )
