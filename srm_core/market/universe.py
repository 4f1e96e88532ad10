"""What every study is given: the institutions and their market on every trading day."""

from dataclasses import dataclass, replace

import numpy as np

from srm_core.labelled import Axis, Labelled, Results
from srm_core.market.index import MarketIndex
from srm_core.market.returns import ReturnKind, last_day, price_returns
from srm_core.numerics.arrays import Bools, Dates, Floats, Ints

_HOLIDAYS = 5  # Another market is seldom closed for more trading days in a row.


@dataclass(frozen=True)
class Universe:
    """Panels are (trading days, institutions), the institutions in name order.

    Functions take it with `rows`: the ascending places in `calendar` of the days to compute.
    """

    calendar: Dates
    names: list[str]
    log_returns: Floats
    market_returns: Floats
    """The log returns of the own index or, if `is_external`, of the external one."""
    is_external: bool
    weight: Floats
    """In the own index. NaN when not listed; 0 when listed without a share count."""
    market_cap: Floats
    listed: Bools
    quoted_yet: Bools

    @classmethod
    def of(
        cls,
        calendar: Dates,
        names: list[str],
        price: Floats,
        index: MarketIndex,
        external: Floats | None,
    ) -> "Universe":
        """`external` has the levels of the index that is the market, if that is not the own one."""
        return cls(
            calendar=calendar,
            names=names,
            log_returns=price_returns(price),
            market_returns=index.log_return if external is None else price_returns(external),
            is_external=external is not None,
            weight=index.weight,
            market_cap=index.market_cap,
            listed=~np.isnan(index.weight),
            quoted_yet=np.logical_or.accumulate(price > 0, axis=0),
        )

    def returns(self, kind: ReturnKind = ReturnKind.LOG) -> tuple[Floats, Floats]:
        """The institutions' and the market's."""
        if kind == ReturnKind.LOG:
            return self.log_returns, self.market_returns
        return np.expm1(self.log_returns), np.expm1(self.market_returns)

    def axes(self, rows: Ints) -> list[Axis]:
        """The days and the institutions, with which most tables begin."""
        return [{"date": self.calendar[rows]}, {"institution": self.names}]

    def up_to(
        self, rows: Ints, lookback: int | None = None, *, hindsight: bool = False
    ) -> tuple["Universe", Ints]:
        """Without the days after `rows`, and where those rows are in it.

        With `lookback`, only so many days are kept before the first, so that a task stays small.
        With `hindsight`, for a model that is labelled as looking ahead, the later days stay.
        """
        start = 0 if lookback is None else max(int(rows[0]) - lookback, 0)
        kept = slice(start, None if hindsight else int(rows[-1]) + 1)
        panels = {k: v[kept] for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        return replace(self, **panels), rows - start  # type: ignore[arg-type]


def stale_market(market: Floats) -> Bools:
    """The days by which the market has had no return for longer than holidays last."""
    stale: Bools = np.arange(len(market)) - last_day(~np.isnan(market)) > _HOLIDAYS
    return stale


def index_results(universe: Universe, rows: Ints, index: MarketIndex, external: Floats) -> Results:
    """`market_index` and `constituents`. `external` is NaN where that index has no level."""
    axes = universe.axes(rows)
    levels = {
        "level": index.level[rows],
        "log_return": index.log_return[rows],
        "share_effect": index.share_effect[rows],
        "members": (index.weight[rows] > 0).sum(axis=1),
        "external_level": external[rows],
        "external_log_return": price_returns(external)[rows],
    }
    members = {"market_cap": index.market_cap[rows], "weight": index.weight[rows]}
    return {
        "market_index": Labelled(axes[:1], levels, keep=True),
        "constituents": Labelled(axes, members, universe.listed[rows]),
    }
