from concurrent.futures import ThreadPoolExecutor

import numpy as np
from pytest import approx
from scipy import stats

from srm_core import Status
from srm_core.challengers.bootstrap import FitError, Plan, Refits, bootstrap
from srm_core.challengers.summary import compare, summarize


class Mean:
    """The simplest model. It can be told to fail whenever the first row is not drawn."""

    def __init__(self, values, fragile=False):
        self.values, self.fragile = values, fragile
        self.measures = np.array([values.mean()])

    def refit(self, counts):
        if self.fragile and counts[0] == 0:
            raise FitError(Status.SEPARATION, "")
        return np.array([np.average(self.values, weights=counts)])


VALUES = np.repeat(np.random.default_rng(0).normal(10, size=50), 8)
CLUSTERS = np.repeat(np.arange(50) * 7, 8)


def test_clusters_are_drawn_whole():
    # Eight copies of 50 values: the mean's standard error is that of 50 values, not of 400.
    # 2,000 replicates estimate it to 1.6%.
    refits = bootstrap({"mean": Mean(VALUES)}, CLUSTERS, Plan(2000), "test")["mean"]
    assert refits.values.std() == approx(VALUES.std() / np.sqrt(50), rel=0.05)


def test_results_depend_on_the_seed_and_not_on_threads_or_the_number_of_replicates():
    def run(plan):
        return bootstrap({"mean": Mean(VALUES)}, CLUSTERS, plan, "test")["mean"].values

    with ThreadPoolExecutor(3) as pool:
        threaded = run(Plan(110, 5, pool.map))
    assert np.array_equal(threaded[:60], run(Plan(60, 5)))
    assert not np.array_equal(threaded, run(Plan(110, 6)))


def test_models_share_resamples_and_failures_are_counted():
    models = {"champion": Mean(VALUES), "rival": Mean(1.5 * VALUES, fragile=True)}
    refits = bootstrap(models, CLUSTERS, Plan(1000), "test")
    summary = compare(refits["champion"], refits["rival"], 0).summary
    # A cluster is missed with probability (49/50)^50 = 0.364; 60 is four standard errors.
    assert summary.failed == approx(364, abs=60)
    assert refits["rival"].failures == {"separation": summary.failed}
    assert refits["champion"].failures == {}
    assert (summary.minimum, summary.maximum) == approx((0.5, 0.5))


def test_statistics_match_scipy():
    deviations = np.random.default_rng(1).gamma(2, size=500)
    summary, described = summarize(np.r_[deviations, np.nan]), stats.describe(deviations)
    assert (summary.replicates, summary.failed) == (501, 1)
    assert (summary.minimum, summary.maximum) == described.minmax
    assert summary.standard_deviation**2 == approx(described.variance)
    assert (summary.skewness, summary.kurtosis - 3) == approx(described[4:])


def test_both_multipliers_of_a_uniform_deviation():
    summary = summarize(np.linspace(0, 1, 101))
    assert (summary.lower, summary.first_quartile, summary.upper) == approx((0.01, 0.25, 0.99))
    assert (summary.multiplier, summary.range_multiplier) == approx((0.99 / 0.5, 0.98 / 0.5))


def test_bounds_and_reserve_are_in_the_unit_of_the_champion():
    # A VaR of -2% that the challenger deepens by anything from 0 to 100%.
    champion = Refits(np.array([-0.02]), np.full((101, 1), -0.02), {})
    challenger = Refits(np.array([-0.03]), np.linspace([-0.02], [-0.04], 101), {})
    for sign in (1, -1):
        comparison = compare(champion, challenger, 0, sign)
        assert comparison.observed == approx(sign * 0.5)
        assert comparison.bounds == approx((-0.0398, -0.0202))
        assert comparison.reserve == approx(0.0198)


def test_deviations_of_both_signs_do_not_explode_the_multiplier():
    summary = summarize(np.r_[np.linspace(0, 1, 5001), -np.linspace(0, 1, 5001)])
    assert summary.mean == approx(0)
    assert summary.multiplier == approx(1.98, rel=1e-3)


def test_what_cannot_be_summarised_is_nan():
    assert np.isnan(summarize(np.array([np.nan, 1.0])).mean)
    assert np.isnan(summarize(np.zeros(5)).multiplier)
