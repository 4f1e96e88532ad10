"""The returns that the main job's models forecast."""

import numpy as np

from assets.engine.work import Work
from assets.market import market_returns
from srm_core.market.returns import ReturnKind
from srm_core.numerics.arrays import Floats
from warehouse.tables.market import PRICES


def modelled_returns(work: Work) -> tuple[Floats, Floats]:
    """The institutions' and the market's on every trading day: log or simple, as set."""
    own, market = work.panel(PRICES, "log_return"), market_returns(work)
    if work.settings.estimation.returns == ReturnKind.SIMPLE:
        return np.expm1(own), np.expm1(market)
    return own, market
