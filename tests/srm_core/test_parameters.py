import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from srm_core import EstimationOptions, Grid, Status, fit_student, price_returns, repair_correlation
from srm_core.estimation.correlation import factorise
from srm_core.estimation.history import History
from srm_core.estimation.parameters import estimate_parameters


def gappy_returns(days=400, n=5, seed=0):
    rng = np.random.default_rng(seed)
    returns = 0.001 + 0.01 * (rng.standard_t(4, (days, 1)) + rng.standard_t(4, (days, n)))
    returns[rng.random(returns.shape) < 0.08] = np.nan
    returns[:150, 1] = np.nan
    return returns


@pytest.mark.parametrize("period", [60, 125])
def test_both_windows_equal_pandas(period):
    returns, grid = gappy_returns(), Grid(periods=(period,))
    frame, days = pd.DataFrame(returns), np.array([200, 201, 290, 399])
    windows = frame.rolling(period, 2), frame.ewm(com=period, adjust=True, ignore_na=False)
    stretch = History(returns[:, :-1], returns[:, -1], grid).stretch(days)
    for day, moments in zip(days, stretch.moments(), strict=True):
        for window, expected in zip(grid.windows, windows, strict=True):
            assert_allclose(moments[window].mean, expected.mean().loc[day], rtol=1e-9)
            assert_allclose(moments[window].volatility, expected.std().loc[day], rtol=1e-9)
            assert_allclose(moments[window].correlation, expected.corr().loc[day], rtol=1e-9)


def scipy_best_likelihood(sample, low=5, high=1000):
    """SciPy's free fit if its ν is within bounds, and its fits at both bounds."""
    fits = [stats.t.fit(sample, fdf=low), stats.t.fit(sample, fdf=high), stats.t.fit(sample)]
    return max(stats.t.logpdf(sample, *fit).sum() for fit in fits if low <= fit[0] <= high)


def assert_no_worse_than_scipy(sample, low=5):
    [nu], [location], [scale] = fit_student(sample[:, None], nu_min=low)
    assert low <= nu <= 1000
    ours = stats.t.logpdf(sample, nu, location, scale).sum()
    assert ours >= scipy_best_likelihood(sample, low) - 1e-7


@pytest.mark.parametrize("nu", [1, 3, 7, 15, 500])
@pytest.mark.parametrize(("size", "low"), [(100, 5), (500, 2.5)])
def test_the_t_fit_reaches_scipys_likelihood(nu, size, low):
    assert_no_worse_than_scipy(0.02 * np.random.default_rng(nu).standard_t(nu, size) + 0.001, low)


def test_the_t_fit_reaches_scipys_likelihood_on_real_windows(real_data):
    prices = pd.read_csv(real_data / "europe" / "prices.csv", index_col=0).to_numpy()
    window = price_returns(prices)[2150:2275]  # The autumn of 2008.
    for column in window.T[::3]:
        sample = column[~np.isnan(column)]
        if len(sample) >= 100 and (sample == 0).mean() < 5 / 6:
            assert_no_worse_than_scipy(sample)


def test_ties_at_zero_give_the_lowest_nu():
    sample = np.append(np.zeros(110), np.random.default_rng(0).normal(0, 0.01, 15))
    assert fit_student(sample[:, None]).nu[0] == 5


def test_the_t_fit_ignores_the_scale_of_returns():
    sample = np.random.default_rng(1).standard_t(8, (300, 1))
    assert_allclose(fit_student(sample * 1e-6).nu, fit_student(sample).nu, rtol=1e-6)


def test_each_exclusion_has_its_reason():
    returns = np.random.default_rng(0).normal(0, 0.01, (100, 6))
    returns[:21, 1] = np.nan  # 79 of 100.
    returns[:20, 2] = np.nan  # 80 of 100 suffice.
    returns[:, 3] = 0.0
    weight = np.array([[1, 1, 1, 1, np.nan]])
    history = History(returns[:, :-1], returns[:, -1], Grid(periods=(100,)))
    panel, status = estimate_parameters(history.stretch([99]), weight, EstimationOptions())
    expected = [Status.OK, Status.SHORT_HISTORY, Status.OK, Status.FROZEN_PRICE, Status.LEFT_MARKET]
    assert status[0, 0].tolist() == expected
    assert_array_equal(np.isnan(panel.volatility[0, :, :-1]), [np.array(expected) != 0] * 2)


def test_of_a_pair_without_overlap_only_the_sparser_is_dropped():
    returns = np.random.default_rng(0).normal(0, 0.01, (100, 4))
    returns[:30, 0], returns[75:, 1] = np.nan, np.nan
    history = History(returns[:, :-1], returns[:, -1], Grid(periods=(100,)))
    options = EstimationOptions(min_coverage=0.5)
    _, status = estimate_parameters(history.stretch([99]), np.ones((1, 3)), options)
    assert status[0, 0].tolist() == [Status.NO_OVERLAP, Status.OK, Status.OK]


def test_a_repair_is_valid_and_near():
    # Higham (2002): the nearest correlation matrix lies 0.5278 away in the Frobenius norm.
    broken = np.array([[1.0, 1, 0], [1, 1, 1], [0, 1, 1]])
    repair = repair_correlation(broken)
    assert np.linalg.eigvalsh(repair.matrix).min() > 0
    assert_array_equal(np.diag(repair.matrix), 1)
    assert repair.smallest_eigenvalue == pytest.approx(1 - np.sqrt(2))
    assert repair.largest_change == np.abs(repair.matrix - broken).max()
    assert 0.5278 <= np.linalg.norm(repair.matrix - broken) < 1.05 * 0.5278


def test_the_cholesky_factor_equals_numpys():
    matrix, upper = np.corrcoef(np.random.default_rng(0).normal(size=(30, 40))), np.empty((30, 30))
    assert factorise(matrix, upper, 0.0)
    assert_allclose(upper, np.linalg.cholesky(matrix).T, atol=1e-13)


def test_a_valid_matrix_is_left_alone():
    valid = np.array([[1, 0.9], [0.9, 1]])
    assert repair_correlation(valid).matrix is valid
