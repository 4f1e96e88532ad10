"""The market's VaR by filtered historical simulation, which picks the days that count as tail days.

One rule for all models makes their MES scores comparable (Fissler and Hoga, 2024).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from srm_core.dynamic.model import GarchDccModel
from srm_core.dynamic.schedule import FitOptions, spells
from srm_core.numerics.arrays import Floats, Ints
from srm_core.outcomes.tail_days import tail_means

FIT = FitOptions(window=2000, min_observations=500)


class Referee(NamedTuple):
    """Forecasts for the market's next day, each (confidences, days). NaN without a fit."""

    var: Floats
    es: Floats
    volatility: Floats

    def at(self, level: int) -> "Referee":
        """The (days,) forecasts at one confidence level."""
        return Referee(*(values[level] for values in self))


def referee(
    market: Floats, dates: ArrayLike, confidences: Sequence[float], options: FitOptions = FIT
) -> Referee:
    """The referee at the close of each day of the (days,) `market` returns."""
    nobody, rows = np.empty((len(market), 0)), np.arange(len(market))
    parts = [
        referee_of(spell.model, spell.rows - spell.start, confidences)
        for spell in spells(nobody, market, dates, rows, options)
    ]
    return Referee(*np.concatenate(parts, axis=-1))


def referee_of(model: GarchDccModel, rows: Ints, confidences: Sequence[float]) -> Referee:
    """The volatility forecast times the quantile, and the tail mean, of the sample's residuals."""
    volatility = np.tile(model.market_volatility[rows], (len(confidences), 1))
    if not model.market.converged:
        return Referee(volatility, volatility, volatility)
    shocks = model.market_shocks
    cutoffs = np.quantile(shocks, 1 - np.array(confidences))[:, None]
    means, _ = tail_means(shocks, shocks <= cutoffs)
    return Referee(volatility * cutoffs, volatility * means[:, None], volatility)
