"""Finds where a reported split has been applied to only part of a price history."""

from math import log

import polars as pl

# A smaller split, such as a scrip dividend, cannot be told from an ordinary day.
SMALLEST_RATIO = 1.2
# Around a split, prices are often suspended, coarsely rounded or moved by a rights issue, so a
# move need only be within a third of the split's size.
NEAR_DAYS, NEAR_TOLERANCE = 30, 1 / 3
# An earlier move could be a crash. It must be large, fit closely, and stand out from its days.
SMALLEST_FAR_RATIO, FAR_TOLERANCE, STANDS_OUT, AROUND = 1.4, 0.05, 10, 21


def split_breaks(prices: pl.DataFrame, splits: pl.DataFrame) -> pl.DataFrame:
    """The moves, up or down, that have the size of one of the institution's splits.

    `prices` has institution, date and price, in date order; `splits` has institution, date and
    ratio. The result has institution, date, price_before, price, split_date and ratio.
    """
    price, move, size = pl.col("price"), pl.col("move"), pl.col("ratio").log().abs()
    splits = splits.filter(size >= log(SMALLEST_RATIO))
    splits = splits.select("institution", "ratio", split_date="date")
    moves = (
        prices.join(splits, on="institution", how="semi", maintain_order="left")
        .filter(price > 0)
        .with_columns(pl.col("date", "price").shift().over("institution").name.suffix("_before"))
        .with_columns(move=(price / pl.col("price_before")).log().abs())
        .with_columns(
            usual=move.rolling_median(AROUND, min_samples=1, center=True).over("institution")
        )
        .filter(move >= log(SMALLEST_RATIO) * (1 - NEAR_TOLERANCE))
    )
    day, margin = pl.col("split_date"), pl.duration(days=NEAR_DAYS)
    misfit, usual = (move - size).abs(), pl.col("usual")
    near = day.is_between(pl.col("date_before") - margin, pl.col("date") + margin)
    close_fit = misfit < pl.max_horizontal(FAR_TOLERANCE, 3 * usual)
    far = (pl.col("date") < day) & close_fit & (move > STANDS_OUT * usual)
    far &= size >= log(SMALLEST_FAR_RATIO)
    return (
        moves.join(splits, on="institution")
        .filter((near & (misfit < NEAR_TOLERANCE * size)) | far)
        .sort("institution", "date", ~near, misfit, day)
        .unique(["institution", "date"], keep="first", maintain_order=True)
        .select("institution", "date", "price_before", "price", "split_date", "ratio")
    )
