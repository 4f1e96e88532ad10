"""Long-run MES by approximation, and the capital that an institution would lack in a crash.

LRMES is the fraction of its equity that an institution loses, so a loss is positive.
"""

import warnings

import numpy as np

from srm_core.arguments import ImplausibleReturnsWarning, number, require_all
from srm_core.numerics.arrays import Floats
from srm_core.numerics.totals import total

APPROXIMATION_THRESHOLD = -0.02
"""The daily market return for which the factor 18 of `lrmes_from_mes` was calibrated."""


def lrmes_from_mes(mes: Floats) -> Floats:
    """`1 - exp(18·MES)`, equation 2.6, for a fall of 40% in six months."""
    if (np.abs(mes) > 1).any():
        advice = "mes is beyond ±1, like a percentage. Pass a daily log return as a decimal."
        warnings.warn(advice, ImplausibleReturnsWarning, stacklevel=2)
    return exponential_lrmes(mes)


def exponential_lrmes(mes: Floats) -> Floats:
    """`lrmes_from_mes` without its warning, for a project's own MES."""
    return -np.expm1(18 * mes)


def lrmes_from_beta(beta: Floats, fall: float = 0.4) -> Floats:
    """`1 - (1 - fall)^β`: the institution's log return is β times the market's."""
    number(fall, "fall", lambda x: 0 < x < 1, "a share between 0 and 1, such as 0.4")
    return loss_in_fall(beta, fall)


def loss_in_fall(beta: Floats, fall: Floats | float) -> Floats:
    """`lrmes_from_beta` without its check, and for falls that may differ."""
    lrmes: Floats = -np.expm1(beta * np.log1p(-fall))
    return lrmes


def capital_shortfall(
    lrmes: Floats, market_cap: Floats, liabilities: Floats, capital_ratio: float = 0.08
) -> Floats:
    """Required less remaining capital in a crash. SRISK is its positive part (equation 2.5)."""
    number(capital_ratio, "capital_ratio", lambda x: 0 <= x <= 1, "a share such as 0.08")
    losses = np.asarray(lrmes, dtype=np.float64)
    require_all(~(losses > 1), "lrmes", losses, "a share of equity, 1 at most")
    return shortfall_after(lrmes, market_cap, liabilities, capital_ratio)


def shortfall_after(
    lrmes: Floats, market_cap: Floats, liabilities: Floats, capital_ratio: Floats | float
) -> Floats:
    """`capital_shortfall` without its checks, and for capital ratios that may differ."""
    return capital_ratio * liabilities - (1 - capital_ratio) * market_cap * (1 - lrmes)


def system_srisk(srisk: Floats) -> Floats:
    """The sum over the last axis, skipping NaN; NaN if there is nothing else."""
    return np.where(np.isnan(srisk).all(axis=-1), np.nan, total(srisk))
