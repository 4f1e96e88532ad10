"""Merton's (1974) distance to default: equity is a one-year call on the assets."""

from typing import NamedTuple

import numpy as np
from scipy import special

from srm_core.numerics.arrays import Floats

DAYS_A_YEAR = 252


class Merton(NamedTuple):
    distance: Floats
    """Black and Scholes' d2: standard deviations from the assets' value down to the debt."""
    pd: Floats
    asset_value: Floats
    asset_volatility: Floats


def annual_volatility(returns: Floats) -> Floats:
    """From (days, institutions) log returns, of which each institution has two or more."""
    # Each one's days lie together, so that its rounding does not depend on the others.
    daily = np.nanstd(np.ascontiguousarray(returns.T), axis=1, ddof=1)
    return np.asarray(daily * np.sqrt(DAYS_A_YEAR))


def merton(equity: Floats, debt: Floats, volatility: Floats) -> Merton:
    """The assets V and their volatility s that give the equity its value and annual `volatility`.

        equity = V·N(d + s) - debt·N(d),    volatility·equity = s·V·N(d + s),
        d = (log(V / debt) - s² / 2) / s

    `debt` is a present value, so the interest rate drops out. Given d, the first two equations
    give V and s outright, which leaves one root to find. NaN wherever an argument is.
    """
    from scipy.optimize.elementwise import find_root

    cover = equity / debt
    # V is at most equity + debt, and s is at least volatility·equity over that.
    highest = np.log1p(cover) * (1 + cover) / (volatility * cover) + 1
    with np.errstate(invalid="ignore"):
        found = find_root(_excess, (-40 - volatility, highest), args=(cover, volatility))
    distance = np.where(found.success, found.x, np.nan)
    log_assets, spread = _assets(distance, cover, volatility)
    return Merton(distance, special.ndtr(-distance), debt * np.exp(log_assets), spread)


def _assets(distance: Floats, cover: Floats, volatility: Floats) -> tuple[Floats, Floats]:
    """log(V / debt) and s."""
    exposure = cover + special.ndtr(distance)
    spread = volatility * cover / exposure
    return np.log(exposure) - special.log_ndtr(distance + spread), spread


def _excess(distance: Floats, cover: Floats, volatility: Floats) -> Floats:
    log_assets, spread = _assets(distance, cover, volatility)
    return log_assets - spread * (distance + spread / 2)
