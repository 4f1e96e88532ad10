"""Each detector on a series built to have its fault, or to look like it without having it."""

import polars as pl
import pytest

from tests.support import find_flags
from tests.warehouse.intake_helpers import weekdays
from warehouse.intake.inputs import INPUT_NAMES, empty_frame
from warehouse.tables.quality import DATA_QUALITY

DAYS = weekdays(80)
NOTHING = {name: empty_frame(name) for name in INPUT_NAMES}


def series(column, values, institution="A"):
    values = values if isinstance(values, dict) else dict(enumerate(values))
    rows = [(DAYS[i], institution, float(value)) for i, value in values.items()]
    return pl.DataFrame(rows, ["date", "institution", column], orient="row")


def flags(prices, shares=None, close=None, **frames):
    frame = prices if isinstance(prices, pl.DataFrame) else series("price", prices)
    frames["prices"] = frame.with_columns(close=pl.Series(close, dtype=float) if close else "price")
    if shares:
        frames["shares"] = series("shares", shares)
    found = find_flags(NOTHING | frames)
    return [(day and DAYS.index(day), flag) for day, flag in found.select("date", "flag").rows()]


@pytest.mark.parametrize(
    ("prices", "shares", "expected"),
    [
        ([731.4, 728.0, 7.25, 7.31], None, [(2, "unit_break")]),
        ([7.3, 731.0, 7.25], None, [(1, "unit_break"), (2, "unit_break")]),
        ([3.65, 0.21, 0, 0], {0: 100}, [(1, "extreme_move")]),
        ([10, 10.1, 14, 10.2], None, [(2, "jump_reversal")]),
        ([10, 20, 10.1], None, [(1, "jump_reversal")]),
        ([10, 6.1, 6.0], {0: 100}, [(1, "extreme_move")]),
        ([40, 41, 10.6, 10.5], {0: 100, 2: 400}, [(2, "unadjusted_split")]),
        ([40, 41, 10.6, 10.5], {0: 100, 3: 400}, [(2, "unadjusted_split")]),
        ([40, 41, 10.2, 10.5], None, [(2, "unadjusted_split")]),
        ([0.1, 10.3, 10.5], {0: 1000, 1: 10}, [(1, "unadjusted_split")]),
        ([10, 10.1, 10.2], {0: 100, 2: 150}, [(2, "cap_jump")]),
        ([10, 10.1, 10.2], {0: 100, 2: 105}, []),
        ([9] + [10] * 20 + [11], None, [(1, "frozen_price")]),
        ([9] + [10] * 19 + [11], None, [(1, "stale_price")]),
        ({0: 10, 11: 10.1}, None, [(0, "long_gap")]),
        ({0: 10, 10: 10.1}, None, []),
    ],
)
def test_a_series_gets_the_flags_it_deserves(prices, shares, expected):
    assert flags(prices, shares) == expected


def test_a_split_is_no_fault_where_the_adjusted_price_serves_returns():
    assert flags([10, 10.2, 10.1], {0: 100, 2: 400}, close=[40, 40.8, 10.1]) == []


def test_share_counts_implied_by_market_caps_are_checked_too():
    caps = series("market_cap", [1000, 1010, 2040])
    assert flags([10, 10.1, 10.2], market_caps=caps) == [(2, "cap_jump")]


def test_quotes_that_stop_are_a_gap_unless_an_exit_explains_it():
    other = series("price", [10 + i / 100 for i in range(30)], "B")

    def beside_b(prices):
        return pl.concat([series("price", prices), other]).sort("date", "institution")

    delisted = pl.DataFrame({"institution": ["A", "B"], "delisted": [DAYS[2], None]})
    delisted = pl.concat([NOTHING["institutions"], delisted], how="diagonal")
    assert flags(beside_b([5, 5.1])) == [(1, "long_gap")]
    assert flags(beside_b([5, 5.1, 0])) == []
    assert flags(beside_b([5, 5.1]), institutions=delisted) == []


def test_an_institution_that_one_input_lacks_is_flagged_on_both_sides():
    prices = series("price", [1]).with_columns(close="price")
    found = find_flags(NOTHING | {"prices": prices, "shares": series("shares", [1], "B")})
    assert found.rows() == [
        (None, "A", "unmatched_institution", "in prices; not in shares or market_caps"),
        (None, "B", "unmatched_institution", "in shares or market_caps; not in prices"),
    ]


@pytest.mark.parametrize(("amount", "is_flagged"), [(2e4, False), (2e7, True), (20, True)])
def test_liabilities_in_another_unit_than_caps_are_flagged(amount, is_flagged):
    found = flags([10], {0: 100}, liabilities=series("liabilities", [amount]))
    assert found == [(None, "implausible_leverage")] * is_flagged


def test_no_data_gives_an_empty_table():
    found = find_flags(NOTHING)
    assert found.is_empty()
    assert found.columns == DATA_QUALITY.names
