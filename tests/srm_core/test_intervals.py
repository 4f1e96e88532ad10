"""The block bootstrap, on simulated returns whose true figures are known."""

from datetime import date, timedelta

import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

from benchmarks.interval_coverage import PROCESSES, coverage
from srm_core.arguments import ImplausibleReturnsWarning
from srm_core.comparison.ranks import Ranking
from srm_core.estimation.parameters import EstimationOptions
from srm_core.estimation.variants import Dependence, Distribution, Grid, WindowType
from srm_core.intervals import BootstrapOptions, bootstrap_day, summarise
from srm_core.intervals.bootstrap import block_rows, widened
from srm_core.intervals.market_law import LEVEL, TAIL, log_density, market_law, posterior
from srm_core.numerics.seeds import generator
from srm_core.simulation import SimulationOptions

DAY = date(2020, 1, 31)
GRID = Grid((Dependence.INDEPENDENT,), (Distribution.NORMAL,), (WindowType.ROLLING,), (250,))
FIXED_NU = EstimationOptions(nu_min=np.inf, nu_max=np.inf)
POINT = SimulationOptions(confidences=(0.95,), epsilon=1e-4)


def sample(rng, rho, volatility=0.02, days=250):
    """Normal returns, with the market's (of volatility 0.01) last."""
    rho, market = np.asarray(rho), rng.standard_normal((days, 1))
    own = rho * market + np.sqrt(1 - rho**2) * rng.standard_normal((days, len(rho)))
    return np.column_stack([volatility * own, 0.01 * market])


def run(returns, day=DAY, replicates=39, block=10):
    weight = np.ones(returns.shape[1] - 1)
    options = BootstrapOptions(replicates=replicates, block=block)
    observed, resampled = bootstrap_day(day, returns, weight, GRID, FIXED_NU, POINT, options)
    return observed[:, 0, 0], resampled[:, :, 0, 0]


def test_blocks_are_runs_of_days_and_every_day_is_equally_likely():
    rng = np.random.default_rng(0)
    rows = np.array([block_rows(23, 5, rng) for _ in range(4000)])
    assert rows.shape[1] == 23
    assert (np.diff(rows[:, :20].reshape(-1, 5)) % 23 == 1).all()
    assert np.bincount(rows.ravel()) == approx(4000, rel=0.06)


@pytest.mark.slow
def test_intervals_cover_the_truth_as_often_as_they_claim():
    rng, rho = np.random.default_rng(1), np.array([0.2, 0.5, 0.5, 0.8])
    z = stats.norm.ppf(0.05)
    truth = [-0.02 * rho * stats.norm.pdf(z) / 0.05, 0.01 * rho * z]  # The closed forms.
    covered, twins_separated = [], []
    for trial in range(200):
        observed, replicates = run(sample(rng, rho), DAY + timedelta(trial), replicates=19)
        found = [summarise(observed[m], replicates[:, m], 0.9) for m in range(2)]
        covered.append([(f.lower <= t) & (t <= f.upper) for f, t in zip(found, truth, strict=True)])
        twins = summarise(observed[0, 1:3], replicates[:, 0, 1:3], 0.9)
        twins_separated.append(np.nanmax(twins.gap_lower) > 0)
    # Three standard errors of a share of 200 trials are 0.064.
    assert np.mean(covered, axis=(0, 2)) == approx(0.9, abs=0.064)
    assert np.mean(twins_separated) == approx(0.1, abs=0.064)


def test_the_standard_error_matches_the_delta_method():
    # MES at 95% is -2.0627 times the covariance over the market's volatility,
    # whose standard error for normal returns is σ sqrt((1 - ρ² / 2) / n).
    rng = np.random.default_rng(2)
    errors = []
    for _ in range(8):
        observed, replicates = run(sample(rng, [0.6]), replicates=99, block=1)
        errors.append(summarise(observed[0], replicates[:, 0], 0.9).standard_error)
    assert np.mean(errors) == approx(2.0627 * 0.02 * np.sqrt((1 - 0.18) / 250), rel=0.08)


def test_blocks_give_the_long_run_variance_of_clustered_squared_returns():
    # The circular bootstrap's variance of a mean is Bartlett's sum of circular autocovariances.
    rng = np.random.default_rng(3)
    squares = (rng.standard_normal(240) * np.repeat([1, 4, 1, 1, 2, 1], 40)) ** 2
    squares -= squares.mean()
    bartlett = sum((1 - abs(h) / 20) * squares @ np.roll(squares, h) for h in range(-19, 20))
    means = [squares[block_rows(240, 20, rng)].mean() for _ in range(10_000)]
    assert np.var(means) == approx(bartlett / 240**2, rel=0.06)


def test_a_small_steady_gap_is_separated_although_the_intervals_overlap():
    common = np.random.default_rng(4).normal(0, 0.01, (199, 1))
    noise = np.random.default_rng(5).normal(0, [0, 0, 0.01, 0], (199, 4))
    observed = np.array([-0.050, -0.051, -0.049, np.nan])
    found = summarise(observed, observed + common + noise, 0.95)
    assert found.rank == approx([2, 1, 3, np.nan], nan_ok=True)
    assert found.next_below.tolist() == [2, 0, -1, -1]
    assert found.lower[0] < found.upper[1]
    assert found.gap_lower[1] == approx(0.001) and found.gap_lower[0] < 0
    assert (found.highest_rank[2], found.lowest_rank[2]) == (1, 3)
    # With 199 replicates, the 95% interval runs from the 5th value to the 195th.
    assert [found.lower[0], found.upper[0]] == approx(np.sort(common[:, 0])[[4, 194]] - 0.05)


def test_a_mostly_frozen_price_gets_no_interval_and_spoils_no_other():
    returns = sample(np.random.default_rng(6), [0.5, 0.5, 0.5])
    returns[1:, 1] = 0
    returns[:100, 2] = np.nan
    observed, replicates = run(returns)
    found = summarise(observed[0], replicates[:, 0], 0.9)
    assert np.isnan(observed[0]).tolist() == [False, False, True]
    assert np.isnan(found.lower).tolist() == [False, True, True]
    assert found.usable[0] == 39 > found.usable[1] > found.usable[2] == 0
    assert np.array_equal(replicates[..., 0], run(returns[:, [0, 3]])[1][..., 0])


def test_exponential_windows_are_refused():
    with pytest.raises(ValueError, match="one rolling window"):
        bootstrap_day(
            DAY, np.zeros((9, 2)), np.ones(1), Grid(), FIXED_NU, POINT, BootstrapOptions()
        )


@pytest.mark.slow
@pytest.mark.parametrize("process", ["normal", "t(6)", "GARCH(0.08, 0.90)"])
def test_intervals_cover_the_long_run_value_under_fat_tails_and_clusters(process):
    # The truth is the variant's value on a million simulated days.
    covered, twins_apart, _ = coverage(PROCESSES[process], BootstrapOptions(), trials=150, seed=7)
    assert covered.min() >= 0.9
    assert twins_apart.max() <= 0.05 + 3 * np.sqrt(0.05 * 0.95 / 150)


def test_clusters_reach_the_values_and_leave_the_ranks_alone():
    returns = sample(np.random.default_rng(7), [0.4, 0.6, 0.8])
    returns *= np.repeat([1, 3, 1, 1, 2], 50)[:, None]
    rng = generator(POINT.seed, "intervals", DAY.isoformat(), 250)
    samples = [returns[block_rows(250, 10, rng)].T for _ in range(99)]
    # The plain block bootstrap of the closed form, -2.0627 covariance / market's volatility.
    plain = np.array([-2.06271 * np.cov(s)[-1, :-1] / s[-1].std(ddof=1) for s in samples])
    factor = run(returns, replicates=99)[1][:, 0] / plain
    assert factor == approx(np.tile(factor[:, :1], 3))
    assert factor.max() > 1.5 and factor.min() < 1


def test_the_density_is_that_of_garch_with_t_shocks():
    # SciPy's t density along a plain recursion. At a score of 0, the start is the inverse gamma's
    # median, which Wilson and Hilferty's formula gives to 0.1%.
    returns = np.random.default_rng(8).standard_t(5, 100)

    def plain(level, nu, alpha, beta):
        shape = 1 + (1 - alpha - beta) / alpha**2
        variance, total = level * stats.invgamma(shape, scale=shape - 1).median(), 0
        for value in returns:
            total += stats.t.logpdf(value, nu, scale=np.sqrt(variance * (nu - 2) / nu))
            variance = level * (1 - alpha - beta) + alpha * value**2 + beta * variance
        return total

    for level, nu, alpha, beta in [(1.5, 5, 0.08, 0.9), (0.7, 40, 0.2, 0.5)]:
        point = np.array([np.log(level), 1 / nu, alpha, -np.log(1 - alpha - beta), 0])
        found = log_density(returns, point) - 50 * np.log(np.pi)
        assert found == approx(plain(level, nu, alpha, beta), abs=0.002)


def test_the_draws_follow_the_posterior_on_a_grid():
    # Without clusters there are two parameters, so SciPy's density can be summed over both.
    rng = np.random.default_rng(9)
    returns = stats.zscore(rng.standard_t(6, 250))
    level, tail = np.meshgrid(np.linspace(-0.7, 0.9, 80), np.linspace(0.004, 0.247, 40))
    scale = np.sqrt(np.exp(level) * (1 - 2 * tail))
    weight = special.softmax(stats.t.logpdf(returns[:, None, None], 1 / tail, 0, scale).sum(axis=0))
    points = posterior(returns, 2000, False, rng)
    for drawn, values in ((points[:, LEVEL], level), (points[:, TAIL], tail)):
        mean = np.sum(weight * values)
        deviation = np.sqrt(np.sum(weight * (values - mean) ** 2))
        # Each tolerance is four standard errors of 2,000 independent draws.
        assert drawn.mean() == approx(mean, abs=0.09 * deviation)
        assert drawn.std() == approx(deviation, rel=0.065)


def test_a_market_that_hardly_moves_or_crashes_once_has_finite_draws():
    rng = np.random.default_rng(10)
    for returns in (np.r_[0.01, np.zeros(249)], np.r_[rng.normal(0, 1e-3, 200), -0.9, np.nan]):
        assert np.isfinite(market_law(returns, 19, True, rng)).all()


def test_widening_keeps_the_order_and_never_narrows():
    # By hand: the two lowest take the lower of each pair, and the two highest the higher.
    assert widened(np.array([3.0, 1, 4, 2]), np.array([9, 1.5, 2.5, 1.8])) == approx([3, 1, 9, 1.8])


def test_by_loss_a_gain_ranks_last_and_is_separated():
    observed = np.array([0.075, -0.07])
    replicates = observed + np.random.default_rng(11).normal(0, 0.01, (199, 2))
    by_loss, by_magnitude = (summarise(observed, replicates, 0.95, r) for r in Ranking)
    assert by_loss.rank.tolist() == [2, 1] and by_loss.gap_lower[1] > 0
    assert by_magnitude.rank.tolist() == [1, 2] and by_magnitude.gap_lower[0] < 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: BootstrapOptions(block=0), "block must be a whole number of 1 or more"),
        (lambda: BootstrapOptions(replicates=9.5), "replicates must be a whole number"),
        (lambda: summarise(np.ones(3), np.ones((9, 3)), 95), "level must be between 0 and 1"),
        (lambda: summarise(np.ones(3), np.ones((3, 9)), 0.9), "the shape of replicates"),
        (lambda: run(np.ones((250, 3)), day="2020-01-31"), "day must be of the type date"),
        (
            lambda: bootstrap_day(DAY, np.ones((9, 2)), [1, 1], GRID, FIXED_NU, POINT, None),
            r"shape of returns must be \(days, 3\)",
        ),
    ],
)
def test_nonsense_is_refused_by_name(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_percentages_get_a_warning():
    with pytest.warns(ImplausibleReturnsWarning, match="like percentages"):
        run(100 * sample(np.random.default_rng(12), [0.5]), replicates=2)
