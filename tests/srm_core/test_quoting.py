"""Thin days and closes at different times, on simulated markets whose timing is known."""

import numpy as np
import pytest
from pytest import approx

from benchmarks.closing_times import closing_early, synchronous
from srm_core.market.quoting import attendance, index_timing, timing


@pytest.mark.parametrize(
    ("quoted", "caps", "thin"),
    [
        ([1, 0, 0], [9, 1, 1], True),
        ([1, 1, 0], [1, 1, 9], True),
        ([1, 1, 0], [1, 1, 1], False),
        ([1, 1, 0], [1, np.nan, 9], False),
        ([1, 0, 0], [np.nan] * 3, True),
        ([1], [5], False),
    ],
)
def test_a_day_is_thin_with_a_third_by_number_or_by_cap(quoted, caps, thin):
    found = attendance(np.array([quoted], bool), np.ones((1, len(caps)), bool), np.array([caps]))
    assert found.thin.tolist() == [thin]


def test_half_a_days_shift_moves_half_of_the_correlation_to_the_day_before():
    # The days overlap by half, so the correlation of 0.5 splits into 0.25 and 0.25, which is
    # (6 / π) asin(0.25 / 2) = 0.239 in ranks. Three standard errors are 0.021.
    found = timing(closing_early(np.random.default_rng(0), [2, 0], days=20_000))
    assert found.follows.tolist() == [True, False]
    assert [*found.same_day, *found.other_day] == approx([0.239] * 4, abs=0.021)


@pytest.mark.parametrize("early", [[2, 0, 0, 0], [2, 2, 2, 0], [2] * 5 + [0] * 7, [0] * 9 + [4]])
def test_the_smaller_side_is_named(early):
    found = timing(closing_early(np.random.default_rng(1), early))
    assert found.out_of_step.tolist() == [2 * early.count(shift) < len(early) for shift in early]


@pytest.mark.parametrize(("early", "expected"), [(0, [1, 0]), (2, [0, 0]), (4, [0, 1])])
def test_an_index_that_closes_at_another_time_is_found(early, expected):
    returns = closing_early(np.random.default_rng(2), [4 - early, 2, 2, 2])
    assert index_timing(returns[:, 0], returns[:, 1:]).out_of_step.tolist() == expected


def test_a_synchronous_market_seldom_raises_the_alarm():
    # Of 300 markets at the nominal 1%, more than 9 would in one run of a thousand (binomial).
    rng = np.random.default_rng(3)
    assert sum(timing(synchronous(rng, 12, 250)).out_of_step.any() for _ in range(300)) <= 9


@pytest.mark.parametrize("shape", [(0, 3), (1, 3), (2, 3), (30, 3), (200, 1)])
def test_too_little_data_raises_nothing(shape):
    returns = closing_early(np.random.default_rng(4), [4, 0, 0])[: shape[0], : shape[1]]
    assert not timing(returns).out_of_step.any()
