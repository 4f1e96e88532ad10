"""The study `crash` on arrays. All data is simulated."""

import numpy as np
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy import stats

from benchmarks.crash import history
from srm_core.crash.beta import slow_beta
from srm_core.crash.evidence import DCC_BETA, fall_windows, forecast_rows, score_results
from srm_core.crash.outcomes import undiversified_share
from srm_core.crash.srisk import counted_liabilities, worst_fall
from srm_core.crash.stress import Positions, stress_test
from srm_core.crash.what_if import WhatIf
from srm_core.dynamic import lrmes_from_beta
from srm_core.market.universe import Universe
from srm_core.status import Status


def test_the_beta_is_the_mean_of_two_dimson_regressions():
    # Expected: weighted least squares by statsmodels.
    _, returns, market, _ = history(0, 600)
    regressors, age = np.column_stack([market[1:], market[:-1]]), np.arange(599)[::-1]
    fits = [sm.WLS(returns[1:, 3], regressors, 0.5 ** (age / h)).fit() for h in (87, 250)]
    found = slow_beta(returns, market)
    assert found.beta[-1, 3] == approx(np.mean([fit.params.sum() for fit in fits]), rel=1e-10)
    variances = [fit.ssr / fit.model.weights.sum() for fit in fits]
    assert found.own_volatility[-1, 3] == approx(np.sqrt(np.mean(variances)), rel=1e-10)


def test_a_beta_is_floored_and_needs_history_a_moving_price_and_a_market():
    _, returns, market, _ = history(0, 300)
    returns[:, 0] = -market
    returns[200:215, 1] = 0
    market[280:] = np.nan
    found = slow_beta(returns, market)
    assert found.beta[150, 0] == 0
    assert found.status[[119, 120], 2].tolist() == [Status.SHORT_HISTORY, Status.OK]
    assert found.status[[208, 209, 215], 1].tolist() == [Status.OK, Status.FROZEN_PRICE, Status.OK]
    assert found.status[[284, 285], 2].tolist() == [Status.OK, Status.NO_MARKET]
    assert (np.isnan(found.beta) == (found.status != Status.OK)).all()


@pytest.mark.parametrize("late", [0, 0.4])
def test_lrmes_is_unbiased_and_its_range_covers_even_if_banks_close_early(late):
    # Expected: the simulation's betas. Over ten histories, the standard errors are about 1 point.
    ratios, covered = [], []
    for seed in range(10):
        _, returns, market, beta = history(seed, 2000, late=late)
        found = slow_beta(returns, market)
        ratios.append(lrmes_from_beta(found.beta[250:]).mean() / lrmes_from_beta(beta).mean())
        covered.append(((found.lower <= beta) & (beta <= found.upper))[250:].mean())
    assert np.mean(ratios) == approx(1, abs=0.05)
    assert np.mean(covered) == approx(0.95, abs=0.04)


POSITIONS = Positions(
    names=["A", "B", "C+", "Gone"],
    listed=np.array([[True, True, True, False]]),
    beta=np.array([[1.0, 2.0, 0.0, np.nan]]),
    market_cap=np.array([[100.0, 500.0, 50.0, np.nan]]),
    liabilities=np.array([[1000.0, 1000.0, 100.0, np.nan]]),
    capital_ratio=np.full((1, 4), 0.08),
)


def stressed(**what_if):
    found = stress_test(POSITIONS, WhatIf(**what_if), 0.4)
    return {
        name: {column: found[column][i] for column in found.values}
        for i, name in enumerate(found.axes[0]["institution"])
        if found.keep[i]
    }


def test_what_ifs_match_their_closed_forms():
    # By hand: shortfall = k L - (1 - k) E (1 - fall)^β.
    assert stressed()["A"]["shortfall"] == approx(80 - 0.92 * 60)
    assert stressed(fall=0.5)["B"]["shortfall"] == approx(80 - 0.92 * 125)
    assert stressed(capital_ratio=0.1)["A"]["shortfall"] == approx(100 - 0.9 * 60)
    raised = stressed(raises={"A": 10})["A"]
    assert raised["shortfall"] == approx(raised["baseline_shortfall"] - 9.2)
    assert raised["lrmes"] == approx(40 / 110)


def test_a_merger_adds_losses_before_the_floor():
    found = stressed(mergers=["A+B"])
    assert [*found] == ["A+B", "C+"]
    merged = found["A+B"]
    assert merged["shortfall"] == approx(160 - 0.92 * (60 + 180))
    assert (merged["srisk"], merged["baseline_srisk"]) == (0, approx(24.8))
    assert merged["lrmes"] == approx((40 + 320) / 600)
    assert [*stressed(mergers=["C++A"])] == ["B", "C++A"]


def test_the_breaking_fall_leaves_no_shortfall():
    # Closed form for one bank. For the merger, 0.92 (100 x + 500 x²) = 160 with x = 1 - fall.
    assert stressed()["B"]["breaking_fall"] == approx(1 - np.sqrt(80 / 460))
    assert np.isnan(stressed()["C+"]["breaking_fall"])
    assert stressed(capital_ratio=0.1)["A"]["breaking_fall"] == 0
    root = np.roots([460, 92, -160]).max()
    assert stressed(mergers=["A+B"])["A+B"]["breaking_fall"] == approx(1 - root)


@pytest.mark.parametrize(
    ("what_if", "cause"),
    [
        ({"fall": 30}, "fall must be a share"),
        ({"raises": {"a": 1}}, r'no listed institution "a" \(did you mean A\?\)'),
        ({"raises": {"A": -1}}, "0 or more"),
        ({"mergers": ["A+Gone"]}, 'no listed institution "Gone"'),
        ({"mergers": ["A"]}, "needs two"),
        ({"mergers": ["A+B", "B+C+"]}, "B is merged twice"),
    ],
)
def test_an_impossible_scenario_is_refused(what_if, cause):
    with pytest.raises(ValueError, match=cause):
        stressed(**what_if)


def test_only_a_share_of_separate_accounts_counts():
    found = counted_liabilities(np.array([100.0] * 3), np.array([50, np.nan, 150]), 0.4)
    assert found == approx([70, 100, np.nan], nan_ok=True)


def test_the_worst_fall_is_the_worst_so_far():
    market = np.log([np.nan, 1.1, 1.1, 0.5, 1, 2])
    assert worst_fall(market, 2) == approx([np.nan] * 3 + [0.45, 0.5, 0.5], nan_ok=True)


@pytest.mark.parametrize("correlation", [0, 0.5, 1])
def test_own_risks_cancel_as_far_as_they_are_uncorrelated(correlation):
    # Closed form for n equal exposures: sqrt(ρ + (1 - ρ) / n). 15% is three standard errors.
    random = np.random.default_rng(0)
    own = np.sqrt(correlation) * random.normal(size=(250, 1))
    own = own + np.sqrt(1 - correlation) * random.normal(size=(250, 16))
    market, ones = random.normal(size=250), np.ones((1, 16))
    [found] = undiversified_share(own + market[:, None], market, np.array([249]), ones, ones)
    assert found == approx(np.sqrt(correlation + (1 - correlation) / 16), rel=0.15)


def test_scores_and_tests_match_plain_loops_over_separate_falls():
    # Expected: the loops below, and SciPy's t test.
    dates, returns, market, beta = history(3, 3000)
    ones = np.ones(returns.shape)
    universe = Universe(dates, [*"ABCDEFGH"], returns, market, True, ones, ones, ones, ones)
    rows = forecast_rows(universe)
    lrmes = {"recommended": lrmes_from_beta(beta[rows]), DCC_BETA: 0.4 * ones[rows]}
    parts = score_results(universe, np.array([2000]), lrmes, 0.01 * ones[rows], 0.4)
    falls, last = [], -99
    for end in range(22, 2001):
        window = slice(end - 21, end + 1)
        if np.exp(fall := market[window].sum()) <= 0.9:
            falls += [[]] * (end - last >= 22)
            outcome, last = np.exp(returns[window].sum(axis=0)), end
            falls[-1].append([((outcome - np.exp(b * fall)) ** 2).mean() for b in (beta[0], 1)])
    own, rival = np.concatenate(falls).mean(axis=0)
    test = stats.ttest_1samp([np.diff(fall).mean() for fall in falls], 0)
    assert parts[0]["falls"].item() == len(falls) >= 5
    assert parts[0]["score_ratio"].item() == approx(own / rival)
    assert parts[1]["dm_p"].item() == approx(test.pvalue)


def test_overlapping_windows_are_one_fall():
    market = np.zeros(300)
    market[[50, 60, 200]] = -0.11
    assert np.bincount(fall_windows(market)[0].fall).tolist() == [32, 22]
