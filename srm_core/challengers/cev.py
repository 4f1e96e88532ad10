"""The constant-elasticity-of-variance process, `dS = μS dt + σS^γ dW`, alone or in a pair.

Fits maximise the Euler likelihood: over Δ days the simple return is normal, with mean `μΔ` and
standard deviation `σ S^(γ-1) √Δ`. A pair's shocks have correlation ρ on the days that both trade.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from srm_core.challengers.bootstrap import FitError
from srm_core.numerics import newton
from srm_core.numerics.arrays import Floats
from srm_core.numerics.jit import vector_kernel
from srm_core.status import Status

# With less curvature than this, the data do not determine the parameters.
_FLAT = 1e-4


@dataclass(frozen=True)
class Process:
    """One series' parameters, per day, and its volatility at its last price."""

    mu: float
    gamma: float
    last_price: float
    volatility: float
    """`σ S^(γ-1)` at the last price. Unlike σ, it does not depend on the price's unit."""

    @property
    def sigma(self) -> float:
        with np.errstate(over="ignore"):
            return float(self.volatility * np.float64(self.last_price) ** (1 - self.gamma))

    def value_at_risk(self, confidence: float) -> float:
        """The `1 - confidence` quantile of the next day's simple return: a loss is negative."""
        return float(self.mu + self.volatility * special.ndtri(1 - confidence))


@dataclass(frozen=True)
class Estimate:
    """The fitted processes, and their correlation: NaN for one process alone."""

    processes: list[Process]
    rho: float


class Cev:
    """One or two series of prices, (series, dates), with each step's `elapsed` days.

    `estimate` is the whole sample's. Raises `FitError` for `frozen_price` or `no_convergence`.
    """

    def __init__(self, prices: Floats, elapsed: Floats) -> None:
        self._last = prices[:, -1]
        self._roots = np.sqrt(elapsed)
        returns = (prices[:, 1:] / prices[:, :-1] - 1) / self._roots
        levels = np.log(prices[:, :-1])
        if not (np.ptp(levels, axis=1) > 0).all():
            raise FitError(Status.FROZEN_PRICE, "the price or the index never moves")
        # In these units every parameter is near 0, and about equally well determined.
        self._unit = np.sqrt((returns**2).mean(axis=1))
        self._centre, self._spread = levels.mean(axis=1), levels.std(axis=1)
        self._returns = returns / self._unit[:, None]
        self._levels = (levels - self._centre[:, None]) / self._spread[:, None]
        self._overlap = self._roots.min(axis=0) / self._roots.max(axis=0)
        start = np.zeros(3 if len(prices) == 1 else 7)
        self._start = self._maximise(start, np.ones(elapsed.shape[1]))
        self.estimate = self._in_units(self._start)

    def refit(self, counts: Floats) -> Estimate:
        """The estimate with each step taken `counts` times."""
        return self._in_units(self._maximise(self._start, counts))

    def _maximise(self, start: Floats, counts: Floats) -> Floats:
        data = (self._returns, self._levels, self._roots, self._overlap, counts)
        search = newton.begin(start, np.empty((0, start.size)), np.empty(0))
        state = newton.RUNNING
        while state == newton.RUNNING:
            value, gradient, hessian = _likelihood(search.trial, *data)
            search.gradient[:], search.hessian[:] = -gradient, -hessian
            state = newton.advance(search, -value, False)
        if state == newton.FAILED or np.linalg.eigvalsh(-hessian)[0] < _FLAT:
            raise FitError(
                Status.NO_CONVERGENCE, "the likelihood has no maximum that could be found"
            )
        return search.point

    def _in_units(self, point: Floats) -> Estimate:
        drift, level, slope = point[: 3 * self._last.size].reshape(-1, 3).T
        elasticity = slope / self._spread
        with np.errstate(over="ignore"):
            volatility = self._unit * np.exp(
                level + elasticity * (np.log(self._last) - self._centre)
            )
        columns = np.array([drift * self._unit, 1 + elasticity, self._last, volatility])
        return Estimate(
            [Process(*row) for row in columns.T.tolist()],
            rho=math.tanh(point[6]) if point.size == 7 else math.nan,
        )


@vector_kernel
def _likelihood(
    point: Floats, returns: Floats, levels: Floats, roots: Floats, overlap: Floats, counts: Floats
) -> tuple[float, Floats, Floats]:
    """The log-likelihood, less its constant, with its gradient and Hessian.

    `point` is (drift, level, slope) for each series, then artanh ρ for a pair. A step's term is
    `-Σa - log(1 - c²) / 2 - (z₀² - 2c z₀z₁ + z₁²) / (2(1 - c²))`, where `a = level + slope × x` is
    the log volatility at log price `x`, `z` the standardised shock, and `c` = ρ × overlap.
    """
    series, size = returns.shape[0], point.size
    rho = math.tanh(point[6]) if series == 2 else 0.0
    value, gradient, hessian = 0.0, np.zeros(size), np.zeros((size, size))
    z, dz = np.zeros(2), np.zeros(6)
    for t in range(counts.size):
        count = counts[t]
        if count == 0.0:
            continue
        for j in range(series):
            log_volatility = point[3 * j + 1] + point[3 * j + 2] * levels[j, t]
            inverse = math.exp(-log_volatility)
            z[j] = (returns[j, t] - point[3 * j] * roots[j, t]) * inverse
            dz[3 * j] = -roots[j, t] * inverse
            dz[3 * j + 1] = -z[j]
            dz[3 * j + 2] = -z[j] * levels[j, t]
            value -= count * log_volatility
        c, dc = rho * overlap[t], (1.0 - rho * rho) * overlap[t]
        k = 1.0 / (1.0 - c * c)
        form = z[0] * z[0] - 2.0 * c * z[0] * z[1] + z[1] * z[1]
        value += count * ((math.log(k) if series == 2 else 0.0) - k * form) / 2.0
        for j in range(series):
            first, x = 3 * j, levels[j, t]
            pull = -k * (z[j] - c * z[1 - j])  # The term's derivative in z[j].
            gradient[first + 1] -= count
            gradient[first + 2] -= count * x
            for p in range(first, first + 3):
                gradient[p] += count * pull * dz[p]
                for q in range(p + 1):
                    hessian[p, q] += count * (-k if q >= first else k * c) * dz[p] * dz[q]
                if series == 2:
                    hessian[6, p] += count * k * (z[1 - j] + 2.0 * c * pull) * dc * dz[p]
            # z's own curvature: each rise in the log volatility scales all its derivatives down.
            for q in range(first, first + 3):
                if q < first + 2:
                    hessian[first + 1, q] -= count * pull * dz[q]
                hessian[first + 2, q] -= count * pull * dz[q] * x
        if series == 2:
            inner = c + z[0] * z[1] - c * k * form
            bend = 1.0 - k * form + 2.0 * c * k * (inner + z[0] * z[1] - c * k * form)
            gradient[6] += count * k * inner * dc
            hessian[6, 6] += count * k * dc * (bend * dc - 2.0 * rho * inner)
    for p in range(size):
        for q in range(p):
            hessian[q, p] = hessian[p, q]
    return value, gradient, hessian
