"""The three regressions behind ΔCoVaR, their forecasts, and bootstrap intervals.

    institution = α + γ·states          at the tail quantile, and at the median
    market      = α + γ·states + β·institution   at the tail quantile

States are those known before the returns began. The other CoVaRs come from a joint law of returns.
This one has none, and takes the quantiles to be linear instead.
"""

from typing import NamedTuple

import numpy as np

from srm_core.numerics.arrays import Floats
from srm_core.quantile_covar.regression import quantile_regression
from srm_core.status import Status

MEASURES = ("var", "covar", "delta_covar")


class Observations(NamedTuple):
    """Complete periods: `own` and `market` are (periods,), and `states` (periods, variables)."""

    own: Floats
    market: Floats
    states: Floats


class Coefficients(NamedTuple):
    """Each ends in an axis of the intercept and the states. `system` has β after those.

    A state that the earlier ones explain, such as a constant one, is NaN and has no effect.
    """

    tail: Floats
    median: Floats
    system: Floats

    def forecast(self, states: Floats) -> Floats:
        """VaR, CoVaR and ΔCoVaR, stacked on a first axis, given (..., variables) `states`."""
        var, beta = _line(self.tail, states), self.system[..., -1]
        covar = _line(self.system[..., :-1], states) + beta * var
        return np.stack([var, covar, beta * (var - _line(self.median, states))])


def observe(
    own: Floats,
    market: Floats,
    states: Floats,
    day: int,
    periods: int,
    horizon: int,
    needed: int = 0,
) -> Observations:
    """Up to `periods` log returns over `horizon` days each, end to end, the last ending on `day`.

    A period counts if both series are quoted on its last day and the states are known at its start.
    A state that is known in fewer than `needed` such periods is set to 0, and so has no effect.
    """
    ends = np.arange(day, horizon - 1, -horizon)[:periods][::-1]
    days = ends[:, None] - np.arange(horizon)
    known = states[ends - horizon]
    quoted = ~np.isnan(own[ends] + market[ends])
    known[:, np.count_nonzero(~np.isnan(known[quoted]), axis=0) < needed] = 0.0
    complete = quoted & ~np.isnan(known).any(axis=1)
    first, second = (np.nansum(series[days[complete]], axis=1) for series in (own, market))
    return Observations(first, second, known[complete])


def fit_covar(
    data: Observations, probability: float, min_periods: int
) -> tuple[Status, Coefficients | None]:
    """Run the three regressions. The coefficients are None unless the status is OK."""
    if len(data.own) < max(min_periods, int(data.states.any(axis=0).sum()) + 3):
        return Status.SHORT_HISTORY, None
    fit = Coefficients(*(quantile_regression(*each) for each in _equations(data, probability)))
    if np.isnan([part[0] for part in fit]).any():
        return Status.NO_CONVERGENCE, None
    if np.isnan(fit.system[-1]):
        return Status.FROZEN_PRICE, None
    return Status.OK, fit


def bootstrap(
    data: Observations,
    fit: Coefficients,
    probability: float,
    draws: int,
    random: np.random.Generator,
) -> Coefficients:
    """Coefficients refitted to fitted values plus resampled residuals, with a first axis of draws.

    The three regressions draw the same periods, which keeps their errors' dependence. Errors are
    taken about the median's plane and shifted to a quantile of 0. A tail regression's own residuals
    would not do: it fits one return exactly per regressor, which can be all that the tail holds.
    """
    picks = random.integers(len(data.own), size=(draws, len(data.own)))
    refits = []
    for (design, response, level), point in zip(_equations(data, probability), fit, strict=True):
        residuals = response - _line(quantile_regression(design, response, 0.5), design[:, 1:])
        residuals -= np.quantile(residuals, level, method="inverted_cdf")
        # The regression is equivariant, so the residuals alone give the change in coefficients.
        refits.append(point + quantile_regression(design, residuals[picks], level))
    return Coefficients(*refits)


def percentile_interval(draws: Floats, level: float) -> Floats:
    """Lower and upper bounds, on a first axis, of the central `level` of the last axis."""
    return np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=-1)


def _equations(data: Observations, probability: float) -> list[tuple[Floats, Floats, float]]:
    design = np.column_stack([np.ones(len(data.own)), data.states])
    return [
        (design, data.own, probability),
        (design, data.own, 0.5),
        (np.column_stack([design, data.own]), data.market, probability),
    ]


def _line(coefficients: Floats, states: Floats) -> Floats:
    total = coefficients[..., 0] + np.zeros(states.shape[:-1])
    for j in range(states.shape[-1]):
        slope = coefficients[..., j + 1]
        total = total + np.where(np.isnan(slope), 0.0, slope * states[..., j])
    return total
