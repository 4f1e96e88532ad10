"""Dynamic conditional correlation of a pair of standardised residuals z, with n = min(z, 0).

    Q(t+1) = (1 - a - b)·S - g·N + a·zz'(t) + g·nn'(t) + b·Q(t),    ρ = Q12 / sqrt(Q11·Q22)

S is the sample's correlation matrix and N its mean of nn'. Q starts at S. The plain model has
g = 0. A fit depends on its window alone.
"""

import math
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from srm_core.numerics.arrays import Floats
from srm_core.numerics.jit import inline, kernel
from srm_core.numerics.newton import CONVERGED, RUNNING, advance, begin, best_value
from srm_core.status import FitStatus
from srm_core.volatility.dcc_likelihood import negative_log_likelihood, workspace
from srm_core.volatility.garch import MIN_OBSERVATIONS, as_series

MAX_PERSISTENCE = 0.9999
_COLLINEAR = 1 - 1e-8
# The likelihood often has two peaks: a slow drift, and a memory of days. The asymmetric model
# has more. Each start is a, b.
_STARTS = np.array([(0.01, 0.96), (0.08, 0.3)])
_ASYMMETRIC_STARTS = np.array([(0.01, 0.98), (0.002, 0.9), (0.01, 0.75), (0.1, 0.0)])

Symmetric = tuple[float, float, float]
"""The elements 11, 22 and 12 of a symmetric matrix."""


class Correlation(StrEnum):
    """Which of a, b and g are estimated: none, the first two, or all."""

    CONSTANT = "constant"
    DCC = "dcc"
    ADCC = "adcc"


class DccFit(NamedTuple):
    """A fitted model. Every number is NaN unless it converged."""

    status: FitStatus
    a: float = math.nan
    b: float = math.nan
    g: float = math.nan
    target: float = math.nan
    """The sample correlation, S12."""
    intercept: Symmetric = (math.nan, math.nan, math.nan)
    """(1 - a - b)·S - g·N."""
    log_likelihood: float = math.nan
    """What the correlations add to the two series' own normal log-likelihoods."""

    @property
    def converged(self) -> bool:
        return self.status is FitStatus.CONVERGED

    def states(self, first: Floats, second: Floats) -> Floats:
        """(days + 1, 3) elements of Q, for residuals that begin where the fitted window began.

        Row t is known before day t. A day on which either residual is NaN leaves Q as it is.
        """
        x, y = _as_pair(first, second)
        return _filter(x, y, self.a, self.b, self.g, self.target, self.intercept)

    def correlations(self, first: Floats, second: Floats) -> Floats:
        """(days + 1,) correlations: entry t is known before day t, and the last is the forecast."""
        return correlation_of(self.states(first, second))


def fit_dcc(first: Floats, second: Floats, kind: Correlation = Correlation.DCC) -> DccFit:
    """Maximise the normal quasi-likelihood under a, b, g ≥ 0 and a positive definite intercept.

    `first` and `second` are (days,), oldest first. Days on which either is NaN are left out.
    Where a and g come out as 0 the correlation is constant, and b, which has no effect, is 0 too.
    A pair that is perfectly correlated has no maximum, and does not converge. The constant model
    has no `log_likelihood`.
    """
    x, y = _as_pair(first, second)
    both = ~np.isnan(x + y)
    if np.count_nonzero(both) < MIN_OBSERVATIONS:
        return DccFit(FitStatus.SHORT_HISTORY)
    work, target, negative = workspace(x[both], y[both])
    if math.isnan(target):
        return DccFit(FitStatus.FROZEN_PRICE)
    if abs(target) > _COLLINEAR:
        return DccFit(FitStatus.NO_CONVERGENCE)
    if kind == Correlation.CONSTANT:
        return DccFit(FitStatus.CONVERGED, 0.0, 0.0, 0.0, target, (1.0, 1.0, target))
    n11, n22, n12 = negative.tolist()
    size, starts = (3, _ASYMMETRIC_STARTS) if kind == Correlation.ADCC else (2, _STARTS)
    normals = np.vstack([-np.eye(size), (1, 1, _weight_of_g(target, n11, n22, n12))[:size]])
    limits = np.array([0.0] * size + [MAX_PERSISTENCE])
    value, best = _climb(work, target, starts, normals, limits)
    if not math.isfinite(value):
        return DccFit(FitStatus.NO_CONVERGENCE)
    # A parameter on its bound can miss it by a rounding error.
    a, b, g = (p if p > 1e-12 else 0.0 for p in best.tolist())
    b = b if a or g else 0.0
    rest = 1 - a - b
    intercept = (rest - g * n11, rest - g * n22, rest * target - g * n12)
    return DccFit(FitStatus.CONVERGED, a, b, g, target, intercept, -value)


def correlation_of(states: Floats) -> Floats:
    """The correlations of (..., 3) elements of Q."""
    correlations: Floats = states[..., 2] / np.sqrt(states[..., 0] * states[..., 1])
    return correlations


@inline
def next_state(
    q: Symmetric, x: float, y: float, a: float, b: float, g: float, intercept: Symmetric
) -> Symmetric:
    """Tomorrow's Q, from today's Q and today's residuals `x` and `y`."""
    return (
        (intercept[0] + (a + g * (x < 0)) * x * x) + b * q[0],
        (intercept[1] + (a + g * (y < 0)) * y * y) + b * q[1],
        (intercept[2] + (a + g * ((x < 0) & (y < 0))) * x * y) + b * q[2],
    )


def _as_pair(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    x, y = as_series(first, "first"), as_series(second, "second")
    if len(x) != len(y):
        raise ValueError(f"first and second must have one length, not {len(x)} and {len(y)}")
    return x, y


def _weight_of_g(target: float, n11: float, n22: float, n12: float) -> float:
    """δ, the largest eigenvalue of S⁻¹N. The intercept is positive definite if a + b + δg < 1."""
    half_trace = (n11 + n22 - 2 * target * n12) / (2 * (1 - target**2))
    determinant = (n11 * n22 - n12**2) / (1 - target**2)
    return half_trace + math.sqrt(max(half_trace**2 - determinant, 0.0))


@kernel
def _filter(
    first: Floats, second: Floats, a: float, b: float, g: float, target: float, intercept: Symmetric
) -> Floats:
    states = np.empty((len(first) + 1, 3))
    q = (1.0, 1.0, target)
    for t in range(len(first) + 1):
        states[t, 0], states[t, 1], states[t, 2] = q
        if t < len(first) and not math.isnan(first[t] + second[t]):
            q = next_state(q, first[t], second[t], a, b, g, intercept)
    return states


@kernel
def _climb(
    work: Floats, target: float, starts: Floats, normals: Floats, limits: Floats
) -> tuple[float, Floats]:
    """The lowest objective among the searches that converge, and its a, b and g."""
    lowest, best = math.inf, np.zeros(3)
    start = np.zeros(normals.shape[1])
    for row in range(len(starts)):
        start[0], start[1] = starts[row, 0], starts[row, 1]
        search = begin(start, normals, limits)
        state = RUNNING
        while state == RUNNING:
            value = negative_log_likelihood(
                search.trial, work, target, search.gradient, search.hessian
            )
            state = advance(search, value, False)
        if state == CONVERGED and best_value(search) < lowest:
            lowest = best_value(search)
            for i in range(len(start)):
                best[i] = search.point[i]
    return lowest, best
