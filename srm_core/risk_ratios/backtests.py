"""The main job's MES against the returns on the market's tail days, as the referee picks them."""

import math
from typing import NamedTuple

import numpy as np

from srm_core.market.returns import lagged
from srm_core.numerics.arrays import Bools, Floats
from srm_core.numerics.totals import share, total
from srm_core.outcomes.backtests import Verdict, zero_mean
from srm_core.validation.referee import Referee
from srm_core.validation.scores import Outcomes, mes_terms

MIN_TAIL_DAYS = 20
"""With fewer, there is no test of bias."""


class MesBacktest(NamedTuple):
    tail_days: int
    predicted: float
    realised: float
    rmse: float
    bias_t: float
    bias_p: float


def backtest_mes(
    mes: Floats, returns: Floats, market: Floats, referee: Referee, probability: float
) -> list[MesBacktest]:
    """Each model's (models, days, institutions) `mes` against the next day's `returns`.

    `mes` and the (days,) `referee` are dated at the close on which they were made. All models face
    the days and institutions that all of them cover, and each day counts once, as institutions fall
    together. Without a tail day the list is empty.
    """
    known = Referee(*(lagged(values) for values in referee))
    shared = ~np.isnan(returns + lagged(mes.sum(axis=0)) + (market + known.var)[:, None])
    days = np.flatnonzero(shared.any(axis=1))
    known = Referee(*(values[days] for values in known))
    if not (tail := market[days] <= known.var).any():
        return []
    sample, returns, unused = shared[days], returns[days], np.full((1, 1), np.nan)

    def mean(values: Floats, sample: Bools) -> Floats:
        return share(total(values, sample), sample.sum(axis=1))

    # Calibration needs only each day's means, which stand in for a single institution.
    realised = mean(returns, sample)
    outcomes = Outcomes(realised[:, None], market[days], known, probability, unused, unused)
    results = []
    for model in mes:
        forecasts = model[days - 1]
        predicted, everyone = mean(forecasts, sample), np.ones((len(days), 1), np.bool_)
        terms = mes_terms(predicted[None, :, None], unused, outcomes, everyone)
        squares = mean((returns[tail] - forecasts[tail]) ** 2, sample[tail])
        means = float(predicted[tail].mean()), float(realised[tail].mean())
        bias = zero_mean(terms.calibration[0]) if tail.sum() >= MIN_TAIL_DAYS else Verdict()
        results.append(MesBacktest(int(tail.sum()), *means, math.sqrt(squares.mean()), *bias))
    return results
