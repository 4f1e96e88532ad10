"""What decides each side of a scenario, and the market as that side sees it."""

from dataclasses import dataclass
from datetime import date
from typing import Literal, NamedTuple

import numpy as np

from srm_core.estimation.parameters import EstimationOptions
from srm_core.estimation.variants import Dependence, Distribution, Grid, WindowType
from srm_core.market.index import listed
from srm_core.market.panel import IndexChoices, Market
from srm_core.numerics.arrays import Dates, Floats
from srm_core.options import option
from srm_core.sensitivity.prices import Gaps, fill_gaps, remove_at_random, survivors_only
from srm_core.simulation import SimulationOptions


@dataclass(frozen=True, kw_only=True)
class ComparedVariant:
    dependence: Dependence = option(Dependence.INDEPENDENT)
    """The dependence model on which scenarios are compared: "independent" or "multivariate"."""
    distribution: Distribution = option(Distribution.NORMAL)
    """The distribution on which scenarios are compared: "normal" or "student_t"."""
    window_type: WindowType = option(WindowType.ROLLING)
    """The kind of window on which scenarios are compared: "rolling" or "ewm"."""
    period: int = option(250, ge=5, le=100_000)
    """The window's length in trading days."""
    method: Literal["exact", "simulation"] = option("exact")
    """How estimates are computed: "exact" keeps simulation noise out of a comparison, and
    "simulation" lets it in."""

    def grid(self) -> Grid:
        return Grid((self.dependence,), (self.distribution,), (self.window_type,), (self.period,))


@dataclass(frozen=True, kw_only=True)
class PriceChanges:
    remove: float = option(0.0, ge=0, lt=1)
    """The share of quotes that is removed at random."""
    gaps: Gaps = option(Gaps.DROP)
    """What becomes of a missing price: "drop", "forward_fill", or "back_fill", which looks
    ahead."""
    survivors_only: bool = option(False)
    """Keep only the institutions that are listed on the last day, which looks ahead."""

    @property
    def looks_ahead(self) -> bool:
        return self.survivors_only or self.gaps == Gaps.BACK_FILL


@dataclass(frozen=True)
class Side:
    """One side of a comparison. These are the sections that a scenario can change."""

    prices: PriceChanges
    index: IndexChoices
    estimation: EstimationOptions
    simulation: SimulationOptions
    model: ComparedVariant

    @property
    def alteration(self) -> tuple[PriceChanges, int, int]:
        """What decides the market that this side sees, as `Quotes.altered` takes it."""
        return self.prices, self.index.max_gap, self.simulation.seed


class Comparison(NamedTuple):
    scenario: str
    baseline: Side
    changed: Side
    span: tuple[date, date] = (date.min, date.max)

    @property
    def looks_ahead(self) -> bool:
        return self.baseline.prices.looks_ahead or self.changed.prices.looks_ahead

    @property
    def external(self) -> bool:
        return "external" in (self.baseline.index.source, self.changed.index.source)


class Quotes(NamedTuple):
    """The market before any scenario."""

    calendar: Dates
    names: list[str]
    market: Market

    def altered(self, changes: PriceChanges, max_gap: int, seed: int) -> Market:
        """Keep the survivors, remove quotes, and then fill gaps, as far as `changes` asks."""
        market, dates = self.market, self.calendar.tolist()

        def thinned(prices: Floats) -> Floats:
            if changes.survivors_only:
                prices = survivors_only(prices, listed(market.close, market.delisted, max_gap))
            if changes.remove:
                prices = remove_at_random(prices, changes.remove, dates, self.names, seed)
            return prices

        price, close = thinned(market.price), thinned(market.close)
        # A filled price must not keep an institution in the market for longer than its quotes do.
        present = listed(close, market.delisted, max_gap)
        price, close = (fill_gaps(prices, present, changes.gaps) for prices in (price, close))
        return Market(price, close, market.shares, np.logical_not(present))
