"""Prices, cleaned by the rules that a project uses, and what cannot be daily prices."""

import numpy as np

from srm_core.market import cleaning
from srm_core.market.dated import Dated
from srm_core.notebook.given_frame import GivenFrame, some
from srm_core.notebook.reading import HEADINGS, NamedSeries, read, warn
from srm_core.numerics.arrays import Ints

_TO_PRICES = "Pass prices, such as 100 * (1 + returns).cumprod() with a first row of 100"


def read_prices(frame: GivenFrame, weekends: str | None) -> tuple[NamedSeries, NamedSeries]:
    """The prices behind returns, and those behind market caps. A long frame may give both."""
    if frame.key() is None and all(map(frame.find, ("high", "low", "close"))):
        raise frame.error("the columns are one institution's quotes. Give each one's close alone")
    price = read(frame, "prices")
    _refuse_what_is_no_price(price)
    names, given = list(price.labels), [price.values]
    headings = frame.find(*HEADINGS["prices"]), frame.find(*HEADINGS["close"])
    if frame.key() and headings[1] not in (None, headings[0]):
        given.append(read(frame, "close").refuse_negative().values)
    if len((zeros := cleaning.passing_zeros(given[-1])).date):
        warn(
            f"prices: there is a 0 between the quotes of {_named(zeros.column, names)}, first on "
            f"{zeros.date[0]}. It was read as an exit. If it stands for no quote, use NaN."
        )
    given = _without_weekends(given, weekends, names)
    if len(given) > 1:
        given = _paired(given[0], given[1], names)
    return price._replace(values=given[0]), price._replace(values=given[-1])


def exits_by_market_cap(price: Dated, caps: Dated, names: list[str]) -> list[cleaning.Ending]:
    endings = cleaning.market_cap_endings(price, caps)
    for column, since, day in endings:
        kept = "but its price moves, so it keeps its last share count"
        outcome = kept if day is None else "which was read as an exit"
        warn(f"market_caps: that of {names[column]!r} is 0 from {since} on, {outcome}.")
    return endings


def _refuse_what_is_no_price(price: NamedSeries) -> None:
    dates, columns, values = price.values
    ends = np.searchsorted(columns, np.arange(1, len(price.labels)))
    for name, own in zip(price.labels, np.split(values, ends), strict=True):
        if len(own) > 10 and own.min() <= 1 and (np.diff(np.sort(own)) == 1).all():
            raise ValueError(f"prices: {name!r} counts the rows, and is no price. Drop it.")
    if cleaning.look_like_returns(values):
        cause = "the values are small and often negative, like returns"
        raise ValueError(f"prices: {cause}. {_TO_PRICES}.")
    if cleaning.look_like_gross_returns(price.values):
        raise ValueError(f"prices: the values scatter around 1, like gross returns. {_TO_PRICES}.")
    price.refuse_negative()
    if not (values > 0).any():
        raise ValueError("prices: there is no price above 0.")
    if cleaning.frequency(dates) != "daily":
        first, second = np.unique(dates)[:2]
        raise ValueError(
            f"prices: the dates are not daily ({first}, {second}, ...), but every window and "
            "measure counts trading days. Pass daily prices."
        )


def _without_weekends(given: list[Dated], weekends: str | None, names: list[str]) -> list[Dated]:
    """`given` has the prices, and then the plain closes if those are others."""
    if weekends == "drop":
        return [quotes.where(np.is_busday(quotes.date)) for quotes in given]
    quotes = Dated._make(map(np.concatenate, zip(*given, strict=True)))
    if weekends == "keep" or not cleaning.has_weekends(np.unique(quotes.date)):
        return given
    kinds = np.full(len(quotes.date), cleaning.CLOSE)
    kinds[: len(given[0].date)] = cleaning.ADJUSTED_CLOSE
    filled = cleaning.filled_weekends(quotes, kinds)
    if not filled.any():
        warn(
            "prices: Saturdays or Sundays count as trading days. Check their time zone, and that "
            'none was filled in. Pass weekends="keep" or "drop" to settle it.'
        )
        return given
    days = np.unique(quotes.date[filled])
    warn(
        f"prices: {len(days):,} weekend days from {days[0]} on only repeat the quotes before them "
        f"or interpolate, for {_named(quotes.column[filled], names)}, and were left out. To keep "
        'them, pass weekends="keep".'
    )
    order = cleaning.ADJUSTED_CLOSE, cleaning.CLOSE
    return [quotes.where(~filled & (kinds == kind)) for kind in order[: len(given)]]


def _paired(adjusted: Dated, close: Dated, names: list[str]) -> list[Dated]:
    paired = cleaning.pair_closes(adjusted, close)
    for noun, columns in paired.too_sparse.items():
        if len(columns):
            warn(
                f"prices: the {noun} of {_named(columns, names)} is given on fewer than half of "
                "the days. The other price serves both returns and market caps."
            )
    if len(days := paired.left_out.date):
        warn(
            f"prices: {len(days):,} days of {_named(paired.left_out.column, names)} with only one "
            f"of close and adjusted close were left out, the first being {days[0]}."
        )
    return [paired.price, paired.close]


def _named(columns: Ints, names: list[str]) -> str:
    return some(names[column] for column in np.unique(columns))
