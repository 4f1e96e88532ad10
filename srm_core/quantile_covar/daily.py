"""Every institution's figures day by day, from regressions that are rerun on a schedule."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from srm_core.arguments import choice, number, settle, whole
from srm_core.labelled import Labelled, Results, of_records, reasons
from srm_core.market.returns import frozen_prices
from srm_core.market.universe import Universe
from srm_core.numerics.arrays import Bools, Floats, Ints
from srm_core.numerics.seeds import generator
from srm_core.options import option
from srm_core.quantile_covar import model
from srm_core.status import Status, explained
from srm_core.volatility.schedule import Refit, refit_rows

INTERCEPT, BETA = "(intercept)", "(institution)"
"""What the table of coefficients calls the terms that are no state variables."""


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
    refit: Refit = option(Refit.MONTHLY)
    """How often the regressions are run: "daily", "weekly", "monthly", "quarterly" or "yearly".
    "full_sample" runs them once on all returns, whatever `window` says, and so looks ahead."""

    def __post_init__(self) -> None:
        level = number(self.confidence, "confidence", lambda x: 0.5 < x < 1, "a level such as 0.99")
        settle(self, confidence=level, refit=choice(Refit, self.refit, "refit"))
        for name in ("horizon", "window", "min_observations", "frozen_days"):
            settle(self, **{name: whole(getattr(self, name), name, 1)})
        if self.min_observations > self.window:
            raise ValueError(
                f"min_observations = {self.min_observations} is above window = {self.window}"
            )


@dataclass(frozen=True)
class Regressions:
    """Everything that the regressions read, on every trading day."""

    universe: Universe
    variables: list[str]
    states: Floats
    """(days, variables)."""
    options: QuantileCovarOptions

    def results(self, rows: Ints) -> Results:
        """The figures at the close of `rows`, and the regressions that are run on those days."""
        universe, looks_ahead = self.universe, self.options.refit == Refit.FULL_SAMPLE
        window = len(universe.calendar) if looks_ahead else self.options.window
        listed = universe.listed[rows]
        refits = refit_rows(universe.calendar, self.options.refit)[rows]
        status = np.full(listed.shape, Status.LEFT_MARKET)
        values = np.full((len(model.MEASURES), *listed.shape), np.nan)
        coefficients = []
        for refit, i in product(np.unique(refits).tolist(), range(len(universe.names))):
            served = (refits == refit) & listed[:, i]
            # A full-sample regression is dated on the last day, even if the bank has left by then.
            is_stored = refit in rows and (looks_ahead or universe.listed[refit, i])
            if not served.any() and not is_stored:
                continue
            data = self._observe(i, refit, window)
            status[served, i], fit = self._fit(data)
            if fit is not None:
                values[:, served, i] = fit.forecast(self.states[rows[served]])
                coefficients += self._terms(fit, refit, i, len(data.own)) if is_stored else []
        status = explained(values[0], status, Status.SHORT_HISTORY)  # Before a state's first value.
        frozen = listed & self._frozen(rows)
        status[frozen], values[:, frozen] = Status.FROZEN_PRICE, np.nan
        columns = {
            "confidence": self.options.confidence,
            **dict(zip(model.MEASURES, values, strict=True)),
            "fitted_on": universe.calendar[refits, None],
            "status": reasons(status),
            "looks_ahead": looks_ahead,
        }
        return {
            "quantile_covar": Labelled(universe.axes(rows), columns, universe.quoted_yet[rows]),
            "quantile_covar_coefficients": of_records(coefficients),
        }

    def intervals(self, rows: Ints, resamples: int, coverage: float, seed: int) -> Labelled:
        """Bootstrap intervals for regressions that are run on each of `rows`."""
        universe, probability = self.universe, 1 - self.options.confidence
        values = np.full((3, len(rows), len(universe.names), len(model.MEASURES)), np.nan)
        for day, i in np.argwhere(universe.listed[rows] & ~self._frozen(rows)).tolist():
            data, states = self._observe(i, rows[day], self.options.window), self.states[rows[day]]
            if (fit := self._fit(data)[1]) is not None:
                labels = str(universe.calendar[rows[day]]), universe.names[i]
                random = generator(seed, "quantile_covar", *labels)
                draws = model.bootstrap(data, fit, probability, resamples, random)
                values[0, day, i] = fit.forecast(states)
                values[1:, day, i] = model.percentile_interval(draws.forecast(states), coverage)
        estimate, lower, upper = values
        columns = {"estimate": estimate, "lower": lower, "upper": upper, "coverage": coverage}
        return Labelled([*universe.axes(rows), {"measure": model.MEASURES}], columns)

    def _frozen(self, rows: Ints) -> Bools:
        returns = self.universe.log_returns[: rows[-1] + 1]
        return frozen_prices(returns, self.options.frozen_days)[rows]

    def _observe(self, column: int, row: int, window: int) -> model.Observations:
        (returns, market), options = self.universe.returns(), self.options
        series = returns[:, column], market, self.states
        return model.observe(*series, row, window, options.horizon, options.min_observations)

    def _fit(self, data: model.Observations) -> tuple[Status, model.Coefficients | None]:
        return model.fit_covar(data, 1 - self.options.confidence, self.options.min_observations)

    def _terms(
        self, fit: model.Coefficients, row: int, column: int, observations: int
    ) -> list[dict[str, object]]:
        """A record for each coefficient, without the state variables that begin after `row`."""
        terms, begun = [INTERCEPT, *self.variables, BETA], ~np.isnan([0, *self.states[row], 0])
        owner = {"date": self.universe.calendar[row], "institution": self.universe.names[column]}
        return [
            {
                **owner,
                "equation": equation,
                "term": terms[j],
                "coefficient": value,
                "observations": observations,
            }
            for equation, values in fit._asdict().items()
            for j, value in enumerate(values)
            if begun[j]
        ]
