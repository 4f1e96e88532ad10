"""Breaks put into prices, at places and of sizes that the tests choose."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from warehouse.judging.splits import split_breaks

DAYS = [date(2020, 1, 1) + timedelta(i) for i in range(300)]


def found(ratio, jumps, volatility=0.01, missing=(), institution="A"):
    """The numbers of the days flagged, if the price jumps so and a split is on day 200."""
    moves = np.random.default_rng(0).normal(0, volatility, len(DAYS))
    moves[list(jumps)] = np.log(list(jumps.values()))
    prices = pl.DataFrame({"date": DAYS, "institution": "A", "price": np.exp(moves.cumsum())})
    prices = prices.filter(~pl.int_range(pl.len()).is_in(list(missing)))
    splits = pl.DataFrame({"date": DAYS[200], "institution": institution, "ratio": [ratio]})
    return [DAYS.index(day) for day in split_breaks(prices, splits)["date"]]


@pytest.mark.parametrize(
    ("ratio", "jumps"),
    [
        (5.0, {199: 1 / 4.9}),
        (0.02, {201: 38}),  # The price fell as well.
        (0.1, {207: 1 / 19}),  # Applied twice, and confused with a rights issue.
        (0.47, {193: 0.46, 194: 2.1}),
        (1.25, {200: 0.81}),
        (2.0, {20: 0.51}),
    ],
)
def test_a_move_of_the_split_s_size_is_a_break(ratio, jumps):
    assert found(ratio, jumps) == list(jumps)


def test_a_break_across_a_long_suspension_is_found():
    assert found(0.1, {200: 6}, missing=range(150, 260)) == [260]


def test_other_moves_are_no_breaks():
    assert found(10.0, {200: 0.6}) == []  # A crash on the day of the split.
    assert found(2.0, {20: 0.6}) == []  # An earlier one, of only roughly that size.
    assert 20 not in found(2.0, {20: 0.5}, volatility=0.2)  # One of many in a crisis.
    assert found(2.0, {280: 0.5}) == []  # Long after it, the split touches no price.
    assert found(1.05, {200: 1 / 1.05}) == []
    assert found(2.0, {200: 0.5}, institution="B") == []


@pytest.mark.slow
@pytest.mark.parametrize("ratio", [1.25, 1.5, 2.0, 10.0])
def test_made_up_splits_in_real_banks_prices(real_data, ratio):
    """Prints the rates in docs/reference/yahoo.md. The bounds make a warning worth reading."""
    wide = pl.read_csv(real_data / "europe/prices.csv", try_parse_dates=True)
    rng, histories, cases = np.random.default_rng(0), [], []
    for bank in wide.columns[1:]:
        quotes = wide.select("date", price=pl.col(bank).cast(float)).filter(pl.col("price") > 0)
        days = quotes["date"].to_list()
        for trial in range(20):
            name, at = f"{bank} {trial}", rng.integers(100, len(days))
            histories.append(quotes.with_columns(institution=pl.lit(name)))
            near, far = days[at - rng.integers(15)], days[rng.integers(1, at - 30)]
            cases.append((name, days[at], ratio, near, far))
    splits = pl.DataFrame(cases, ["institution", "date", "ratio", "near", "far"], orient="row")
    prices = pl.concat(histories).join(splits.drop("date"), on="institution", maintain_order="left")
    rates = {"false": split_breaks(prices, splits)["institution"].n_unique() / len(cases)}
    for cut in ("near", "far"):
        factor = pl.when(pl.col("date") < pl.col(cut)).then(ratio).otherwise(1)
        broken = prices.select("institution", "date", price=pl.col("price") * factor)
        made = splits.select("institution", date=cut)
        rates[cut] = split_breaks(broken, splits).join(made, on=made.columns).height / len(cases)
    print(ratio, len(cases), {name: f"{rate:.1%}" for name, rate in rates.items()})
    assert rates["false"] < 0.1
    assert rates["near"] > 0.9
    assert rates["far"] > 0.9 or ratio < 1.4
