from itertools import permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from srm_core import (
    assign_buckets,
    attribution,
    krippendorff_alpha,
    percent_agreement,
    ratio,
    sign_conflict,
    spread,
)
from srm_core.comparison.buckets import meaningful_buckets
from srm_core.status import Status

N = np.nan


def test_spread_ratio_and_sign_conflict_by_hand():
    estimates = np.array([[-1, -1, -1, -1], [-2, 1, N, 0], [-6, 0, -2, -2]])
    assert_allclose(spread(estimates), [5 / 3, N, N, 2])
    assert_allclose(ratio(estimates), [6, N, N, N])
    assert_array_equal(sign_conflict(estimates), [False, True, False, False])


def test_buckets_rank_magnitudes_with_ties_by_position():
    estimates = np.array([-0.05, 0.01, N, -0.03, -0.03])  # Ranks 3, 0, -, 1, 2 of 4.
    assert_array_equal(assign_buckets(estimates), [4, 0, N, 1, 3])


def test_alpha_matches_the_textbook():
    # Krippendorff, "Computing Krippendorff's Alpha-Reliability" (2011): four observers, ordinal.
    ratings = np.array(
        [
            [1, 2, 3, 3, 2, 1, 4, 1, 2, N, N, N],
            [1, 2, 3, 3, 2, 2, 4, 1, 2, 5, N, 3],
            [N, 3, 3, 3, 2, 3, 4, 2, 2, 5, 1, N],
            [1, 2, 3, 3, 2, 4, 4, 1, 2, 5, 1, N],
        ]
    )
    assert krippendorff_alpha(ratings) == pytest.approx(0.815, abs=0.0005)


def test_percentage_agreement_counts_pairs():
    assert percent_agreement(np.array([[0, 1], [0, 1], [0, 2]])) == pytest.approx((1 + 1 / 3) / 2)


def test_alpha_is_undefined_with_one_bucket():
    assert np.isnan(krippendorff_alpha(np.zeros((24, 1))))
    assert percent_agreement(np.zeros((24, 1))) == 1


def test_attribution_equals_shapleys_average_over_orders_and_sums_to_the_spread():
    shape = (2, 2, 2, 3)
    estimates = -np.random.default_rng(0).lognormal(size=(24, 5))
    cube, expected = estimates.reshape(*shape, 5), np.zeros((4, 5))

    def worth(varying):
        return np.ptp(cube, axis=varying).reshape(-1, 5).mean(axis=0) / -estimates.mean(axis=0)

    for order in permutations(range(4)):
        for place, choice in enumerate(order):
            expected[choice] += (worth(order[: place + 1]) - worth(order[:place])) / 24
    assert_allclose(attribution(estimates, shape), expected)
    assert_allclose(attribution(estimates, shape).sum(axis=0), spread(estimates))


def test_additive_effects_are_attributed_to_their_own_choice():
    estimates = -(10 + np.add.outer([-1, 1], [-3, 0, 3])).reshape(6, 1)
    assert_allclose(attribution(estimates.astype(float), (2, 1, 3))[:, 0], [0.2, 0, 0.6])


def test_by_loss_a_gain_is_safest():
    assert_array_equal(assign_buckets(np.array([0.075, -0.01, -0.03]), 3, "loss"), [0, 1, 2])


@pytest.mark.parametrize(
    ("second_model", "institutions", "status"),
    [
        ([-1, -2, -3, -4], 4, Status.OK),
        ([0, 0, -3, -4], 4, Status.OK),
        ([0, 0, 0, -4], 4, Status.TIED),
        ([-4, -4, -1, -4], 4, Status.TIED),
        ([0, 0, N, -4], 3, Status.TIED),
        ([-1, N, N, -4], 2, Status.FEW_INSTITUTIONS),
        ([N, N, N, N], 0, Status.FEW_INSTITUTIONS),
    ],
)
def test_a_ranking_that_means_nothing_has_no_buckets(second_model, institutions, status):
    buckets, field = meaningful_buckets(np.array([[-1, -2, -3, -4], second_model]), 3, "loss")
    assert field == (institutions, status)
    assert_array_equal(buckets, [[0, 0, 1, 2] if status == Status.OK else [N] * 4] * 2)


def test_ties_are_judged_on_the_published_figure():
    shortfall = np.array([[-3.0, -2, -1, 5]])
    _, field = meaningful_buckets(-shortfall, 2, "loss", figures=np.maximum(shortfall, 0))
    assert field.status == Status.TIED


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (assign_buckets, ([1, 2], 0), "count must be a whole number of 1 or more"),
        (assign_buckets, ([1, 2], 2.5), "count must be"),
        (assign_buckets, ([1, 2], 2, "size"), "rank: 'size' is not one of 'loss', 'magnitude'"),
        (assign_buckets, (["a", "b"],), "estimates must hold numbers"),
        (krippendorff_alpha, ([0, 1, 2],), "buckets must be 2-D"),
        (percent_agreement, ([[0, -0.03], [0, 1]],), r"buckets\[0, 1\] must be a whole number"),
        (spread, (-0.03,), "estimates must be 1-D"),
        (spread, ([],), "shape of estimates"),
        (ratio, ([1, np.inf],), "estimates has an infinite value"),
        (sign_conflict, ([[1, 2], [3]],), "estimates must hold numbers"),
        (
            attribution,
            (np.ones((24, 3)), (2, 2, 2)),
            "grid_shape must be sizes whose product is 24",
        ),
        (attribution, (np.ones((24, 3)), 24), "grid_shape must be a tuple"),
    ],
)
def test_nonsense_is_refused_by_name(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function(*arguments)
