"""Changes to prices, and the combined score, on cases worked out by hand."""

from datetime import date, timedelta

import numpy as np
from numpy import nan
from numpy.testing import assert_array_equal
from pytest import approx

from srm_core.comparison.score import combined_score
from srm_core.market.index import listed
from srm_core.sensitivity.prices import Gaps, fill_gaps, remove_at_random, survivors_only

DATES = [date(2001, 1, 1) + timedelta(day) for day in range(5000)]


def test_removal_takes_its_share_and_a_larger_share_includes_it():
    prices = np.ones((5000, 4))
    few, many = (np.isnan(remove_at_random(prices, s, DATES, "abcd", 0)) for s in (0.05, 0.1))
    # Four binomial standard errors.
    assert (few.mean(), many.mean()) == approx((0.05, 0.1), abs=0.0085)
    assert many[few].all()
    assert not np.array_equal(few[:, 0], few[:, 1])


def test_removal_ignores_other_days_and_institutions_and_keeps_an_exit():
    whole = remove_at_random(np.ones((5000, 3)), 0.5, DATES, "abc", 7)
    assert_array_equal(
        remove_at_random(np.ones((90, 1)), 0.5, DATES[10:100], "c", 7), whole[10:100, 2:]
    )
    assert (remove_at_random(np.zeros((50, 1)), 0.9, DATES[:50], "a", 7) == 0).all()


def test_fills_stay_within_the_time_in_the_market():
    prices = np.array([[nan, 1, nan, 3, nan, nan, nan], [5, nan, 0, nan, nan, 2, 2]]).T
    present = listed(prices, max_gap=2)
    assert_array_equal(fill_gaps(prices, present, Gaps.DROP), prices)
    assert_array_equal(
        fill_gaps(prices, present, Gaps.FORWARD_FILL).T,
        [[nan, 1, 1, 3, 3, nan, nan], [5, 5, 0, nan, nan, 2, 2]],
    )
    assert_array_equal(
        fill_gaps(prices, present, Gaps.BACK_FILL).T,
        [[nan, 1, 3, 3, nan, nan, nan], [5, nan, 0, nan, nan, 2, 2]],
    )


def test_survivors_are_those_in_the_market_on_the_last_day():
    prices = np.array([[1, 2, 3], [1, 0, nan], [nan, nan, nan]], float)
    kept = survivors_only(prices, listed(prices, max_gap=3))
    assert_array_equal(kept, [[1, nan, 3], [1, nan, nan], [nan, nan, nan]])


def test_the_score_weighs_shares_among_those_with_every_indicator():
    indicators = np.array([[30, 10, 60], [1, 3, nan], [nan, nan, nan]])
    assert combined_score(indicators, (3, 1, 0)) == approx([0.625, 0.375, nan], nan_ok=True)
    assert combined_score(indicators, (1, 0, 0)) == approx([0.3, 0.1, 0.6])
    assert np.isnan(combined_score(indicators, (1, 1, 1))).all()


def test_a_gain_adds_nothing_to_the_score():
    # By hand: of the losses 1 and 3, the shares are a quarter and three quarters.
    assert combined_score(np.array([[1.0, -9.0, 3.0]]), (1,)) == approx([0.25, 0, 0.75])
