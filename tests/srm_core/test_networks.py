"""Spillovers, Granger networks, absorption and turbulence, against outside results."""

import importlib.util
import runpy
from itertools import permutations
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy import stats
from scipy.spatial.distance import mahalanobis
from statsmodels.api import OLS, add_constant
from statsmodels.tsa.api import VAR
from statsmodels.tsa.stattools import grangercausalitytests

from benchmarks.networks_size import garch_banks
from srm_core.networks.absorption import absorption, turbulence
from srm_core.networks.granger import centrality, granger_network, granger_tests
from srm_core.networks.sample import decoupled, standardised, upper_bound, window_sample
from srm_core.networks.spillovers import fit_var, spillovers
from srm_core.status import Status


def rng(seed=0):
    return np.random.default_rng(seed)


def linked(days=300, n=4):
    """Correlated returns of different scales, in which the first leads the second."""
    returns = rng().standard_t(5, (days, n)) + rng(1).standard_t(5, (days, 1))
    returns[1:, 1] += 0.5 * returns[:-1, 0]
    return 0.01 * returns * np.arange(1, n + 1)


def pair_tests(returns, lags):
    return granger_tests(returns, lags, np.ones((0, len(returns) - lags)))


def test_table_2_of_diebold_and_yilmaz(real_data):
    variances = pl.read_csv(real_data / "spillovers/variances.csv").drop("date").to_numpy()
    found = spillovers(np.log(variances), 4, [10], [0], rng())
    published = [
        [88.76, 7.29, 0.35, 3.61],
        [10.21, 81.45, 2.73, 5.61],
        [0.47, 3.70, 93.69, 2.14],
        [5.69, 7.03, 1.55, 85.73],
    ]
    assert (100 * found.shares[0, 0]).round(2).tolist() == published
    assert round(100 * found.total_spillover.item(), 2) == 12.59


@pytest.mark.parametrize("lags", [1, 3])
def test_the_var_and_its_decomposition_match_statsmodels(lags):
    returns = linked()
    theirs = VAR(standardised(returns)).fit(lags)
    [slopes], [covariance] = fit_var(standardised(returns), lags, [0])
    assert slopes == approx(np.hstack(theirs.coefs), abs=1e-8)
    assert covariance == approx(theirs.sigma_u_mle, abs=1e-8)
    # A bank's generalised shares are the Cholesky ones with that bank ordered first.
    found = spillovers(returns, lags, [7, 1], [0], rng())
    for place, horizon in enumerate([7, 1]):
        columns = [
            np.roll(VAR(np.roll(returns, -j, 1)).fit(lags).fevd(horizon).decomp[:, -1, 0], j)
            for j in range(4)
        ]
        shares = np.transpose(columns) / np.sum(columns, axis=0)[:, None]
        assert found.shares[place, 0] == approx(shares, abs=1e-8)
        np.fill_diagonal(shares, 0)
        assert found.spillover_to[place, 0] == approx(shares.sum(axis=0))
        assert found.spillover_from[place, 0] == approx(shares.sum(axis=1))
        assert found.spillover_net[place, 0] == approx(shares.sum(axis=0) - shares.sum(axis=1))


def test_ridge_is_least_squares_with_a_row_added_for_each_slope():
    values = standardised(linked(20, 30))  # More coefficients than days.
    past, today = (part - part.mean(axis=0) for part in (values[:-1], values[1:]))
    design = np.vstack([past, np.sqrt(0.5 * 19) * np.eye(30)])
    expected = np.linalg.lstsq(design, np.vstack([today, np.zeros((30, 30))]))[0]
    slopes, covariance = fit_var(values, 1, [0, 0.5])
    assert np.isnan(slopes[0]).all()
    assert slopes[1] == approx(expected.T, abs=1e-8)
    assert covariance[1] == approx(np.cov((today - past @ expected).T, ddof=0), abs=1e-8)


def test_twins_and_a_price_that_moved_once_leave_every_figure_finite():
    returns = linked(60, 5)
    returns[:, 2], returns[:, 3], returns[:, 4] = returns[:, 0], 0, 0
    returns[0, 3] = returns[-1, 4] = 0.1
    found = spillovers(returns, 2, [10], [0, 1], rng())
    assert all(np.isfinite(part).all() for part in found)
    assert found.spillover_to[..., 0] == approx(found.spillover_to[..., 2], rel=1e-4)
    network = granger_network(returns, 2, rng())
    assert np.isfinite(network.p_value[~np.eye(5, dtype=bool)]).all()
    assert network.p_value[0, 2] == approx(1)
    assert np.isfinite(turbulence(returns, 5))


def test_decoupling_keeps_each_series_and_leaves_no_pair_within_the_lags():
    days = np.tile(np.arange(60.0)[:, None], 20)
    turned = decoupled(days, 2, rng())
    assert (np.diff(turned, axis=0) % 60 == 1).all()
    assert min((a - b) % 60 for a, b in permutations(turned[0], 2)) == 3


def test_the_upper_bound_is_the_order_statistic_of_a_5_percent_test():
    assert [upper_bound(np.arange(1.0, n + 1)) for n in (19, 38, 99)] == [19, 38, 95]


@pytest.mark.parametrize("series", [np.positive, np.abs])
def test_independent_banks_lie_on_the_floor(series):
    samples = garch_banks(rng(), 60, 120, 8, common=False)
    found = [spillovers(series(s), 2, [10], [0, 1], rng(i)) for i, s in enumerate(samples)]
    excess = np.array([one.total_spillover - one.floor for one in found])
    assert (np.abs(excess.mean(axis=0)) < 3 * stats.sem(excess)).all()
    beyond = np.sum([one.total_spillover > one.floor_upper for one in found], axis=0)
    assert (beyond <= stats.binom.ppf(0.999, 60, 0.05)).all()


@pytest.mark.parametrize("lags", [1, 3])
def test_granger_tests_match_statsmodels(lags):
    returns = linked()
    found = pair_tests(returns, lags)
    for i, j in permutations(range(4), 2):
        tests, (restricted, full, _) = grangercausalitytests(returns[:, [i, j]], [lags])[lags]
        assert found.classical[i, j] == approx(tests["ssr_ftest"][1], rel=1e-6)
        # Wooldridge's recipe: regress 1 on the residuals times what is new in the tested lags.
        news = [OLS(x, restricted.model.exog).fit().resid for x in full.model.exog[:, lags:-1].T]
        ones = OLS(np.ones(300 - lags), np.transpose(news * restricted.resid)).fit()
        assert found.robust[i, j] == approx(stats.chi2.sf(300 - lags - ones.ssr, lags), rel=1e-6)


def test_days_that_a_follower_lacks_are_left_out_and_too_few_are_no_test():
    returns = linked()
    returns[::7, 1] = returns[::2, 3] = np.nan
    design = add_constant(returns[:-1, :2])
    expected = OLS(returns[1:, 1], design, missing="drop").fit().pvalues[1]
    assert pair_tests(returns, 1).classical[1, 0] == approx(expected, rel=1e-6)
    network = granger_network(returns, 1, rng())
    assert np.isnan(network.in_degree).tolist() == [False, False, False, True]
    assert network.density == network.out_degree.sum() / 9
    assert granger_network(returns[:12], 1, rng()) is None


def test_the_robust_test_holds_its_size_under_garch_where_the_f_test_does_not():
    samples = garch_banks(rng(), 100, 250, 6, common=True)
    found = np.array([granger_network(s, 1, rng(i))[:4] for i, s in enumerate(samples)])
    (density, _, _, classical), errors = found.mean(axis=0), stats.sem(found)
    assert density == approx(0.05, abs=3 * errors[0])
    assert classical > 0.05 + 3 * errors[3]
    assert (found[:, 0] > found[:, 2]).sum() <= stats.binom.ppf(0.999, 100, 0.05)


def test_centrality_is_the_leading_eigenvector_and_exists_without_a_loop():
    # A star with links both ways has the eigenvector (sqrt(4), 1, 1, 1, 1).
    star = np.zeros((5, 5))
    star[0, 1:] = star[1:, 0] = 1
    assert centrality(star) == approx(np.array([2, 1, 1, 1, 1]) / 6, abs=1e-3)
    first, second, third = centrality(np.eye(3, k=-1))
    assert first > second > third > 0
    assert centrality(np.zeros((4, 4))).tolist() == [0.25] * 4


def test_the_absorption_ratio_matches_frds():
    package = importlib.util.find_spec("frds")
    if package is None:
        pytest.skip("frds is not installed (pip install --no-deps frds)")
    # The package needs NumPy 1 to be imported, but this module of it does not.
    module = runpy.run_path(Path(package.origin).parent / "measures/_absorption_ratio.py")
    returns, shares = linked(300, 10), [0.1, 0.2, 0.25, 0.5]
    found = absorption(returns, shares, rng())
    theirs = [module["AbsorptionRatio"](returns.T).estimate(share) for share in shares]
    assert found.absorption_ratio == approx(theirs, rel=1e-12)
    assert found.component_count.tolist() == [1, 2, 3, 5]
    assert absorption(returns, [0.01], rng()).component_count.tolist() == [1]


def test_turbulence_is_scipys_mahalanobis_distance_among_those_quoted():
    returns = linked(101)
    returns[-1, 3] = np.nan
    earlier, day = returns[:-1, :3], returns[-1, :3]
    distance = mahalanobis(day, earlier.mean(axis=0), np.linalg.inv(np.cov(earlier.T))) ** 2
    # Hotelling: a new normal day's has the mean n (T + 1)(T - 1) / (T (T - n - 2)).
    assert turbulence(returns, 1) == approx(distance / (3 * 101 * 99 / (100 * 95)))
    assert np.isnan(turbulence(returns, 95))


def test_a_return_across_a_gap_is_blanked_and_does_not_unfreeze_a_price():
    returns = linked(30, 3)
    returns[:, 2] = 0
    returns[[9, 20], 1] = returns[20, 2] = np.nan
    returns[21, 2] = -0.9
    sample = window_sample(returns, 20, np.ones(3, bool), 0.8)
    assert sample.status.tolist() == [Status.OK, Status.OK, Status.FROZEN_PRICE]
    assert np.argwhere(np.isnan(sample.returns)).tolist() == [[0, 1], [10, 1], [11, 1]]
