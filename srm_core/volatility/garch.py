"""GARCH(1,1) and GJR-GARCH(1,1) with normal or Student's t shocks, for returns of mean zero.

    variance(t+1) = ω + (α + γ·[r(t) < 0])·r(t)² + β·variance(t)

A fit depends on its window alone. It runs on returns scaled to unit variance, from fixed starts.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from srm_core.arguments import numbers, warn_if_implausible
from srm_core.labels import in_step
from srm_core.numerics.arrays import Floats
from srm_core.numerics.jit import inline, kernel
from srm_core.numerics.newton import CONVERGED, RUNNING, advance, begin, best_value, promised_gain
from srm_core.status import FitStatus
from srm_core.volatility.garch_likelihood import negative_log_likelihood, workspace

MIN_OBSERVATIONS = 50
NU_RANGE = (2.05, 500.0)
_OMEGA_RANGE = (1e-8, 10.0)  # As multiples of the sample's mean square.
# Outliers give the likelihood several peaks. One (α, β) start lies in the basin of each kind.
_STARTS = ((0.05, 0.93), (0.005, 0.994), (0.6, 0.2))
_ASYMMETRIC_STARTS = (*_STARTS, (0.85, 0.02))
_START_NU = 6.0
# Fisher scoring is surer far from a peak. Newton's method takes over when a step promises less.
_NEWTON_GAIN = 20.0
# A search that comes this close to a known peak, relative to its α and 1 - β, is given up.
_SAME_PEAK = 0.2


class GarchFit(NamedTuple):
    """A fitted model, in the units of the returns. Every number is NaN unless it converged."""

    status: FitStatus
    omega: float = math.nan
    alpha: float = math.nan
    gamma: float = math.nan
    """0 in the plain model."""
    beta: float = math.nan
    nu: float = math.nan
    """Degrees of freedom of the unit-variance t. Infinite for normal shocks."""
    start: float = math.nan
    """The variance, and the squared return, of the day before the window."""
    log_likelihood: float = math.nan

    @property
    def converged(self) -> bool:
        return self.status is FitStatus.CONVERGED

    def variances(self, returns: Floats) -> Floats:
        """`filter_variances` for returns that begin where the fitted window began."""
        series = as_series(returns, "returns")
        return filter_variances(series, self.omega, self.alpha, self.gamma, self.beta, self.start)


def fit_garch(returns: Floats, *, asymmetric: bool = False, student: bool = False) -> GarchFit:
    """Maximise the likelihood under ω > 0, α ≥ 0, α + γ ≥ 0, β ≥ 0 and α + γ/2 + β ≤ 1.

    `returns` is (days,), oldest first. Days that are NaN are left out. The fit has the unit of the
    returns, so percentages will do. Values that look like prices get a warning. An infinite
    return gives `NO_CONVERGENCE`.
    """
    values = np.asarray(returns)
    if values.ndim == 1 and values.dtype.kind == "f" and np.isinf(values).any():
        return GarchFit(FitStatus.NO_CONVERGENCE)
    series = as_series(returns, "returns")
    warn_if_implausible(series, "returns", any_scale=True)
    return estimate_garch(series, asymmetric=asymmetric, student=student)


def as_series(values: Floats, name: str) -> Floats:
    """`values` as one contiguous (days,) series. A table of one column will do."""
    in_step(**{name: values})
    one_column = getattr(values, "shape", ())[1:] == (1,)
    return numbers(values, name, (2,) if one_column else (1,)).ravel()


def estimate_garch(returns: Floats, *, asymmetric: bool = False, student: bool = False) -> GarchFit:
    """`fit_garch` without its checks, for a series that is known to hold returns."""
    series = returns[~np.isnan(returns)]
    if len(series) < MIN_OBSERVATIONS:
        return GarchFit(FitStatus.SHORT_HISTORY)
    scale = _root_mean_square(series)
    if scale == 0:
        return GarchFit(FitStatus.FROZEN_PRICE)
    start = _backcast(series)
    problem = _problem(asymmetric, student)
    value, best = _climb(workspace(series, scale), start / scale**2, asymmetric, student, *problem)
    if not math.isfinite(value):
        return GarchFit(FitStatus.NO_CONVERGENCE)
    x = best.tolist()
    alpha = max(x[1], 0.0)  # A parameter on its bound can miss it by a rounding error.
    return GarchFit(
        FitStatus.CONVERGED,
        omega=x[0] * scale**2,
        alpha=alpha,
        gamma=max(x[3], -alpha) if asymmetric else 0.0,
        beta=max(x[2], 0.0),
        nu=1 / x[-1] if student else math.inf,
        start=start,
        log_likelihood=-value - len(series) * math.log(scale),
    )


@inline
def next_variance(
    variance: float, shock: float, omega: float, alpha: float, gamma: float, beta: float
) -> float:
    """Tomorrow's variance, from today's variance and today's return `shock`."""
    return (omega + (alpha + gamma * (shock < 0)) * shock * shock) + beta * variance


@kernel
def filter_variances(
    returns: Floats, omega: float, alpha: float, gamma: float, beta: float, start: float
) -> Floats:
    """(days + 1,) variances: entry t is known before return t, and the last is the forecast.

    A NaN return leaves the variance as it is, just as the fit leaves that day out.
    """
    variances = np.empty(len(returns) + 1)
    variances[0] = variance = omega + (alpha + 0.5 * gamma + beta) * start
    for t in range(len(returns)):
        if not math.isnan(returns[t]):
            variance = next_variance(variance, returns[t], omega, alpha, gamma, beta)
        variances[t + 1] = variance
    return variances


@kernel
def _root_mean_square(returns: Floats) -> float:
    total = 0.0
    for value in returns:
        total += value * value
    return math.sqrt(total / len(returns))


@kernel
def _backcast(returns: Floats) -> float:
    """The first 75 squared returns, averaged with weights that decay by 0.94, as `arch` does."""
    total = weights = 0.0
    weight = 1.0
    for t in range(min(75, len(returns))):
        total += weight * returns[t] ** 2
        weights += weight
        weight *= 0.94
    return total / weights


@cache
def _problem(asymmetric: bool, student: bool) -> tuple[Floats, Floats, Floats]:
    """The starts, and the constraints as `normals @ x <= limits`."""
    constraints = [
        # ω, α, β, γ, 1/ν, limit
        (-1, 0, 0, 0, 0, -_OMEGA_RANGE[0]),
        (1, 0, 0, 0, 0, _OMEGA_RANGE[1]),
        (0, -1, 0, 0, 0, 0),
        (0, 0, -1, 0, 0, 0),
        (0, 1, 1, 0.5, 0, 1.0),
    ]
    if asymmetric:
        constraints += [(0, -1, 0, -1, 0, 0)]
    if student:
        constraints += [(0, 0, 0, 0, 1, 1 / NU_RANGE[0]), (0, 0, 0, 0, -1, -1 / NU_RANGE[1])]
    table = np.array(constraints, dtype=np.float64)
    pairs = _ASYMMETRIC_STARTS if asymmetric else _STARTS
    starts = np.array([(1 - a - b, a, b, 0.0, 1 / _START_NU) for a, b in pairs])
    used = np.flatnonzero([True, True, True, asymmetric, student])
    return starts[:, used].copy(), table[:, used].copy(), table[:, -1].copy()


@kernel
def _climb(
    work: Floats,
    start: float,
    asymmetric: bool,
    student: bool,
    starts: Floats,
    normals: Floats,
    limits: Floats,
) -> tuple[float, Floats]:
    """The lowest objective among the searches that converge, and its parameters."""
    lowest, best = math.inf, starts[0]
    for i in range(len(starts)):
        search = begin(starts[i], normals, limits)
        state, exact = RUNNING, False
        while state == RUNNING:
            value = negative_log_likelihood(
                search.trial,
                work,
                start,
                asymmetric,
                student,
                exact,
                search.gradient,
                search.hessian,
            )
            state = advance(search, value, False)
            exact = promised_gain(search) < _NEWTON_GAIN
            if best_value(search) >= lowest and _is_near(search.point, best):
                break
        if state == CONVERGED and best_value(search) < lowest:
            lowest, best = best_value(search), search.point
    return lowest, best


@inline
def _is_near(x: Floats, peak: Floats) -> bool:
    close_alpha = abs(x[1] - peak[1]) < _SAME_PEAK * peak[1]
    return bool(close_alpha and abs(x[2] - peak[2]) < _SAME_PEAK * (1 - peak[2]))
