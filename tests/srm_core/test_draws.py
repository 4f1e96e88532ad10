import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from srm_core.numerics.seeds import stream_key
from srm_core.simulation import elementary
from srm_core.simulation.bits import load, repeat, store
from srm_core.simulation.draws import draw, student, threefry
from srm_core.simulation.mixing import Mixing
from srm_core.simulation.rows import padded, vectors
from srm_core.simulation.vectors import LANES


def pairs(count, key=1, day=1):
    arrays = np.empty((3, padded(count)), np.float32)
    draw(np.uint64(key), day, *arrays)
    return arrays[:, :count]


def t_draws(count, nu, **stream):
    cosine, exponential, out = pairs(count + LANES, **stream)
    student(cosine, exponential, float(nu), out)
    return out[:count]


@numba.njit
def threefry_words(k0, k1, x, y):
    out = np.empty((2, LANES), np.uint32)
    first, second = threefry(k0, k1, repeat(x, LANES), repeat(y, LANES))
    store(out[0], 0, first)
    store(out[1], 0, second)
    return out[0, -1], out[1, -1]


def apply(function, points):
    @numba.njit
    def in_place(x):
        for k in vectors(x):
            store(x, k, function(load(x, k, LANES)))
        return x

    return in_place(np.pad(points, (0, LANES), "edge"))[: len(points)]


@pytest.mark.parametrize(
    ("key", "counter", "expected"),
    [  # The known-answer vectors of Random123 for threefry2x32 with 20 rounds.
        ((0, 0), (0, 0), (0x6B200159, 0x99BA4EFE)),
        ((0xFFFFFFFF,) * 2, (0xFFFFFFFF,) * 2, (0x1CB996FC, 0xBB002BE7)),
        ((0x13198A2E, 0x03707344), (0x243F6A88, 0x85A308D3), (0xC4923A9C, 0x483DF7A0)),
    ],
)
def test_threefry_gives_the_published_answers(key, counter, expected):
    assert threefry_words(*np.uint32([*key, *counter])) == expected


POSITIVE = np.geomspace(1e-20, 80, 400_000)


@pytest.mark.parametrize(
    ("ours", "exact", "points", "bound"),
    [
        (elementary.expm1, np.expm1, np.append(-POSITIVE, POSITIVE), 1e-6),
        (elementary.log, np.log, np.append(POSITIVE, np.linspace(0.5, 2, 400_000)), 5e-7),
        (elementary.log1p, np.log1p, np.append(POSITIVE, -POSITIVE[POSITIVE < 0.99]), 1e-6),
        (elementary.sine, np.sin, np.linspace(-np.pi / 2, np.pi / 2, 400_000), 3e-7),
    ],
)
def test_elementary_functions_keep_their_stated_bounds(ours, exact, points, bound):
    points = points.astype(np.float32)
    assert_allclose(apply(ours, points), exact(points.astype(np.float64)), rtol=bound)


def test_the_short_cut_for_small_returns_changes_no_bit_at_its_bound():
    points = np.linspace(-0.5, 0.5, 1_000_000).astype(np.float32)
    assert_array_equal(apply(elementary.expm1_of_return, points), apply(elementary.expm1, points))


def test_draws_equal_the_transforms_in_double_precision():
    words = np.array([threefry_words(*np.uint32([7, 0, k, 3])) for k in range(2000)])
    cosine = np.sin((words[:, 0].astype(np.uint32).view(np.int32) + 0.5) * np.pi / 2**32)
    exponential = -np.log((words[:, 1] + 0.5) / 2**32)
    ours, t = pairs(2000, key=7, day=3), t_draws(2000, 5, key=7, day=3)
    # Rounding U to single precision shows in the smallest draws, hence the absolute term.
    assert_allclose(ours[2], cosine * np.sqrt(2 * exponential), rtol=1e-6, atol=1e-5)
    assert_allclose(t, cosine * np.sqrt(5 * np.expm1(2 * exponential / 5)), rtol=2e-6, atol=1e-5)


@pytest.mark.parametrize("nu", [2.5, 5, 30, np.inf])
def test_draws_have_the_right_law_far_into_both_tails(nu):
    count, law = 2_000_000, stats.t(nu)
    sample = t_draws(count, nu) if np.isfinite(nu) else pairs(count)[2]
    assert stats.kstest(sample[:100_000], law.cdf).pvalue > 0.001
    for p in (1e-2, 1e-3, 1e-4, 1e-5):  # Poisson counts, within four standard errors.
        for beyond in (sample < law.ppf(p), sample > law.isf(p)):
            assert abs(beyond.sum() - count * p) < 4 * np.sqrt(count * p)


def test_draws_are_independent_across_days_institutions_seeds_and_positions():
    count, streams = 100_000, []
    for seed, day in [(0, 1), (0, 2), (1, 1)]:
        for labels in (["institution", "A"], ["institution", "B"]):
            normal = pairs(count + 1, stream_key(seed, *labels), day)[2]
            streams.append(normal[:-1])
        streams.append(normal[1:])
    for values in (np.array(streams), np.abs(streams)):
        correlation = np.corrcoef(values) - np.eye(len(streams))
        assert np.abs(correlation).max() < 4.5 / np.sqrt(count)  # The largest of 36 pairs.


@pytest.mark.parametrize(
    ("nu", "bound"), [(2.001, 3e-5), (2.5, 3e-5), (5, 1e-6), (7.3, 1e-6), (40, 1e-6), (1000, 1e-6)]
)
def test_the_mixing_factor_keeps_its_stated_bound(nu, bound):
    normal = np.linspace(-6.8, 6.8, 5000).astype(np.float32)
    factors, g = np.empty((1, 5000), np.float32), normal.astype(np.float64)
    Mixing(normal).factors(np.array([float(nu)]), factors)
    tail = stats.norm.sf(np.abs(g))
    quantile = np.where(g < 0, stats.chi2.ppf(tail, nu), stats.chi2.isf(tail, nu))
    assert_allclose(factors[0], np.sqrt(nu / quantile), rtol=bound)
