"""The market as a scenario sees it."""

import numpy as np

from assets.engine.work import Work
from assets.project import Market, Project
from assets.studies.sensitivity.settings import PriceSettings
from srm_core.market.index import listed
from srm_core.numerics.arrays import Floats
from srm_core.sensitivity.prices import fill_gaps, remove_at_random, survivors_only


def altered_market(
    source: Project | Work, changes: PriceSettings, max_gap: int, seed: int
) -> Market:
    """Keep the survivors, remove quotes, and then fill gaps, as far as `changes` asks."""
    market = source.market

    def thinned(prices: Floats) -> Floats:
        if changes.survivors_only:
            prices = survivors_only(prices, listed(market.close, market.delisted, max_gap))
        if changes.remove:
            dates, names = source.calendar.to_list(), source.institutions.to_list()
            prices = remove_at_random(prices, changes.remove, dates, names, seed)
        return prices

    price, close = thinned(market.price), thinned(market.close)
    # A filled price must not keep an institution in the market for longer than its quotes do.
    present = listed(close, market.delisted, max_gap)
    price, close = (fill_gaps(prices, present, changes.gaps) for prices in (price, close))
    return Market(price, close, market.shares, np.logical_not(present))
