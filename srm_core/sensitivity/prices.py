"""What a scenario may do to prices. Panels are (days, institutions), NaN without a quote."""

from collections.abc import Sequence
from datetime import date
from enum import StrEnum

import numpy as np

from srm_core.market.returns import last_known
from srm_core.numerics.arrays import Bools, Floats
from srm_core.numerics.seeds import generator

_CYCLE = 2**16  # Calendar days after which an institution's pattern of removals repeats.


class Gaps(StrEnum):
    """How a day without a quote is treated."""

    DROP = "drop"
    FORWARD_FILL = "forward_fill"
    BACK_FILL = "back_fill"


def remove_at_random(
    prices: Floats, share: float, dates: Sequence[date], names: Sequence[str], seed: int
) -> Floats:
    """Remove each quote with probability `share`, except a price of 0, which marks an exit.

    A quote's fate depends on the seed, its date and its institution alone, and a larger share
    removes all that a smaller one does.
    """
    slots = [day.toordinal() % _CYCLE for day in dates]
    luck = np.array([generator(seed, "removal", name).random(_CYCLE)[slots] for name in names]).T
    return np.where((luck < share) & (prices > 0), np.nan, prices)


def fill_gaps(prices: Floats, present: Bools, gaps: Gaps) -> Floats:
    """Fill the days on which an institution is `present` in the market but has no quote.

    Back-filling takes the next quote, and so looks ahead. Neither fill invents a price of 0.
    """
    if gaps == Gaps.DROP:
        return prices
    nearest = last_known(prices) if gaps == Gaps.FORWARD_FILL else last_known(prices[::-1])[::-1]
    return np.where(np.isnan(prices) & present & (nearest > 0), nearest, prices)


def survivors_only(prices: Floats, present: Bools) -> Floats:
    """Remove every institution that is not in the market on the last day. This looks ahead."""
    return np.where(present[-1], prices, np.nan)
