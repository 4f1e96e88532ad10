import numpy as np
import pytest
from pytest import approx
from scipy import optimize

from srm_core.garch import FitStatus
from srm_core.volatility.dcc import MAX_PERSISTENCE, Correlation, fit_dcc
from srm_core.volatility.dcc_likelihood import negative_log_likelihood, workspace


def simulate(days, a, b, g, seed, rho=0.5):
    """Normal residuals whose correlation follows the model."""
    shocks = np.random.default_rng(seed).standard_normal((days, 2))
    target = q = np.array([[1, rho], [rho, 1]])
    # E[min(x, 0) min(y, 0)] for a standard bivariate normal.
    joint = (rho * (np.pi - np.arccos(rho)) + np.sqrt(1 - rho**2)) / (2 * np.pi)
    intercept = (1 - a - b) * target - g * np.array([[0.5, joint], [joint, 0.5]])
    for z in shocks:
        now = q[0, 1] / np.sqrt(q[0, 0] * q[1, 1])
        z[1] = now * z[0] + np.sqrt(1 - now**2) * z[1]
        n = np.minimum(z, 0)
        q = intercept + a * np.outer(z, z) + g * np.outer(n, n) + b * q
    return shocks


def plain(z, a, b, g=0.0):
    """The correlations and log-likelihood, in matrices and straight from the definition."""
    n = np.minimum(z, 0)
    states = [np.corrcoef(z.T)]
    intercept = (1 - a - b) * states[0] - g * n.T @ n / len(z)
    for news in a * z[:, :, None] * z[:, None] + g * n[:, :, None] * n[:, None]:
        states.append(intercept + news + b * states[-1])
    q = np.array(states)
    scale = np.sqrt(np.einsum("tii->ti", q))
    r = q / scale[:, :, None] / scale[:, None]
    distance = np.einsum("ti,tij,tj->", z, np.linalg.inv(r[:-1]), z)
    return r[:, 0, 1], -0.5 * (np.linalg.slogdet(r[:-1])[1].sum() + distance - (z**2).sum())


Z = simulate(600, 0.05, 0.85, 0.08, seed=0)


@pytest.mark.parametrize("x", [[0.04, 0.9], [0.04, 0.85, 0.06]])
def test_objective_and_derivatives_match_the_plain_version(x):
    work, target, _ = workspace(*Z.T.copy())

    def evaluate(at):
        gradient, hessian = np.empty(len(x)), np.empty((len(x), len(x)))
        return negative_log_likelihood(at, work, target, gradient, hessian), gradient, hessian

    x, steps = np.array(x), 1e-6 * np.eye(len(x))
    value, gradient, hessian = evaluate(x)
    assert value == approx(-plain(Z, *x)[1], rel=1e-12)
    differences = [(plain(Z, *x - h)[1] - plain(Z, *x + h)[1]) / 2e-6 for h in steps]
    assert gradient == approx(differences, abs=1e-5)  # Differencing sums near 1,000 loses 1e-6.
    differences = [(evaluate(x + h)[1] - evaluate(x - h)[1]) / 2e-6 for h in steps]
    assert hessian == approx(np.array(differences), rel=1e-6)


def test_fit_and_filter_match_scipy_on_the_plain_version():
    fit = fit_dcc(*Z.T, Correlation.ADCC)
    found = optimize.minimize(
        lambda x: -plain(Z, *x)[1], [0.05, 0.85, 0.08], method="Nelder-Mead", tol=1e-6
    )
    assert [fit.a, fit.b, fit.g] == approx(found.x, abs=1e-4)
    correlations, log_likelihood = plain(Z, fit.a, fit.b, fit.g)
    assert fit.log_likelihood == approx(log_likelihood, rel=1e-12)
    assert fit.correlations(*Z.T) == approx(correlations, abs=1e-12)


@pytest.mark.parametrize("g", [0.0, 0.06])
def test_known_parameters_are_recovered(g):
    # The tolerances are about three standard errors at this length.
    fit = fit_dcc(
        *simulate(30_000, 0.04, 0.9, g, seed=1).T, Correlation.ADCC if g else Correlation.DCC
    )
    assert (fit.a, fit.b, fit.g) == (
        approx(0.04, abs=0.01),
        approx(0.9, abs=0.02),
        approx(g, abs=0.02),
    )


def test_missing_days_are_left_out_of_the_fit_and_hold_the_filter():
    gappy = np.insert(Z, [10, 300], [[np.nan, 9.0], [9.0, np.nan]], axis=0)
    fit = fit_dcc(*Z.T)
    assert fit_dcc(*gappy.T) == fit
    assert np.array_equal(np.delete(fit.correlations(*gappy.T), [11, 302]), fit.correlations(*Z.T))


def test_fits_to_constant_correlation_stay_within_the_constraints():
    fits = [fit_dcc(*simulate(200, 0, 0, 0, seed).T, Correlation.ADCC) for seed in range(30)]
    for fit in fits:
        one, two, cross = fit.intercept
        assert min(fit.a, fit.b, fit.g) >= 0 and fit.a + fit.b <= MAX_PERSISTENCE + 1e-12
        assert one > 0 and one * two > cross**2
    assert {fit.b for fit in fits if fit.a == fit.g == 0} == {0.0}


def test_what_cannot_be_fitted_says_why():
    assert fit_dcc(*Z[:20].T).status is FitStatus.SHORT_HISTORY
    assert fit_dcc(Z[:, 0], np.zeros(len(Z))).status is FitStatus.FROZEN_PRICE
    assert fit_dcc(Z[:, 0], Z[:, 0]).status is FitStatus.NO_CONVERGENCE
    with pytest.raises(ValueError, match="one length"):
        fit_dcc(Z[:, 0], Z[1:, 1])
