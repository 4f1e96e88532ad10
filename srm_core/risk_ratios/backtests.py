"""The main job's MES against the returns on the market's tail days, as the referee picks them."""

import math
from typing import NamedTuple

import numpy as np

from srm_core.market.returns import lagged
from srm_core.numerics.arrays import Floats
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
    unused = np.full((1, 1), np.nan)
    outcomes = Outcomes(returns[days], market[days], known, probability, unused, unused)
    results = []
    for model in mes:
        terms = mes_terms(model[None, days - 1], unused, outcomes, shared[days])
        predicted, realised, squares = (
            float(values[0, tail].mean())
            for values in (terms.forecast, terms.realised, terms.score)
        )
        bias = zero_mean(terms.calibration[0]) if tail.sum() >= MIN_TAIL_DAYS else Verdict()
        results.append(MesBacktest(int(tail.sum()), predicted, realised, math.sqrt(squares), *bias))
    return results
