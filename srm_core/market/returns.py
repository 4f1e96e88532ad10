"""Returns from prices with gaps."""

from enum import StrEnum

import numpy as np

from srm_core.arguments import choice, numbers
from srm_core.labels import in_step
from srm_core.numerics.arrays import Bools, Floats, Ints
from srm_core.numerics.jit import kernel


class ReturnKind(StrEnum):
    LOG = "log"
    SIMPLE = "simple"


def price_returns(prices: Floats, kind: ReturnKind = ReturnKind.LOG) -> Floats:
    """The change from each institution's previous quoted price.

    `prices` is (days,) or (days, institutions). A day without a quote, which is NaN, has no return.
    Nor has a price of 0, or the first quote after one.
    """
    in_step(prices=prices)
    prices, kind = numbers(prices, "prices", (1, 2)), choice(ReturnKind, kind, "kind")
    if (prices < 0).any():
        raise ValueError(f"prices must not be negative, and one is {np.nanmin(prices):g}")
    previous = lagged(last_known(prices))
    with np.errstate(divide="ignore", invalid="ignore"):
        growth = np.where((prices > 0) & (previous > 0), prices / previous, np.nan)
    return np.log(growth) if kind == ReturnKind.LOG else growth - 1.0


def frozen_prices(returns: Floats, days: int) -> Bools:
    """Where the last `days` returns are all 0. A day without a return does not end such a run."""
    panel = np.ascontiguousarray(returns[:, None] if returns.ndim == 1 else returns, np.float64)
    return _zero_runs_reach(panel, days).reshape(returns.shape)


@kernel
def _zero_runs_reach(returns: Floats, days: int) -> Bools:
    frozen, run = np.empty(returns.shape, np.bool_), np.zeros(returns.shape[1], np.int64)
    for t in range(len(returns)):
        for i in range(len(run)):
            run[i] = 0 if abs(returns[t, i]) > 0 else run[i] + (returns[t, i] == 0)
            frozen[t, i] = run[i] >= days
    return frozen


def last_known(values: Floats) -> Floats:
    """Carry each column's last value forward over NaN."""
    filled = np.array(values, np.float64, order="C")
    if filled.size:
        _fill_forward(filled.reshape(len(filled), -1))
    return filled


@kernel
def _fill_forward(values: Floats) -> None:
    for t in range(1, len(values)):
        for i in range(values.shape[1]):
            values[t, i] = values[t - 1, i] if np.isnan(values[t, i]) else values[t, i]


def last_day(happened: Bools) -> Ints:
    """The latest row, up to each row, at which a column is true; -1 before the first."""
    rows = np.arange(len(happened)).reshape(-1, *[1] * (happened.ndim - 1))
    return np.maximum.accumulate(np.where(happened, rows, -1), axis=0)


def lagged(values: Floats) -> Floats:
    """Yesterday's values; NaN on the first day."""
    shifted = np.full(values.shape, np.nan)
    shifted[1:] = values[:-1]
    return shifted
