"""What changed between two days, and why. A warehouse's view `changes` is tested against it.

Arrays are (2, institutions): the earlier day, and the later.
"""

from typing import Any

import numpy as np

from srm_core.crash.srisk import CrashDays
from srm_core.dynamic.srisk import loss_in_fall
from srm_core.labelled import Nullable
from srm_core.numerics.arrays import Floats


def split_product(left: Floats, right: Floats) -> tuple[Floats, Floats]:
    """Each factor's part in the change of their product: the mean over both orders (Shapley)."""
    return (left[1] - left[0]) * right.mean(axis=0), (right[1] - right[0]) * left.mean(axis=0)


def shortfall_changes(days: CrashDays, ends: list[int]) -> dict[str, Any]:
    """Between two of the rows of `days`."""
    own, fall = days.positions, days.crash.fall
    shortfall, lrmes = days.shortfall[ends], days.lrmes[ends]
    reported = np.where(own.listed, days.liabilities_date, np.nan)[ends]
    srisk, change = np.maximum(shortfall, 0.0), shortfall[1] - shortfall[0]
    required = (own.capital_ratio * own.liabilities)[ends]
    by_equity, by_risk = split_product(((1 - own.capital_ratio) * own.market_cap)[ends], lrmes - 1)
    causes = {"liabilities": required[1] - required[0], "equity": by_equity, "risk": by_risk}
    betas = np.where(own.listed, [days.beta.lower, days.beta.upper], np.nan)
    lowest, highest = loss_in_fall(betas, fall)
    moves = np.diff(np.nan_to_num(srisk), axis=0)[0]
    larger = (shortfall[:, None, :] > shortfall[:, :, None]).sum(axis=2)
    rank = np.where(np.isnan(shortfall), np.nan, larger + 1)
    later = ends[1]
    return {
        "shortfall_change": change,
        **{f"from_{name}": np.where(np.isnan(change), np.nan, x) for name, x in causes.items()},
        "from_floor": srisk[1] - srisk[0] - change,
        "from_entry": np.where(np.isnan(srisk[0]), srisk[1], np.nan),
        "from_exit": np.where(np.isnan(srisk[1]), -srisk[0], np.nan),
        "srisk_change": np.where(np.isnan(srisk).all(axis=0), np.nan, moves),
        "within_doubt": _within(
            shortfall[0], own.shortfall(lowest)[later], own.shortfall(highest)[later]
        ),
        "rank_before": Nullable(rank[0]),
        "rank": Nullable(rank[1]),
        "lrmes_before": lrmes[0],
        "lrmes": lrmes[1],
        "lrmes_within_doubt": _within(lrmes[0], lowest[later], highest[later]),
        "new_balance_sheet": Nullable(np.abs(np.sign(reported[1] - reported[0])), bool),
    }


def mes_changes(
    mes: Floats, reach: Floats, market_es: Floats, rank: Floats, bucket: Floats
) -> dict[str, Any]:
    """`reach` is half of MES's interval, and `market_es` is (2, 1)."""
    from_market, from_sensitivity = split_product(market_es, mes / market_es)
    return {
        "mes_change": mes[1] - mes[0],
        "mes_from_market": from_market,
        "mes_from_sensitivity": from_sensitivity,
        "mes_within_doubt": _within(mes[0], mes[1] - reach[1], mes[1] + reach[1]),
        "mes_rank_before": Nullable(rank[0]),
        "mes_rank": Nullable(rank[1]),
        "bucket_before": Nullable(bucket[0]),
        "bucket": Nullable(bucket[1]),
    }


def _within(value: Floats, lower: Floats, upper: Floats) -> Nullable:
    inside = (lower <= value) & (value <= upper)
    return Nullable(np.where(np.isnan(value + lower + upper), np.nan, inside), bool)
