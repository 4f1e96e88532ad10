"""The recommended LRMES and SRISK of each institution, with their doubts, and the scenarios."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from srm_core.crash.beta import SlowBeta
from srm_core.crash.outcomes import BAND_QUANTILE, own_risk
from srm_core.crash.stress import Positions, stress, with_ratio
from srm_core.crash.what_if import WORST_SIX_MONTHS, WhatIf, firms_after
from srm_core.dynamic.srisk import loss_in_fall
from srm_core.labelled import Axis, Labelled, Nullable, as_dates, reasons
from srm_core.market.universe import Universe
from srm_core.numerics.arrays import Bools, Floats, Ints
from srm_core.status import Status, explained

OLD_BALANCE_SHEET_DAYS = 274
"""Nine months."""
_SIX_MONTHS = 125


@dataclass(frozen=True, kw_only=True)
class Crash:
    """The baseline scenario, and the unit of its amounts."""

    fall: float
    days: int
    capital_ratio: float
    """Of the institutions that have none of their own."""
    currency: str | None = None
    unit_size: float = np.nan
    """How many of the currency an amount of 1 is."""


def counted_liabilities(liabilities: Floats, separate_accounts: Floats, share: float) -> Floats:
    """Liabilities with only a `share` of the separate accounts in them. NaN if those are larger."""
    held_for_clients = np.nan_to_num(separate_accounts)
    counted = liabilities - (1 - share) * held_for_clients
    return np.where(held_for_clients > liabilities, np.nan, counted)


@dataclass(frozen=True)
class CrashDays:
    """The institutions on some `rows` of the calendar. Arrays are (rows, institutions)."""

    universe: Universe
    rows: Ints
    crash: Crash
    beta: SlowBeta
    liabilities: Floats
    liabilities_date: Floats
    """As a day's number."""
    own_ratios: Floats
    """(institutions,), and NaN for one that has no capital ratio of its own."""

    @cached_property
    def positions(self) -> Positions:
        listed = self.universe.listed[self.rows]
        ratios = np.where(np.isnan(self.own_ratios), self.crash.capital_ratio, self.own_ratios)
        return Positions(
            names=self.universe.names,
            listed=listed,
            beta=np.where(listed, self.beta.beta, np.nan),
            market_cap=self.universe.market_cap[self.rows],
            liabilities=self.liabilities,
            capital_ratio=np.broadcast_to(ratios, listed.shape),
        )

    @property
    def scenario_columns(self) -> dict[str, Any]:
        """What every row says of its scenario and unit."""
        return {
            "market": "supplied_index" if self.universe.is_external else "own_index",
            "fall": self.crash.fall,
            "horizon": self.crash.days,
            "currency": np.array(self.crash.currency, object),
            "unit_size": self.crash.unit_size,
        }

    @cached_property
    def lrmes(self) -> Floats:
        return loss_in_fall(self.positions.beta, self.crash.fall)

    @cached_property
    def shortfall(self) -> Floats:
        return self.positions.shortfall(self.lrmes)

    @cached_property
    def balance_sheet_age(self) -> Floats:
        today = self.universe.calendar[self.rows].astype("datetime64[D]").astype(np.float64)
        age: Floats = today[:, None] - self.liabilities_date
        return age

    @cached_property
    def chance_of_shortfall(self) -> Floats:
        """Given the fall, the chance that equity ends below the capital ratio."""
        own = self.positions
        required, held = (
            own.capital_ratio * own.liabilities,
            (1 - own.capital_ratio) * own.market_cap,
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            room = np.log(required / held) - own.beta * np.log1p(-self.crash.fall)
            chance: Floats = special.ndtr(room / self._own_risk)
        return chance

    def srisk_at(self, beta: Floats) -> Floats:
        """With other betas."""
        return np.maximum(self.positions.shortfall(loss_in_fall(beta, self.crash.fall)), 0.0)

    def outcome(self, badness: Floats | float) -> Floats:
        """The shortfall if each institution's own return is so many standard deviations down."""
        return self.positions.shortfall(1 - (1 - self.lrmes) * np.exp(-badness * self._own_risk))

    @cached_property
    def _own_risk(self) -> Floats:
        return own_risk(self.beta.own_volatility, self.crash.days)


def srisk_results(days: CrashDays, kept: Bools) -> Labelled:
    """The table `recommended_srisk`, on the `kept` ones of the rows."""
    own, beta, age = days.positions, days.beta, days.balance_sheet_age
    status = explained(own.market_cap, beta.status, Status.NO_MARKET_CAP)
    values = {
        "lrmes": days.lrmes,
        "shortfall": days.shortfall,
        "srisk": np.maximum(days.shortfall, 0.0),
        "lower": days.srisk_at(beta.lower),
        "upper": days.srisk_at(beta.upper),
        "capital_ratio": own.capital_ratio,
        "liabilities_date": as_dates(days.liabilities_date),
        "status": reasons(explained(own.liabilities, status, Status.NO_LIABILITIES)),
        "liabilities_age": Nullable(age),
        "old_balance_sheet": Nullable(
            np.where(np.isnan(age), np.nan, age > OLD_BALANCE_SHEET_DAYS), bool
        ),
        "outcome_lower": days.outcome(-BAND_QUANTILE),
        "outcome_upper": days.outcome(BAND_QUANTILE),
        "chance_of_shortfall": days.chance_of_shortfall,
        "beta": own.beta,
        "beta_lower": beta.lower,
        "beta_upper": beta.upper,
        "own_volatility": beta.own_volatility,
        "market_cap": own.market_cap,
        "liabilities": own.liabilities,
        **days.scenario_columns,
    }
    return Labelled(days.universe.axes(days.rows), values, own.listed & kept[:, None])


def scenario_results(days: CrashDays, kept: Bools, named: Mapping[str, WhatIf]) -> list[Labelled]:
    """The table `scenario_shortfalls`: the market's worst six months so far, and the `named`."""
    worst = worst_fall(days.universe.market_returns, _SIX_MONTHS)[days.rows, None]
    scenarios: dict[str, tuple[WhatIf, Any]] = {WORST_SIX_MONTHS: (WhatIf(), worst)}
    scenarios |= {name: (own, own.fall or days.crash.fall) for name, own in named.items()}
    parts = []
    for name, (what_if, fall) in scenarios.items():
        firms = firms_after(what_if, days.universe.names)
        found = stress(with_ratio(days.positions, what_if.capital_ratio), firms, fall)
        axes: list[Axis] = [days.universe.axes(days.rows)[0], {"institution": firms.names}]
        values = {
            "lrmes": found.lrmes,
            "shortfall": found.shortfall,
            "fall": fall,
            "capital_ratio": found.capital_ratio,
        }
        has_figure = found.listed & kept[:, None] & ~np.isnan(found.lrmes)
        parts.append(Labelled(axes, values, has_figure).at(scenario=name))
    return parts


def window_returns(returns: Floats, days: int) -> Floats:
    """The log return over the `days` that end on each row. A day without a return adds nothing."""
    level = np.nancumsum(returns, axis=0)
    over_window = np.full(level.shape, np.nan)
    over_window[days:] = level[days:] - level[:-days]
    return over_window


def worst_fall(market: Floats, days: int) -> Floats:
    """The largest share that the market has lost in so many days so far. NaN if it never fell."""
    lowest = np.fmin.accumulate(window_returns(market, days))
    return np.where(lowest < 0, -np.expm1(lowest), np.nan)
