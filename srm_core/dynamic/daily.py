"""The one-day measures that a model gives.

Where the main job assumes normal or t shocks, these take the sample's own residuals as the law.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from srm_core.arguments import choice, flag, instance, number, settle, whole
from srm_core.dynamic.model import GarchDccModel
from srm_core.dynamic.tail import EventScale, Tail, tail_moments, tail_probability
from srm_core.numerics.arrays import Floats, Ints
from srm_core.options import option
from srm_core.outcomes.tail_days import MIN_EVENTS, scarcity
from srm_core.status import Status
from srm_core.volatility.dcc import correlation_of


@dataclass(frozen=True, kw_only=True)
class TailOptions:
    threshold: float = option(-0.02, gt=-1, le=0)
    """The market's daily log return below which a day is a systemic event, unless a quantile sets
    that threshold."""
    quantile: float | None = None
    """The event is a return below this quantile of the market's returns in the fitted sample."""
    conditional: bool = False
    """Take `quantile` of the next day's forecast distribution instead."""
    tail: Tail = option(Tail.INDICATOR)
    """How residuals count towards tail expectations: "indicator" or "kernel"."""
    confidence: float = option(0.95, gt=0.5, lt=1)
    """The confidence level of ΔCoVaR."""
    event_scale: EventScale = option(EventScale.FORECAST)
    """Compare past residuals with the threshold over the next day's volatility ("forecast"), or
    over their own day's ("own_day"), as the MATLAB code of Benoit et al. does. With a conditional
    threshold the two agree."""
    min_events: int = option(MIN_EVENTS, ge=1)
    """The fewest residuals (counted by their weight) or days beyond the threshold that give a
    one-day or historical MES."""

    def __post_init__(self) -> None:
        daily = "a daily log return as a decimal, such as -0.02"
        number(self.threshold, "threshold", lambda x: -1 < x < 1, daily)
        number(self.confidence, "confidence", lambda x: 0.5 <= x < 1, "a level such as 0.95")
        if self.quantile is not None:
            number(self.quantile, "quantile", lambda x: 0 < x < 1, "a probability such as 0.01")
        settle(
            self,
            conditional=flag(self.conditional, "conditional"),
            tail=choice(Tail, self.tail, "tail"),
            event_scale=choice(EventScale, self.event_scale, "event_scale"),
            min_events=whole(self.min_events, "min_events", 0),
        )


class Daily(NamedTuple):
    """Forecasts for the next day. The first two are (days,), the rest (days, institutions)."""

    threshold: Floats
    pos: Floats
    """The probability of a systemic event."""
    correlation: Floats
    beta: Floats
    mes: Floats
    """NaN where fewer than `min_events` residuals lie beyond the threshold."""
    delta_covar: Floats


class Evidence(NamedTuple):
    """What each MES rests on. Both are (days, institutions)."""

    events: Floats
    """The institution's residuals beyond the threshold, by their weight."""
    status: Ints
    """`OK`, `NO_EVENT` or `FEW_EVENTS`, in the codes of `srm_core.Status`."""


_OPTIONS = TailOptions()


def daily_measures(model: GarchDccModel, rows: Ints, options: TailOptions = _OPTIONS) -> Daily:
    """MES (equation 2.14), POS (2.15) and ΔCoVaR (2.8) at the close of the model's `rows`.

    ΔCoVaR is ρ·σ_market times the distance from the median to the `1 - confidence` quantile of the
    institution's residuals, which is equation 2.8 when the dependence is linear.
    """
    instance(model, "model", GarchDccModel)
    instance(options, "options", TailOptions)
    return measure_days(model, model.checked_rows(rows, "rows"), options)[0]


def measure_days(model: GarchDccModel, rows: Ints, options: TailOptions) -> tuple[Daily, Evidence]:
    """`daily_measures`, and why an MES is missing."""
    market_sigma, sigma = model.market_volatility[rows], model.volatility[rows]
    rho = correlation_of(model.states[rows])
    threshold, cutoffs = _thresholds(model, market_sigma, options)
    means, events = tail_moments(
        model.market_shocks,
        model.own_shocks,
        _residual_cutoffs(model, threshold, cutoffs, options),
        options.tail,
    )
    mes = sigma * (rho * means[:, :1] + np.sqrt(1 - rho**2) * means[:, 1:])
    status = scarcity(np.where(np.isnan(mes), 0, events[:, 1:]), options.min_events)
    distress = _distress(model.shocks, options.confidence)
    daily = Daily(
        threshold=threshold,
        pos=tail_probability(model.market_shocks, cutoffs, options.tail),
        correlation=rho,
        beta=model.betas(rows),
        mes=np.where(status == Status.OK, mes, np.nan),
        delta_covar=rho * market_sigma[:, None] * distress,
    )
    return daily, Evidence(np.broadcast_to(events[:, 1:], mes.shape), status)


def _thresholds(
    model: GarchDccModel, market_sigma: Floats, options: TailOptions
) -> tuple[Floats, Floats]:
    """Each day's threshold as a return, and in units of the forecast volatility."""
    level = options.threshold
    if options.quantile is not None and not model.market.converged:
        level = np.nan
    elif options.quantile is not None and options.conditional:
        cutoff = np.quantile(model.market_shocks, options.quantile)
        return cutoff * market_sigma, np.full(len(market_sigma), cutoff)
    elif options.quantile is not None:
        level = float(np.quantile(model.market_returns, options.quantile))
    return np.full(len(market_sigma), level), level / market_sigma


def _residual_cutoffs(
    model: GarchDccModel, threshold: Floats, cutoffs: Floats, options: TailOptions
) -> Floats:
    """What each day compares the sample's residuals with: (days, 1), or (days, m)."""
    if options.conditional and options.quantile is not None:
        return cutoffs[:1, None]  # It is the same on all days.
    if options.event_scale == EventScale.FORECAST:
        return cutoffs[:, None]
    if model.market_scales is None:
        raise ValueError("event_scale 'own_day' needs the model's market_scales")
    return threshold[:, None] / model.market_scales


def _distress(shocks: Floats, confidence: float) -> Floats:
    """Each row's `1 - confidence` quantile less its median. NaN for a row without a fit."""
    distance, fitted = np.full(len(shocks), np.nan), ~np.isnan(shocks).all(axis=1)
    if fitted.any():
        tail, median = np.nanquantile(shocks[fitted], [1 - confidence, 0.5], axis=1)
        distance[fitted] = tail - median
    return distance
