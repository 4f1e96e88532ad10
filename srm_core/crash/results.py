"""The study `crash` on any days, as results."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from srm_core.comparison.areas import areas_of
from srm_core.crash.beta import SlowBeta, slow_beta
from srm_core.crash.srisk import Crash, CrashDays, scenario_results, srisk_results
from srm_core.crash.totals import total_results
from srm_core.crash.what_if import WhatIf
from srm_core.labelled import Results
from srm_core.market.universe import Universe
from srm_core.numerics.arrays import Bools, Floats, Ints


def with_eves(rows: Ints) -> Ints:
    """These rows of the calendar and the one before each, which entries and exits rest on."""
    return np.union1d(rows, np.maximum(rows - 1, 0))


@dataclass(frozen=True)
class CrashTask:
    """All that the results on some days need."""

    days: CrashDays
    areas: Mapping[str, Bools]
    other_market_beta: Floats
    scenarios: Mapping[str, WhatIf]

    def results(self, rows: Ints) -> Results:
        """`recommended_srisk`, `crash_totals` and `scenario_shortfalls`."""
        days, kept = self.days, np.isin(self.days.rows, rows)
        return {
            "recommended_srisk": srisk_results(days, kept),
            "crash_totals": total_results(days, kept, self.areas, self.other_market_beta),
            "scenario_shortfalls": scenario_results(days, kept, self.scenarios),
        }


@dataclass(frozen=True, kw_only=True)
class CrashStudy:
    """What holds for all days. The betas are estimated once, each from the days up to its own."""

    universe: Universe
    crash: Crash
    own_ratios: Floats
    """Each institution's capital ratio, or NaN if it has none of its own."""
    countries: Sequence[str | None]
    other_market: Floats
    """The log returns of the index that is not the market. NaN if there is none."""
    scenarios: Mapping[str, WhatIf] = field(default_factory=dict)

    def days(self, rows: Ints, liabilities: Floats, liabilities_date: Floats) -> CrashTask:
        """The task for `with_eves` of some rows, given the balance sheets known on each."""
        beta = self._beta.on(rows)
        universe, _ = self.universe.up_to(rows)
        days = CrashDays(
            universe, rows, self.crash, beta, liabilities, liabilities_date, self.own_ratios
        )
        areas = areas_of(self.countries)
        return CrashTask(days, areas, self._other_market_beta[rows], self.scenarios)

    @cached_property
    def _beta(self) -> SlowBeta:
        return slow_beta(*self.universe.returns())

    @cached_property
    def _other_market_beta(self) -> Floats:
        returns = self.universe.log_returns
        if np.isnan(self.other_market).all():
            return np.broadcast_to(np.nan, returns.shape)
        return slow_beta(returns, self.other_market).beta
