"""What each day's outcomes say about each model. Lower scores are better.

Institutions fall together, so every term is a mean over them and each day counts once. A forecast
array is (models, days, institutions), and its day is that of the outcome.
"""

from typing import NamedTuple

import numpy as np

from srm_core.numerics.arrays import Bools, Floats
from srm_core.numerics.totals import share, total
from srm_core.validation.referee import Referee


class Outcomes(NamedTuple):
    """What happened on each day, with what was known at the close before."""

    returns: Floats
    """(days, institutions)."""
    market: Floats
    """(days,)."""
    referee: Referee
    """At one confidence level: (days,)."""
    probability: float
    """1 - confidence."""
    volatility: Floats
    """(days, institutions). It weights the scores, so that a few collapsing banks do not decide."""
    var: Floats
    """(days, institutions). The VaR that says, for all CoVaR models alike, who is in distress."""


class Terms(NamedTuple):
    """Each is (models, days), and NaN on a day when it has no meaning."""

    institutions: Floats
    events: Floats
    """Institutions whose forecast the day tests: on a tail day, in distress, or for VaR all."""
    violations: Floats
    forecast: Floats
    realised: Floats
    score: Floats
    weighted_score: Floats
    calibration: Floats
    """Its mean is 0 if the model is right."""
    own_var_score: Floats
    """The weighted score of the VaR on which the model itself conditions."""
    own_score: Floats
    """`weighted_score` with that VaR in place of the referee's."""


def quantile_score(quantile: Floats, outcome: Floats, probability: float) -> Floats:
    """`(1{outcome ≤ quantile} - p)(quantile - outcome)`, which the true quantile minimises."""
    score: Floats = ((outcome <= quantile) - probability) * (quantile - outcome)
    return score


def mes_terms(mes: Floats, market_var: Floats, given: Outcomes, sample: Bools) -> Terms:
    """Squared errors on the referee's tail days, on the (days, institutions) in `sample`.

    `market_var` is (models, days): each model's own, or NaN.
    """
    market, (var, es, sigma), p = given.market, given.referee, given.probability
    tail = market <= var
    forecast, realised = _mean(mes, sample), _mean(given.returns, sample)
    squares = (given.returns - mes) ** 2
    weighted = _mean(squares / _scale(given) ** 2, sample)
    # The referee's VaR is an estimate. Centring on the return expected at that VaR, over all days,
    # makes the term insensitive to its error to first order.
    centre = forecast * var / es
    return _terms(
        institutions=sample.sum(axis=1),
        events=sample.sum(axis=1) * tail,
        forecast=forecast,
        realised=_only(tail, realised),
        score=_only(tail, _mean(squares, sample)),
        weighted_score=_only(tail, weighted),
        calibration=(centre + (realised - centre) * tail / p - forecast) / sigma,
        own_var_score=quantile_score(market_var, market, p) / sigma,
        own_score=_only(~np.isnan(market_var), (market <= market_var) * weighted),
    )


def var_terms(var: Floats, given: Outcomes, sample: Bools) -> Terms:
    hit = given.returns <= var
    score = quantile_score(var, given.returns, given.probability)
    return _terms(
        institutions=sample.sum(axis=1),
        events=sample.sum(axis=1),
        violations=(hit & sample).sum(axis=-1),
        forecast=_mean(var, sample),
        score=_mean(score, sample),
        weighted_score=_mean(score / _scale(given), sample),
        calibration=_mean(np.subtract(hit, given.probability), sample),
    )


def covar_terms(covar: Floats, var: Floats, given: Outcomes, sample: Bools) -> Terms:
    """For the CoVaR of Girardi and Ergün (2013). Where `var` is NaN, the common one serves."""
    var = np.where(np.isnan(var), given.var, var)
    market, sigma, p = given.market[:, None], given.referee.volatility, given.probability
    common, own = (given.returns <= given.var) & sample, (given.returns <= var) & sample
    hit, score = market <= covar, quantile_score(covar, market, p)
    shared = _only(common.any(axis=1), _mean(common * score, sample))
    return _terms(
        institutions=sample.sum(axis=1),
        events=own.sum(axis=-1),
        violations=(own & hit).sum(axis=-1),
        forecast=_mean(covar, sample),
        score=shared,
        weighted_score=shared / sigma,
        calibration=_mean(own * (hit - p), sample),
        own_var_score=var_terms(var, given, sample).weighted_score,
        own_score=_mean(own * score, sample) / sigma,
    )


def _terms(**given: Floats) -> Terms:
    shape = given["forecast"].shape
    return Terms(*(np.broadcast_to(given.get(name, np.nan) * 1.0, shape) for name in Terms._fields))


def _scale(given: Outcomes) -> Floats:
    return np.maximum(given.volatility, given.referee.volatility[:, None])


def _only(where: Bools | np.bool_, values: Floats) -> Floats:
    return np.where(where, values, np.nan)


def _mean(values: Floats, sample: Bools) -> Floats:
    if sample.shape[1] == 1:
        return _only(sample, values)[..., 0]
    return share(total(values, sample), sample.sum(axis=1))
