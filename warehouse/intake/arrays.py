"""Between frames and the arrays that the rules in `srm_core.market.cleaning` take."""

import polars as pl

from srm_core.market.dated import Dated


def dated(rows: pl.DataFrame, column: str, names: pl.Series) -> Dated:
    """A column's values, for the series that `names` lists. That is named like a column too."""
    place = pl.col(names.name).cast(pl.Enum(names), strict=False).to_physical().cast(pl.Int64)
    return Dated(*(part.to_numpy() for part in rows.select("date", place, column).drop_nulls()))


def names_in(*frames: pl.DataFrame) -> pl.Series:
    return pl.concat([frame["name"].unique() for frame in frames]).unique().sort()


def price_rows(price: Dated, close: Dated, names: pl.Series) -> pl.DataFrame:
    """From two that have the same days and institutions."""
    keys = {"date": price.date, "name": names.gather(price.column)}
    return pl.DataFrame(keys | {"price": price.value, "close": close.value})
