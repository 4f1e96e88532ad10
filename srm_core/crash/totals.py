"""The recommended SRISK of the system and of each country, and who is in that sum."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from srm_core.crash.outcomes import BAND_QUANTILE, CO_MOVEMENT_DAYS, undiversified_share
from srm_core.crash.srisk import OLD_BALANCE_SHEET_DAYS, CrashDays
from srm_core.crash.stress import with_ratio
from srm_core.dynamic.srisk import loss_in_fall, system_srisk
from srm_core.labelled import Array, Labelled
from srm_core.market.returns import lagged
from srm_core.numerics.arrays import Bools, Floats
from srm_core.numerics.totals import share, total

_IFRS_RATIO, _US_GAAP_RATIO = 0.055, 0.08
_MILDER_FALL = 0.75


def total_results(
    days: CrashDays, kept: Bools, areas: Mapping[str, Bools], other_market_beta: Floats
) -> list[Labelled]:
    """The table `crash_totals`, for `areas` whose members are marked among the institutions.

    Entries and exits are against the row before, so each `kept` row needs its eve among the rows.
    """
    own, crash = days.positions, days.crash
    other_ratio = _US_GAAP_RATIO if crash.capital_ratio == _IFRS_RATIO else _IFRS_RATIO
    other_fall = round(crash.fall * _MILDER_FALL, 10)
    srisk = np.maximum(days.shortfall, 0.0)
    counted = ~np.isnan(srisk)
    before = lagged(srisk)
    entered, left = counted & np.isnan(before), ~counted & ~np.isnan(before)
    # A sum over fewer institutions would not compare, so one without a beta leaves none.
    other_market = days.srisk_at(other_market_beta)
    comparable = ~(counted & np.isnan(other_market)).any(axis=1, keepdims=True)
    summed = {
        "srisk": srisk,
        "srisk_without_crash": np.maximum(own.shortfall(0 * days.lrmes), 0.0),
        "market_value_loss": own.market_cap * days.lrmes,
        "entry_srisk": np.where(entered, srisk, np.nan),
        "exit_srisk": np.where(left, before, np.nan),
        "other_ratio_srisk": np.maximum(with_ratio(own, other_ratio).shortfall(days.lrmes), 0.0),
        "other_fall_srisk": np.maximum(own.shortfall(loss_in_fall(own.beta, other_fall)), 0.0),
        "other_market_srisk": np.where(counted & comparable, other_market, np.nan),
    }
    is_old = counted & (days.balance_sheet_age > OLD_BALANCE_SHEET_DAYS)
    named = {"missing": own.listed & ~counted, "entries": entered, "exits": left}
    named["old_balance_sheets"] = is_old
    weight = np.where(np.isnan(days.lrmes), np.nan, days.universe.weight[days.rows])
    ratios = np.where(counted, own.capital_ratio, np.nan)

    parts = []
    for area, inside in areas.items():
        names = np.array(own.names, object)[inside]
        lowest, highest = (end.reduce(ratios[:, inside], axis=1) for end in (np.fmin, np.fmax))
        values: dict[str, Any] = {
            **{column: system_srisk(amounts[:, inside]) for column, amounts in summed.items()},
            **{column: _listing(names, marked[:, inside]) for column, marked in named.items()},
            **total_ranges(days, inside),
            "lrmes": share(total((weight * days.lrmes)[:, inside]), total(weight[:, inside])),
            "institutions": counted[:, inside].sum(axis=1),
            "institutions_short": (srisk[:, inside] > 0).sum(axis=1),
            "capital_ratio": np.where(lowest == highest, lowest, np.nan),
            "other_ratio": other_ratio,
            "other_fall": other_fall,
            **days.scenario_columns,
        }
        has_members = (own.listed | left)[:, inside].any(axis=1)
        dates = days.universe.axes(days.rows)[:1]
        parts.append(Labelled(dates, values, has_members & kept).at(area=area))
    return parts


def total_ranges(days: CrashDays, inside: Bools) -> dict[str, Floats]:
    """The range of the expected sum, and the band of its outcomes.

    Each is the sum at the institutions' own ends, drawn in by as much as their own returns cancel
    out. Errors in their betas come from those returns, and so cancel out as far.
    """
    recent, rows = days.universe.up_to(days.rows, lookback=CO_MOVEMENT_DAYS)
    own, (returns, market) = days.positions, recent.returns()
    equity_left = (1 - own.capital_ratio) * own.market_cap * (1 - days.lrmes)
    exposure = equity_left * days.chance_of_shortfall
    returns, beta, exposure = (
        np.ascontiguousarray(panel[:, inside]) for panel in (returns, own.beta, exposure)
    )
    left = undiversified_share(returns, market, rows, beta, exposure)[:, None]
    ends = {
        "lower": days.srisk_at(own.beta + left * (days.beta.lower - own.beta)),
        "upper": days.srisk_at(own.beta + left * (days.beta.upper - own.beta)),
        "outcome_lower": np.maximum(days.outcome(-left * BAND_QUANTILE), 0.0),
        "outcome_upper": np.maximum(days.outcome(left * BAND_QUANTILE), 0.0),
    }
    return {column: system_srisk(amounts[:, inside]) for column, amounts in ends.items()}


def _listing(names: Array, marked: Bools) -> Array:
    """For each day, the marked names as one text, or None."""
    return np.array([", ".join(names[row]) or None for row in marked], object)
