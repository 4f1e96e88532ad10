"""Every institution's figures day by day, from regressions that are rerun on a schedule."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from srm_core.arguments import choice, number, require, settle, whole
from srm_core.market.returns import frozen_prices
from srm_core.numerics.arrays import Bools, Dates, Floats, Ints
from srm_core.options import option
from srm_core.quantile_covar import model
from srm_core.status import Status
from srm_core.volatility.schedule import Schedule


@dataclass(frozen=True, kw_only=True)
class QuantileCovarOptions:
    """The keys of `[quantile_covar]` that decide the figures."""

    confidence: float = option(0.99, gt=0.5, lt=1)
    """The confidence level of VaR and CoVaR."""
    horizon: int = option(1, ge=1, le=250)
    """Trading days in a return. Returns do not overlap, so 5 gives weekly data."""
    window: int = option(1000, ge=20, le=100_000)
    """The most returns in a regression."""
    min_observations: int = option(500, ge=20)
    """The fewest returns with which a regression is run."""
    frozen_days: int = option(10, ge=2)
    """A price counts as frozen, and has no figures, from this many zero returns in a row."""
    refit: Schedule = option(Schedule.MONTHLY)
    """How often the regressions are run: "daily", "weekly", "monthly", "quarterly" or "yearly"."""

    def __post_init__(self) -> None:
        level = number(self.confidence, "confidence", lambda x: 0.5 < x < 1, "a level such as 0.99")
        settle(self, confidence=level, refit=choice(Schedule, self.refit, "refit"))
        for name in ("horizon", "window", "min_observations", "frozen_days"):
            settle(self, **{name: whole(getattr(self, name), name, 1)})
        fewest = self.min_observations
        require(fewest <= self.window, "min_observations", fewest, f"{self.window} at most")


class Regression(NamedTuple):
    """An institution's coefficients, from the returns up to a row."""

    row: int
    column: int
    coefficients: model.Coefficients
    observations: int


class Forecasts(NamedTuple):
    values: Floats
    """(measures, days, institutions), the measures as in `model.MEASURES`."""
    status: Ints
    """(days, institutions)."""
    fitted: Ints
    """(days,). The last row that the regressions used."""
    regressions: list[Regression]


@dataclass(frozen=True)
class Panels:
    """Everything that the regressions read, on every trading day."""

    calendar: Dates
    returns: Floats
    market: Floats
    states: Floats
    """(days, variables)."""
    listed: Bools
    options: QuantileCovarOptions

    def frozen(self, rows: Ints) -> Bools:
        return frozen_prices(self.returns[: rows[-1] + 1], self.options.frozen_days)[rows]

    def observe(self, column: int, day: int) -> model.Observations:
        options, series = self.options, (self.returns[:, column], self.market, self.states)
        return model.observe(
            *series, day, options.window, options.horizon, options.min_observations
        )

    def fit(self, data: model.Observations) -> tuple[Status, model.Coefficients | None]:
        return model.fit_covar(data, 1 - self.options.confidence, self.options.min_observations)

    def forecast(self, rows: Ints) -> Forecasts:
        """The figures at the close of these ascending rows."""
        listed, refits = self.listed[rows], self.options.refit.first_days(self.calendar)[rows]
        status = np.full(listed.shape, Status.LEFT_MARKET)
        values = np.full((len(model.MEASURES), *listed.shape), np.nan)
        regressions = []
        for refit in np.unique(refits).tolist():
            for i in range(listed.shape[1]):
                if not (served := (refits == refit) & listed[:, i]).any():
                    continue
                data = self.observe(i, refit)
                status[served, i], fit = self.fit(data)
                if fit is not None:
                    values[:, served, i] = fit.forecast(self.states[rows[served]])
                    regressions.append(Regression(refit, i, fit, len(data.own)))
        frozen = listed & self.frozen(rows)
        status[frozen], values[:, frozen] = Status.FROZEN_PRICE, np.nan
        return Forecasts(values, status, refits, regressions)
