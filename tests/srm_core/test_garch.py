from itertools import cycle, product

import numpy as np
import pytest
from pytest import approx

from benchmarks.garch import arch_garch, feasible_likelihood, real_windows
from srm_core.garch import FitStatus, fit_garch
from srm_core.volatility.garch_likelihood import negative_log_likelihood, workspace

KINDS = list(product((False, True), repeat=2))


@pytest.fixture(scope="module")
def window():
    return real_windows(1)[0]


@pytest.mark.parametrize(("asymmetric", "student"), KINDS)
def test_likelihood_and_variances_equal_archs_at_the_same_parameters(window, asymmetric, student):
    fit = fit_garch(window, asymmetric=asymmetric, student=student)
    parameters = [
        1e4 * fit.omega,
        fit.alpha,
        *[fit.gamma] * asymmetric,
        fit.beta,
        *[fit.nu] * student,
    ]
    peer = arch_garch(window, asymmetric, student).fix(parameters)
    assert fit.log_likelihood == approx(peer.loglikelihood + len(window) * np.log(100), abs=1e-8)
    variances = 1e4 * fit.variances(window)
    assert variances[:-1] == approx(peer.conditional_volatility**2, rel=1e-10)
    assert variances[-1] == approx(peer.forecast().variance.iloc[-1, 0], rel=1e-10)


def assert_no_worse_than_arch(windows):
    for window, (asymmetric, student) in zip(windows, cycle(KINDS)):
        peer = arch_garch(window, asymmetric, student).fit(disp="off", show_warning=False)
        fit = fit_garch(window, asymmetric=asymmetric, student=student)
        assert fit.log_likelihood >= feasible_likelihood(peer) - 1e-6


def test_no_worse_than_arch_on_index_returns():
    assert_no_worse_than_arch(real_windows(12))


@pytest.mark.slow
def test_no_worse_than_arch_on_200_windows_of_european_banks(real_data):
    assert_no_worse_than_arch(real_windows(200, real_data))


@pytest.mark.parametrize(("asymmetric", "student"), KINDS)
def test_derivatives_match_central_differences(window, asymmetric, student):
    work = workspace(window, window.std())

    def terms(x):
        gradient, hessian = np.empty(len(x)), np.empty((len(x), len(x)))
        value = negative_log_likelihood(x, work, 1.3, asymmetric, student, True, gradient, hessian)
        return np.array([value, *gradient]), hessian

    x = np.array([0.04, 0.07, 0.85, *[0.05] * asymmetric, *[0.15] * student])
    slopes = np.array([(terms(x + h)[0] - terms(x - h)[0]) / 2e-6 for h in 1e-6 * np.eye(len(x))])
    first, hessian = terms(x)
    assert first[1:] == approx(slopes[:, 0], rel=1e-5)
    assert hessian == approx(slopes[:, 1:], rel=1e-5)


@pytest.mark.parametrize("scale", [1e-6, 100.0, 1e9])
def test_the_scale_of_returns_changes_only_omega(window, scale):
    fit, scaled = (fit_garch(window * s, asymmetric=True, student=True) for s in (1, scale))
    assert (scaled.omega / scale**2, *scaled[2:6]) == approx(fit[1:6], rel=1e-7)


def test_missing_days_are_left_out(window):
    gappy = np.insert(window, [0, 400, 400, len(window)], np.nan)
    fit = fit_garch(window)
    assert fit_garch(gappy) == fit
    assert fit.variances(gappy)[-1] == fit.variances(window)[-1]


@pytest.mark.parametrize(
    ("returns", "status"),
    [
        ([0.01, -0.01] * 10, FitStatus.SHORT_HISTORY),
        ([0.0] * 500, FitStatus.FROZEN_PRICE),
        ([0.01, np.inf] * 100, FitStatus.NO_CONVERGENCE),
    ],
)
def test_a_failed_fit_has_a_status_and_no_numbers(returns, status):
    fit = fit_garch(np.array(returns))
    assert fit.status is status
    assert np.isnan(fit[1:]).all()
