"""The two reactive models, `fhs` and `beta`, with the standard errors of their forecasts.

`fhs` is the GJR-ADCC model of `srm_core.dynamic`. Its law for tomorrow is the sample's residuals,
joined at today's correlation and scaled by today's volatilities.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from srm_core.dynamic.daily import TailOptions, daily_measures
from srm_core.dynamic.schedule import Spell
from srm_core.market.universe import stale_market
from srm_core.numerics.arrays import Floats, Ints
from srm_core.outcomes.tail_days import MIN_EVENTS
from srm_core.status import Status, explained
from srm_core.validation.beta import Betas
from srm_core.validation.precision import (
    correlation_error,
    mean_correlation_error,
    volatility_error,
)
from srm_core.validation.referee import Referee, referee_of
from srm_core.validation.residuals import Tails, joined_tails, tail_mean_error, tail_size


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


class _Errors(NamedTuple):
    """Of the institutions' filters, each (days, institutions)."""

    sigma: Floats
    """Relative."""
    rho: Floats
    mean_rho: Floats


def reactive_forecasts(
    spell: Spell, returns: Floats, market: Floats, betas: Betas, confidences: Sequence[float]
) -> tuple[Reactive, Referee, Ints]:
    """The forecasts and the referee on the spell's days, and the `Status` of `fhs`'s MES.

    The arrays cover all history. `returns` are those that were fitted: NaN where a price is frozen.
    """
    model, rows = spell.model, spell.rows - spell.start
    referee, status = referee_of(model, rows, confidences), spell.reasons
    status = np.where(stale_market(market)[spell.rows, None], Status.NO_MARKET, status)
    if not model.market.converged:
        out = Reactive(*np.full((len(Reactive._fields), len(confidences), *status.shape), np.nan))
        return out, referee, np.broadcast_to(status, out.fhs_mes.shape)

    out = _figures(spell, returns, market, betas, confidences, referee.es)
    for name, values in out._asdict().items():
        needs_no_fit = name.startswith("beta") & (status == Status.NO_CONVERGENCE)
        values[:, (status != Status.OK) & ~needs_no_fit] = np.nan
    return out, referee, explained(out.fhs_mes, status, Status.FEW_EVENTS)


def _figures(
    spell: Spell,
    returns: Floats,
    market: Floats,
    betas: Betas,
    confidences: Sequence[float],
    es: Floats,
) -> Reactive:
    model, rows, sample = spell.model, spell.rows - spell.start, spell.fitted + 1 - spell.start
    seen = slice(spell.start, spell.start + len(model.market_volatility))
    p = 1 - np.array(confidences)
    daily = [
        daily_measures(model, rows, TailOptions(quantile=1 - c, conditional=True, confidence=c))
        for c in confidences
    ]
    mes, delta_covar = np.array([d.mes for d in daily]), np.array([d.delta_covar for d in daily])
    sigma, rho = model.volatility[rows], daily[0].correlation
    market_sigma = model.market_volatility[rows, None]
    market_error, market_shocks = volatility_error(model.market, market[seen].copy(), sample, rows)
    market_error = market_error[:, None]

    order = np.argsort(model.market_shocks, kind="stable")
    error = _Errors(*np.full((len(_Errors._fields), *rho.shape), np.nan))
    tails = np.full((len(Tails._fields), *mes.shape), np.nan)
    sizes, market_tail = np.full(rho.shape[1], np.nan), np.full((len(p), 1, rho.shape[1]), np.nan)
    for i in np.flatnonzero(model.status == Status.OK):
        pair, known = model.pairs[i], order[~np.isnan(model.own_shocks[i][order])]
        ascending, sizes[i] = model.market_shocks[known], len(known)
        error.sigma[:, i], shocks = volatility_error(
            pair.garch, returns[seen, i].copy(), sample, rows
        )
        error.rho[:, i] = correlation_error(pair.dcc, shocks, market_shocks, sample, rows)
        error.mean_rho[:, i] = mean_correlation_error(model.shocks[i][known], ascending)
        tails[..., i] = joined_tails(rho[:, i].copy(), ascending, model.own_shocks[i][known], p)
        counts = (max(tail_size(len(known), level), 2) for level in p)
        market_tail[:, 0, i] = [ascending[:count].sum() / count for count in counts]
    tail = Tails(*tails)

    by_filters = np.hypot(mes * error.sigma, sigma * market_tail * error.rho)
    # ΔCoVaR is ρ σ times the distance to the median, whose variance is about π / 2n.
    distance_error = np.sqrt(tail.var_error**2 + np.pi / (2 * sizes))
    # It takes ρ as it is. In the other figures, ζ makes up for an error in its level.
    by_rho = tail.var * np.hypot(error.rho, error.mean_rho)
    beta, es_error = betas.beta[spell.rows], _shortfall_errors(model.market_shocks[order], p)
    es = np.where(np.isnan(es_error), np.nan, es[..., None])
    return Reactive(
        fhs_mes=mes,
        fhs_error=np.hypot(sigma * tail.mean_error, by_filters),
        beta_mes=beta * es,
        beta_error=-es * np.hypot(betas.error[spell.rows], beta * np.hypot(market_error, es_error)),
        var=sigma * tail.var,
        var_error=sigma * np.hypot(tail.var_error, tail.var * error.sigma),
        covar=market_sigma * tail.covar,
        covar_error=market_sigma * np.hypot(tail.covar_error, tail.covar * market_error),
        delta_covar=delta_covar,
        delta_covar_error=np.hypot(
            market_sigma * np.hypot(rho * distance_error, by_rho), delta_covar * market_error
        ),
        volatility=np.tile(sigma, (len(p), 1, 1)),
    )


def _shortfall_errors(ascending: Floats, probabilities: Floats) -> Floats:
    """The relative errors of the residuals' tail means, as (levels, 1, 1). NaN with too few."""
    errors = np.full((len(probabilities), 1, 1), np.nan)
    for c, p in enumerate(probabilities):
        if len(tail := ascending[: tail_size(len(ascending), p)]) >= MIN_EVENTS:
            errors[c] = tail_mean_error(tail, tail[-1], p) / tail.mean()
    return errors
