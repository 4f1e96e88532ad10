"""A market index of institutions that enter and leave."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from srm_core.arguments import choice, numbers, require, require_all, whole
from srm_core.labels import in_step
from srm_core.market.returns import lagged, last_known
from srm_core.numerics.arrays import Bools, Floats
from srm_core.numerics.totals import total

BASE_LEVEL = 100.0


class ShareChanges(StrEnum):
    """Whether a change in share count moves the index, or is absorbed in its divisor."""

    PAPER = "paper"
    NEUTRAL = "neutral"


@dataclass(frozen=True)
class MarketIndex:
    level: Floats
    """(days,). 100 on the first day."""
    log_return: Floats
    """(days,). NaN when the index had no member the day before."""
    share_effect: Floats
    """(days,). The part of `log_return` that changes in share counts caused."""
    market_cap: Floats
    """(days, institutions). NaN outside the index."""
    weight: Floats
    """(days, institutions). NaN when not listed; 0 when listed without a share count."""


def listed(prices: Floats, delisted: Bools | None = None, max_gap: int = 60) -> Bools:
    """Which institutions are in the market at each day's close.

    One enters with a quote. It leaves on a price of 0, where `delisted` is true, or on its
    `max_gap`-th day in a row without a quote.
    """
    days = np.arange(len(prices), dtype=np.float64)[:, None]
    last_quoted = last_known(np.where(np.isnan(prices), np.nan, days))
    present = (last_known(prices) > 0) & (last_quoted > days - max_gap)
    return present if delisted is None else present & ~delisted


def build_index(
    prices: Floats,
    shares: Floats | None,
    *,
    delisted: Bools | None = None,
    share_changes: ShareChanges = ShareChanges.PAPER,
    max_gap: int = 60,
) -> MarketIndex:
    """Chain each day's growth in the market cap of the day before's members.

    `prices` and `shares` are (days, institutions); the last known value stands in for NaN. An
    entrant counts from its second day, and a leaver goes at its last positive price. Without
    `shares`, members have equal weights, restored daily.
    """
    in_step(prices=prices, shares=shares, delisted=delisted)
    prices, shares, delisted = _checked(prices, shares, delisted)
    share_changes = choice(ShareChanges, share_changes, "share_changes")
    present = listed(prices, delisted, whole(max_gap, "max_gap", 1))
    price = last_known(np.where(prices > 0, prices, np.nan))
    count = 1.0 / price if shares is None else last_known(np.where(shares > 0, shares, np.nan))
    cap = np.where(present, price * count, np.nan)
    before = lagged(cap)
    repriced = np.where(np.isnan(before), np.nan, price * lagged(count))
    after = repriced
    if shares is not None and share_changes == ShareChanges.PAPER:
        after = np.where(present & ~np.isnan(before), cap, repriced)
    with np.errstate(divide="ignore", invalid="ignore"):
        closing = total(after)
        growth = closing / total(before)
        share_effect = np.log(closing / total(repriced))
        weight = np.nan_to_num(cap / total(cap)[:, None])
    return MarketIndex(
        level=BASE_LEVEL * np.cumprod(np.nan_to_num(growth, nan=1.0), dtype=np.float64),
        log_return=np.log(growth),
        share_effect=share_effect,
        market_cap=np.full_like(cap, np.nan) if shares is None else cap,
        weight=np.where(present, weight, np.nan),
    )


def _checked(
    prices: Floats, shares: Floats | None, delisted: Bools | None
) -> tuple[Floats, Floats | None, Bools | None]:
    prices = numbers(prices, "prices", (2,))
    require(prices.shape[1] > 0, "the shape of prices", prices.shape, "(days, institutions)")
    require_all(~(prices < 0), "prices", prices, "a price of 0 or more")
    if shares is not None:
        shares = _like(prices, shares, "shares")
        require_all(~(shares < 0), "shares", shares, "a count of 0 or more")
    if delisted is not None:
        marks = _like(prices, delisted, "delisted")
        require_all(np.isin(marks, (0, 1)), "delisted", marks, "True or False")
        delisted = marks == 1
    return prices, shares, delisted


def _like(prices: Floats, values: Floats | Bools, name: str) -> Floats:
    """`values` in the shape of `prices`. One row stands for every day."""
    array = numbers(values, name, (1, 2))
    fits = array.shape in (prices.shape, prices.shape[1:], (1, prices.shape[1]))
    require(fits, f"the shape of {name}", array.shape, f"{prices.shape}, like that of prices")
    return np.broadcast_to(array, prices.shape)
