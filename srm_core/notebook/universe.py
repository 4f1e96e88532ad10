"""The institutions and their market on every trading day, as a project would have them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from srm_core.arguments import whole
from srm_core.judging import rules
from srm_core.judging.delivery import Delivery, Finding
from srm_core.market.cleaning import ended
from srm_core.market.closures import closed_since
from srm_core.market.dated import Dated, month_ends
from srm_core.market.index import MarketIndex, ShareChanges
from srm_core.market.panel import IndexChoices, Market, Observed
from srm_core.market.universe import Universe
from srm_core.notebook.given_frame import GivenFrame, as_date, some, span_of, text_of
from srm_core.notebook.judging import warn_of
from srm_core.notebook.quotes import exits_by_market_cap, read_prices
from srm_core.notebook.reading import HEADINGS, NOTHING, NamedSeries, read, read_constants, warn
from srm_core.numerics.arrays import Dates, Floats, Ints


@dataclass(frozen=True)
class GivenUniverse(Universe):
    """With what else the arguments of `analyse` tell."""

    labels: list[object]
    """What results call the institutions: the caller's whole numbers, or else their names."""
    index: MarketIndex
    quotes: Market
    choices: IndexChoices
    external: Floats
    """The levels of the external index. NaN where there is none."""
    delivery: Delivery
    findings: list[Finding]

    @property
    def weighted(self) -> bool:
        return self.choices.weights == "market_cap"

    def rows(self, dates: Any) -> Ints:
        """The ascending rows that the argument `dates` of `analyse` chooses."""
        every = np.arange(len(self.calendar))
        if dates is None:
            return every[-1:]
        if isinstance(dates, slice):
            rows = self._between(dates)
        elif isinstance(dates, str) and dates in ("all", "month_ends"):
            rows = every if dates == "all" else every[month_ends(self.calendar)]
        else:
            listed = (
                dates if isinstance(dates, Iterable) and not isinstance(dates, str) else [dates]
            )
            rows = self._exactly(np.array([self._last_of(day) for day in listed], "M8[D]"))
        if not len(rows):
            raise ValueError(f"dates: no trading day is chosen. {self._extent()}")
        return rows

    def _last_of(self, value: object) -> np.datetime64:
        """A date, or a period's last trading day."""
        inside = self._between(slice(value, value))
        return self.calendar[inside[-1]] if len(inside) else as_date(value, "dates")

    def _between(self, span: slice) -> Ints:
        if span.step is not None:
            raise ValueError("dates: a slice takes a first and a last date, and no step.")
        start, _ = span_of(span.start) or (span.start, None)
        first = self.calendar[0] if start is None else as_date(start, "dates")
        last = self.calendar[-1] if span.stop is None else as_date(span.stop, "dates")
        return np.flatnonzero((self.calendar >= first) & (self.calendar <= last))

    def _exactly(self, days: Dates) -> Ints:
        return np.unique([self.row_of(day, "dates") for day in days]).astype(np.int64)

    def row_of(self, day: np.datetime64, argument: str) -> int:
        """A day on which the market was closed means the last trading day before it."""
        last, asked = (d.astype("datetime64[D]").item() for d in (self.calendar[-1], day))
        if day < self.calendar[0] or not closed_since(last, asked):
            raise ValueError(f"{argument}: no institution has a price on {day}. {self._extent()}")
        return int(np.searchsorted(self.calendar, day, "right")) - 1

    def _extent(self) -> str:
        return f"The prices run from {self.calendar[0]} to {self.calendar[-1]}."


def read_universe(
    prices: object,
    *,
    market_caps: object,
    shares: object,
    index: object,
    delisted: Any,
    share_changes: ShareChanges,
    max_gap: int,
    weekends: str | None,
    thin_days: str,
) -> GivenUniverse:
    """The arguments are those of `analyse`."""
    frame = GivenFrame(prices, "prices")
    price, close = read_prices(frame, weekends)
    texts = list(price.labels)
    names = sorted(texts[column] for column in np.unique(price.values.column))
    if empty := sorted({*texts} - {*names}):
        warn(f"prices: {some(empty)} has no values, and was left out.")

    sizes = {"market_caps": market_caps, "shares": shares}
    given = {
        argument: _read_sizes(value, argument, price.values.date.min())
        for argument, value in sizes.items()
        if value is not None
    }
    if not given and frame.key():
        given = {name: read(frame, name) for name in sizes if frame.find(*HEADINGS[name])}
    caps, counts = _aligned(given, names)

    exits = exits_by_market_cap(price.among(names), caps, names)
    observed = Observed(
        price=ended(price.among(names), exits),
        close=ended(close.among(names), exits),
        shares=counts,
        market_caps=caps,
        exits=_delistings(delisted, names, texts),
    )
    calendar = np.unique(observed.price.positive().date)
    market = Market.of(observed, calendar, len(names))
    levels = np.full(len(calendar), np.nan) if index is None else _levels(index, calendar)
    delivery = Delivery(calendar, names, market, whole(max_gap, "max_gap", 1), counts, levels)
    if thin_days == "fold":
        calendar = calendar[~market.attendance().thin]
        market = Market.of(observed, calendar, len(names))
    market = market.cleaned(max_gap)
    if given and len(weightless := np.flatnonzero(np.isnan(market.shares[-1]))):
        cause = f"{' and '.join(given)}: there is no value above 0 up to {calendar[-1]}"
        if len(weightless) == len(names):
            raise ValueError(f"{cause}, so the index has no weights.")
        warn(f"{cause} for {some(names[i] for i in weightless)}, whose weight in the index is 0.")

    labels = [price.labels[name] for name in names]
    numbered = all(isinstance(label, int | np.integer) for label in labels)
    choices = IndexChoices(
        share_changes=share_changes,
        weights="market_cap" if given else "equal",
        source="own" if index is None else "external",
        max_gap=max_gap,
    )
    own = market.index(choices)
    external = None if index is None else levels[np.isin(delivery.calendar, calendar)]
    warn_of(found := rules.findings(delivery))
    return GivenUniverse(
        **vars(Universe.of(calendar, names, market.price, own, external)),
        labels=[int(name) if numbered else name for name in names],
        index=own,
        quotes=market,
        choices=choices,
        external=np.full(len(calendar), np.nan) if external is None else external,
        delivery=delivery,
        findings=found,
    )


def _read_sizes(value: Any, argument: str, first: np.datetime64) -> NamedSeries:
    frame = None if isinstance(value, Mapping) else GivenFrame(value, argument)
    if argument == "market_caps" and (frame is None or frame.dates is None):
        raise ValueError(
            "market_caps: it has no dates, and a market cap moves with the price. Give it dates, "
            "or pass one share count each as shares: the market cap over that day's price."
        )
    return read_constants(value, argument, first) if frame is None else read(frame, argument, first)


def _aligned(given: dict[str, NamedSeries], names: list[str]) -> list[Dated]:
    """Market caps and share counts. Between them, they must name every institution."""
    labels = {name: label for values in given.values() for name, label in values.labels.items()}
    if given and (fault := NamedSeries(" and ".join(given), labels, NOTHING).mismatch(names)):
        raise ValueError(f"{fault} Give both the same labels, or drop those from prices.")
    return [
        given[name].refuse_negative().among(names) if name in given else NOTHING
        for name in ("market_caps", "shares")
    ]


def _delistings(delisted: Any, names: list[str], known: list[str]) -> Dated:
    if delisted is None:
        return NOTHING
    if not hasattr(delisted, "items"):
        raise ValueError('delisted must give a date for each label, as in {"Elm": "2015-03-19"}.')
    days = {
        text_of(label): as_date(day, f"delisted, {label!r}")
        for label, day in delisted.items()
        if day is not None and day == day
    }
    if unknown := sorted(days.keys() - {*known}):
        raise ValueError(f"delisted: prices has no {some(unknown)}.")
    found = Dated(np.array([*days.values()], "M8[D]"), np.arange(len(days)), np.ones(len(days)))
    return NamedSeries("delisted", dict(days), found).among(names)


def _levels(index: object, calendar: Dates) -> Floats:
    """An index counts on the trading days on which it is quoted itself."""
    given = read(GivenFrame(index, "index"), "index")
    if len(given.labels) > 1:
        raise ValueError(f"index: there are several series, {some(given.labels)}. Keep one.")
    if len(wrong := np.flatnonzero(given.values.value <= 0)):
        raise ValueError(
            f"index: the level of {given.place(wrong[0])} is {given.values.value[wrong[0]]:g}. "
            "Pass the index's levels, not its returns, with NaN where there is none."
        )
    quoted = given.values.where(np.isin(given.values.date, calendar))
    if len(quoted.value) < 2:
        raise ValueError(
            f"index: it has under two levels on the trading days of prices, {calendar[0]} to "
            f"{calendar[-1]}."
        )
    return quoted.panel(calendar, 1)[:, 0]
