"""The watch list over all history, and its tables on any days."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from srm_core.labelled import Coded, Labelled, Results
from srm_core.market.returns import lagged, last_known
from srm_core.market.universe import Universe
from srm_core.numerics.arrays import Bools, Floats, Ints
from srm_core.numerics.totals import share, total
from srm_core.watch import signals
from srm_core.watch.doubts import Doubt, screen
from srm_core.watch.options import WatchOptions
from srm_core.watch.record import Record, most_volatile
from srm_core.watch.signals import QUARTER, YEAR, Regression, Signal

_SYSTEM = -1
"""The column of an entry that is about no one institution."""
_BLOCK = 64
"""Institutions at a time, which bounds the memory."""


class Entries(NamedTuple):
    """Places on the list for one kind of reason. Each array has a value for each."""

    kind: str
    rows: Ints
    columns: Ints
    since: Ints
    sentence: Callable[..., str]
    figures: list[Floats]

    @classmethod
    def of(cls, kind: str, signal: Signal, shown: Bools, columns: Ints) -> "Entries":
        rows, places = cells = np.nonzero((signal.since >= 0) & shown)
        figures = [figure[cells] for figure in signal.figures]
        return cls(kind, rows, columns[places], signal.since[cells], signal.sentence, figures)


class Watch:
    """`shortfall` and `liabilities` are those of the recommended SRISK, on all days."""

    def __init__(
        self,
        universe: Universe,
        shortfall: Floats,
        liabilities: Floats,
        doubts: list[Doubt],
        options: WatchOptions,
    ) -> None:
        self._universe, self._options, self._data = universe, options, screen(universe, doubts)
        self._volatility = signals.volatility(self._data.believed, QUARTER)
        doubted = self._doubtful(self._data.doubts)
        is_doubted = self._members([doubted])
        self._entries = [*self._risks(shortfall, liabilities, is_doubted), doubted]
        on_list = self._members(self._entries)
        ranked = np.where(universe.listed, self._volatility, np.nan)
        lists = {"watch": on_list, "volatility": most_volatile(ranked, on_list.sum(axis=1))}
        self._record = Record(universe, self._data.believed, lists | {"everyone": universe.listed})

    def results(self, rows: Ints) -> Results:
        """`alerts`, `watch_list`, `halvings` and `watch_record`."""
        on_these_days = [own for own in self._entries if np.isin(own.rows, rows).any()]
        listed = [self._labelled(own, rows) for own in on_these_days or self._entries[:1]]
        alerts = [
            Labelled(
                part.axes, {"reason": part.values["reason"]}, part["since"] == part.axes[0]["date"]
            )
            for part in listed
        ]
        return {
            "alerts": alerts,
            "watch_list": listed,
            "halvings": self._record.halvings(rows),
            "watch_record": self._record.totals(rows),
        }

    def _members(self, entries: list[Entries]) -> Bools:
        days, count = self._universe.listed.shape
        named = np.zeros((days, count + 1), np.bool_)
        for own in entries:
            named[own.rows, own.columns] = True
        return named[:, :_SYSTEM]

    def _risks(self, shortfall: Floats, debts: Floats, is_doubted: Bools) -> Iterator[Entries]:
        universe, data, options = self._universe, self._data, self._options
        # The own index is made anew, so that no doubtful price reaches others through it.
        weight = np.where(np.isnan(data.trusted), 0.0, np.nan_to_num(lagged(universe.weight)))
        gain = weight * np.expm1(np.nan_to_num(data.trusted))
        all_gains, all_weights = total(gain)[:, None], total(weight)[:, None]
        market = data.market[:, None] if universe.is_external else _index(all_gains, all_weights)
        stress = signals.system_stress(market, options.system_stress)
        yield Entries.of("system_stress", stress, np.ones(market.shape, bool), np.array([_SYSTEM]))
        for start in range(0, len(universe.names), _BLOCK):
            block = np.s_[:, start : start + _BLOCK]
            returns, yearly, others = data.trusted[block], self._volatility[block], market
            if not universe.is_external:  # An institution cannot be said to follow itself.
                others = _index(all_gains - gain[block], all_weights - weight[block])
            recent = Regression.over(returns, others, QUARTER, fewest=40)
            past_year = Regression.over(returns, others, YEAR, fewest=QUARTER)
            usual = Regression(*(signals.earlier(figure, QUARTER) for figure in past_year))
            caps = universe.market_cap[block]
            leverage = 1 + share(debts[block], caps)
            undoubted = last_known(np.where(is_doubted[block], np.nan, leverage))
            leverage = np.where(is_doubted[block], undoubted, leverage)
            found = {
                "fragile": signals.fragile(yearly, leverage, options.fragility),
                "volatile": signals.volatile(yearly, options.volatility),
                "lone_fall": signals.lone_fall(
                    np.ascontiguousarray(data.believed[block]),
                    others,
                    recent,
                    usual,
                    options.lone_fall,
                ),
                "rising_beta": signals.rising_beta(recent, usual, options.beta_rise),
                "new_shortfall": signals.new_shortfall(
                    share(shortfall[block], caps), is_doubted[block]
                ),
            }
            columns = start + np.arange(returns.shape[1])
            for kind, signal in found.items():
                yield Entries.of(kind, signal, universe.listed[block], columns)

    def _doubtful(self, doubts: list[Doubt]) -> Entries:
        """Doubts that overlap are one condition, which is told by the latest."""
        listed = self._universe.listed
        latest = np.full((len(listed), listed.shape[1] + 1), -1.0)
        for number, doubt in enumerate(doubts):
            latest[doubt.rows, _SYSTEM if doubt.column is None else doubt.column] = number
        signal = Signal(signals.began(latest >= 0), lambda k: doubts[int(k)].sentence, (latest,))
        shown = np.column_stack([listed, np.ones(len(listed), np.bool_)])
        columns = np.append(np.arange(listed.shape[1]), _SYSTEM)
        return Entries.of("doubtful_data", signal, shown, columns)

    def _labelled(self, entries: Entries, rows: Ints) -> Labelled:
        kept, calendar = np.isin(entries.rows, rows), self._universe.calendar
        figures = zip(*(figure[kept].tolist() for figure in entries.figures), strict=True)
        reasons = [entries.sentence(*values) for values in figures]
        names = np.array([*self._universe.names, None], object)
        cells = {
            "date": calendar[entries.rows[kept]],
            "institution": names[entries.columns[kept]],
            "kind": np.full(len(reasons), entries.kind, object),
        }
        values = {
            "since": calendar[entries.since[kept]],
            "reason": Coded(np.arange(len(reasons)), reasons),
        }
        return Labelled([cells], values, keep=True)


def _index(gains: Floats, weights: Floats) -> Floats:
    """Log returns, from the sums of weighted returns and of weights."""
    return np.log1p(gains / np.where(weights > 1e-3, weights, np.nan))
