"""The two reactive models, `fhs` and `beta`, with the standard errors of their forecasts.

`fhs` is the GJR-ADCC model of `srm_core.dynamic`. Its law for tomorrow is the sample's residuals,
joined at today's correlation and scaled by today's volatilities.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from srm_core.dynamic.daily import TailOptions, daily_measures
from srm_core.dynamic.schedule import Spell
from srm_core.market.returns import last_day
from srm_core.numerics.arrays import Bools, Floats, Ints
from srm_core.outcomes.tail_days import MIN_EVENTS
from srm_core.status import Status, explained
from srm_core.validation import precision
from srm_core.validation.beta import Betas
from srm_core.validation.referee import Referee, referee_of

_STALE_DAYS = 5  # Without a market return. Another market's holidays are seldom longer.


class Reactive(NamedTuple):
    """Each is (confidences, days, institutions). An error is a standard error."""

    fhs_mes: Floats
    fhs_error: Floats
    beta_mes: Floats
    beta_error: Floats
    var: Floats
    var_error: Floats
    covar: Floats
    """The market's VaR, given that the institution is at or below its own."""
    covar_error: Floats
    delta_covar: Floats
    delta_covar_error: Floats
    volatility: Floats


class _Filter(NamedTuple):
    """An institution's forecasts, each (days,), and its residuals in the order of the market's."""

    sigma: Floats
    sigma_error: Floats
    """Relative."""
    rho: Floats
    rho_error: Floats
    mean_rho_error: float
    market_sigma: Floats
    market_sigma_error: Floats
    market_shocks: Floats
    own_shocks: Floats


def reactive_forecasts(
    spell: Spell, returns: Floats, market: Floats, betas: Betas, confidences: Sequence[float]
) -> tuple[Reactive, Referee, Ints]:
    """The forecasts and the referee on the spell's days, and the `Status` of `fhs`'s MES.

    The arrays cover all history. `returns` are those that were fitted: NaN where a price is frozen.
    """
    model, rows, sample = spell.model, spell.rows - spell.start, spell.fitted + 1 - spell.start
    seen = slice(spell.start, spell.start + len(model.market_volatility))
    referee, status = referee_of(model, rows, confidences), spell.reasons
    latest = last_day(~np.isnan(market))[spell.rows]
    stale = spell.rows - latest > _STALE_DAYS
    status = np.where(stale[:, None], Status.NO_MARKET, status)
    out = Reactive(*np.full((len(Reactive._fields), len(confidences), *status.shape), np.nan))
    if not model.market.converged:
        return out, referee, np.broadcast_to(status, out.fhs_mes.shape)

    market_error = precision.volatility_error(model.market, market[seen], sample, rows)
    market_shocks = market[seen] / np.sqrt(model.market.variances(market[seen]))[:-1]
    order = np.argsort(model.market_shocks, kind="stable")
    for c, confidence in enumerate(confidences):
        options = TailOptions(quantile=1 - confidence, conditional=True, confidence=confidence)
        daily = daily_measures(model, rows, options)
        out.fhs_mes[c], out.delta_covar[c] = daily.mes, daily.delta_covar
        tail = model.market_shocks[order[: _tail_size(len(order), 1 - confidence)]]
        if len(tail) >= MIN_EVENTS:
            es, beta = referee.es[c, :, None], betas.beta[spell.rows]
            mean_error = precision.tail_mean_error(tail, tail.max(), 1 - confidence) / tail.mean()
            out.beta_mes[c] = beta * es
            out.beta_error[c] = -es * np.hypot(
                betas.error[spell.rows], beta * np.hypot(market_error, mean_error)[:, None]
            )

    for i in np.flatnonzero(model.status == Status.OK):
        pair, series = model.pairs[i], returns[seen, i].copy()
        shocks = series / np.sqrt(pair.garch.variances(series))[:-1]
        known = order[~np.isnan(model.own_shocks[i, order])]
        fitted = _Filter(
            model.volatility[rows, i],
            precision.volatility_error(pair.garch, series, sample, rows),
            daily.correlation[:, i],
            precision.correlation_error(pair.dcc, shocks, market_shocks, sample, rows),
            precision.mean_correlation_error(model.shocks[i, known], model.market_shocks[known]),
            model.market_volatility[rows],
            market_error,
            model.market_shocks[known],
            model.own_shocks[i, known],
        )
        _fill(Reactive(*(values[..., i] for values in out)), fitted, confidences)

    for name, values in out._asdict().items():
        needs_no_fit = name.startswith("beta") & (status == Status.NO_CONVERGENCE)
        values[:, (status != Status.OK) & ~needs_no_fit] = np.nan
    return out, referee, explained(out.fhs_mes, status, Status.FEW_EVENTS)


def _fill(out: Reactive, given: _Filter, confidences: Sequence[float]) -> None:
    """One institution's quantiles and errors, into (confidences, days) arrays."""
    sigma, rho, market = given.sigma, given.rho, given.market_shocks
    shocks = rho[:, None] * market + np.sqrt(1 - rho**2)[:, None] * given.own_shocks
    n = len(market)
    law = _Samples.lowest(shocks, 1 - min(confidences))
    out.volatility[:] = sigma
    # ΔCoVaR takes ρ as it is. In the other figures, ζ makes up for an error in its level.
    rho_error = np.hypot(given.rho_error, given.mean_rho_error)
    for c, confidence in enumerate(confidences):
        p = 1 - confidence
        count = max(_tail_size(n, p), 2)
        mean_error = precision.tail_mean_error(shocks[:, :count], rho * market[count - 1], p)
        by_filters = np.hypot(
            out.fhs_mes[c] * given.sigma_error, sigma * market[:count].mean() * given.rho_error
        )
        out.fhs_error[c] = np.hypot(sigma * mean_error, by_filters)

        cutoff, error = law.quantile(p), law.error(p)
        out.var[c] = sigma * cutoff
        out.var_error[c] = sigma * np.hypot(error, cutoff * given.sigma_error)

        # ΔCoVaR is ρ σ times the distance to the median, whose variance is about π / 2n.
        distance, error = given.market_sigma * cutoff, np.sqrt(error**2 + math.pi / (2 * n))
        out.delta_covar_error[c] = np.hypot(
            np.hypot(rho * given.market_sigma * error, distance * rho_error),
            out.delta_covar[c] * given.market_sigma_error,
        )
        if n * p * p >= 1 - 1e-9:  # Otherwise no residual is expected beyond the CoVaR.
            distress = _Samples.among(market, shocks <= cutoff[:, None])
            cutoff, error = distress.quantile(p), distress.error(p)
            out.covar[c] = given.market_sigma * cutoff
            out.covar_error[c] = given.market_sigma * np.hypot(
                error, cutoff * given.market_sigma_error
            )


def _tail_size(n: int, probability: float) -> int:
    """How many of `n` values lie at or below their quantile."""
    return int(probability * (n - 1)) + 1


class _Samples(NamedTuple):
    """Each day's sample in ascending order, laid end to end, so one sort serves every level."""

    values: Floats
    starts: Ints
    sizes: Ints

    @classmethod
    def lowest(cls, values: Floats, probability: float) -> "_Samples":
        """Only as much of each row as the quantiles up to `probability`, and their errors, need."""
        days, n = values.shape
        kept = min(int(n * probability + 2 * math.sqrt(n * probability)) + 3, n)
        tails = np.sort(np.partition(values, kept - 1)[:, :kept])
        return cls(tails.ravel(), kept * np.arange(days), np.full(days, n))

    @classmethod
    def among(cls, ascending: Floats, chosen: Bools) -> "_Samples":
        places = np.flatnonzero(chosen)
        day, which = np.divmod(places, len(ascending))
        sizes = np.bincount(day, minlength=len(chosen))
        return cls(ascending[which], np.cumsum(sizes) - sizes, sizes)

    def quantile(self, probability: Floats | float) -> Floats:
        place = probability * (self.sizes - 1)
        below = np.minimum(place.astype(np.int64), self.sizes - 2)
        first = self.starts + below
        low, high = self.values[first], self.values[first + 1]
        between: Floats = low + (place - below) * (high - low)
        return between

    def error(self, probability: float) -> Floats:
        return precision.quantile_error(self.quantile, probability, self.sizes.astype(np.float64))
