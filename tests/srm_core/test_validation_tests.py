"""The scores and tests of the study `validation`, on simulated data."""

import numpy as np
import pytest
from arch.bootstrap import MCS
from numpy.testing import assert_allclose
from pytest import approx
from scipy import fft, signal, stats

from srm_core.outcomes.backtests import Verdict, unclustered, zero_mean
from srm_core.validation import scores
from srm_core.validation.comparison import confidence_set, diebold_mariano, lexicographic
from srm_core.validation.foresight import average_ranks, deepest_drawdowns, rank_correlation
from srm_core.validation.referee import Referee

# Two days and two banks. The first day is a tail day, and the second bank has no second day.
GIVEN = scores.Outcomes(
    returns=np.array([[-0.05, -0.01], [0.01, np.nan]]),
    market=np.array([-0.03, 0.005]),
    referee=Referee(var=np.full(2, -0.02), es=np.full(2, -0.025), volatility=np.full(2, 0.01)),
    probability=0.05,
    volatility=np.array([[0.02, 0.005]] * 2),
    var=np.full((2, 2), -0.03),
)
SAMPLE = ~np.isnan(GIVEN.returns)


def test_mes_terms_equal_the_formulas_worked_out_on_paper():
    mes = np.array([[[-0.03, -0.02], [-0.03, -0.02]]])
    terms = scores.mes_terms(mes, np.full((1, 2), -0.04), GIVEN, SAMPLE)
    assert_allclose(terms.score, [[(0.02**2 + 0.01**2) / 2, np.nan]])
    assert_allclose(terms.weighted_score, [[1, np.nan]])  # Each error is max(σ, σ_market).
    # c = 0.8 μ. Day 1: (-0.02 + (-0.03 + 0.02) / 0.05 + 0.025) / 0.01. Day 2: 0.006 / 0.01.
    assert_allclose(terms.calibration, [[-19.5, 0.6]])
    # By its own VaR of -4% there is no tail day: 0.05 × (m - v) / σ, and no squared error.
    assert_allclose(terms.own_var_score, [[0.05, 0.225]])
    assert_allclose(terms.own_score, [[0, 0]])


def test_var_and_covar_terms_equal_the_formulas_worked_out_on_paper():
    var = scores.var_terms(np.full((1, 2, 2), -0.03), GIVEN, SAMPLE)
    assert_allclose(var.score, [[(0.95 * 0.02 + 0.05 * 0.02) / 2, 0.05 * 0.04]])
    assert var.violations.tolist() == [[1, 0]]
    covar = scores.covar_terms(np.full((1, 2, 2), -0.02), np.full((1, 2, 2), np.nan), GIVEN, SAMPLE)
    assert_allclose(covar.score, [[0.95 * 0.01 / 2, np.nan]])  # Only the first bank is in distress.
    assert (covar.events.tolist(), covar.violations.tolist()) == ([[1, 0]], [[1, 0]])


def test_the_calibration_test_is_scipys_t_test_without_skewness():
    half = np.random.default_rng(0).normal(size=50)
    terms = 0.2 + np.concatenate([half, -half])
    expected = stats.ttest_1samp(terms, 0)
    assert zero_mean(terms) == approx((expected.statistic, expected.pvalue))


def test_the_calibration_test_keeps_its_size_on_skewed_terms():
    # Rare losses with a known mean. 1.5 points are three standard errors of 2,000 samples.
    random = np.random.default_rng(1)
    terms = (random.random((2000, 1000)) < 0.03) * random.exponential(size=(2000, 1000)) - 0.03
    assert np.mean([zero_mean(row).p_value < 0.05 for row in terms]) == approx(0.05, abs=0.015)


def test_the_independence_test_agrees_with_a_permutation_test():
    random = np.random.default_rng(2)
    terms = random.exponential(size=1000) ** 2
    terms[100:104] = 9
    ours = unclustered(terms)
    shuffled = [unclustered(random.permutation(terms)).statistic for _ in range(3000)]
    assert ours.p_value == approx(np.mean(np.array(shuffled) >= ours.statistic), abs=0.03)
    assert unclustered(np.repeat(terms, 2)).p_value < 1e-6


def test_diebold_mariano_equals_the_cosine_formula():
    # Lazarus, Lewis, Stock and Watson (2018), by SciPy's cosine transform; 0.4 × 64^(2/3) is 6.4.
    differences = np.random.default_rng(3).normal(0.3, 1, 64)
    t = 8 * differences.mean() / np.sqrt(np.mean(fft.dct(differences, norm="ortho")[1:7] ** 2))
    assert diebold_mariano(differences) == approx((t, 2 * stats.t.sf(abs(t), 6)))
    assert np.isnan(diebold_mariano(np.zeros(64)).p_value)


def test_diebold_mariano_keeps_its_size_when_differences_last_for_months():
    noise = np.random.default_rng(4).normal(size=(1000, 4500))
    differences = signal.lfilter([1], [1, -0.98], noise)[:, 500:]
    assert 0.02 < np.mean([diebold_mariano(row).p_value < 0.05 for row in differences]) < 0.1


@pytest.mark.parametrize(
    ("first", "second", "outcome"),
    [((3, 0.01), (-9, 0.0), 1), ((3, 0.04), (-3, 0.01), -1), ((np.nan, np.nan), (2, 0.03), 0)],
)
def test_the_var_decides_first_in_a_lexicographic_comparison(first, second, outcome):
    assert lexicographic(Verdict(*first), Verdict(*second), 0.05) == outcome


@pytest.mark.parametrize("seed", range(3))
def test_the_confidence_set_agrees_with_arch(seed):
    random = np.random.default_rng(seed)
    losses = random.exponential(size=203) + random.normal(size=(7, 203))
    losses += np.array([0, 0.05, 0.1, 0.2, 0.25, 0.3, 0.8])[:, None]
    reference = MCS(losses.T, 0.05, reps=5000, block_size=7, bootstrap="circular", seed=seed)
    reference.compute()
    # The two draw different resamples: 0.04 is four standard errors of the difference.
    expected = reference.pvalues.sort_index()["Pvalue"]
    assert_allclose(confidence_set(losses, random, 5000), expected, atol=0.04)


def test_identical_models_share_their_place_in_the_confidence_set():
    random = np.random.default_rng(5)
    good, bad = random.normal(size=(2, 100)) + np.array([[0], [2]])
    assert confidence_set(np.array([bad, good, bad, good]), random).tolist() == [0, 1, 0, 1]


def test_ranks_and_their_correlation_equal_scipys():
    risk, loss = np.random.default_rng(6).integers(0, 9, (2, 30)).astype(float)
    risk[3] = np.nan
    assert_allclose(average_ranks(risk[None])[0], stats.rankdata(risk, nan_policy="omit"))
    found = rank_correlation(risk, loss)
    assert found[:2] == approx((29, stats.spearmanr(risk, loss, nan_policy="omit").statistic))
    assert np.isnan(rank_correlation(risk[:7], loss[:7]).correlation)
    assert np.isnan(rank_correlation(np.zeros(30), loss).correlation)


def test_the_rank_correlations_interval_covers():
    # For normal pairs Spearman's correlation is (6 / π) asin(ρ / 2).
    pairs = np.random.default_rng(7).multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], (2000, 20))
    found, true = [rank_correlation(*pair.T) for pair in pairs], 6 / np.pi * np.arcsin(0.25)
    assert np.mean([one.lower <= true <= one.upper for one in found]) == approx(0.95, abs=0.02)


def test_drawdowns_are_the_deepest_that_do_not_overlap():
    level = np.log([100, 110, 60, 70, 50, 90, 95, 70, 80, 75, 79])
    anywhere = np.ones(len(level), bool)
    assert deepest_drawdowns(level, anywhere, 3, 5, 0.2) == [(1, 4), (6, 7)]
    assert deepest_drawdowns(level, anywhere, 3, 1, 0.2) == [(1, 2), (3, 4), (6, 7)]
    assert deepest_drawdowns(level, np.arange(11) > 2, 1, 5, 0.2) == [(3, 4)]
