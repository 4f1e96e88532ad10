"""Solving P(X ≤ x, Y ≤ its p-quantile) = p² for x, which defines CoVaR and MVaR."""

import math

import numpy as np

from srm_core.numerics.arrays import Floats
from srm_core.numerics.jit import kernel

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(40)


@kernel
def elliptical_roots(rho: Floats, nu: Floats, low: Floats, k: Floats, target: float) -> Floats:
    """The h with P(X ≤ h, Y ≤ k) = `target`, for standard bivariate t, or normal if ν is infinite.

    `low` is the margin's `target`-quantile, which is the answer at ρ = 1 and a bound otherwise.
    NaN where h would exceed -k, which takes a correlation within about 0.005 of -1.
    """
    roots = np.full(len(rho), np.nan)
    for i in range(len(rho)):
        if not math.isnan(rho[i] + nu[i]):
            roots[i] = _elliptical_root(rho[i], nu[i], low[i], k[i], target)
    return roots


@kernel
def _elliptical_root(rho: float, nu: float, low: float, k: float, target: float) -> float:
    """Newton's method on the logarithm, which falls back on bisection."""
    if rho > 1 - 1e-9:
        return low
    half = 0.5 * (math.asin(max(rho, -1.0)) + math.pi / 2)
    sines = np.empty(len(_NODES))
    for j in range(len(_NODES)):
        sines[j] = -math.cos(half * (_NODES[j] + 1))
    h, high = low, -k
    if not half * _plackett(high, k, nu, sines)[0] > target:
        return math.nan
    for _ in range(100):
        integral, slope = _plackett(h, k, nu, sines)
        if half * integral < target:
            low = h
        else:
            high = h
        step = math.log(target / (half * integral)) * integral / slope
        if abs(step) < 1e-9 or high - low < 1e-12:
            return h + step if abs(step) < 1e-9 else h
        h = h + step if low < h + step < high else 0.5 * (low + high)
    return math.nan


@kernel
def _plackett(h: float, k: float, nu: float, sines: Floats) -> tuple[float, float]:
    """The distribution function as an integral over the angle asin ρ, and its derivative by h.

    The integral starts at ρ = -1, where the probability is 0 so long as h + k ≤ 0.
    """
    integral = slope = 0.0
    for j in range(len(sines)):
        offset = h - k * sines[j]
        tilt = offset / (1 - sines[j] ** 2)
        form = k * k + offset * tilt
        exponent = form if math.isinf(nu) else nu * math.log1p(form / nu)
        term = _WEIGHTS[j] * math.exp(-0.5 * exponent) / (2 * math.pi)
        integral += term
        slope -= term * tilt / (1 + form / nu)
    return integral, slope


@kernel
def gumbel_levels(theta: Floats, p: float) -> Floats:
    """The u with P(U ≤ u, V ≤ p) = p², where the losses 1 - U and 1 - V have Gumbel's copula.

    It runs from p at θ = 1, which is independence, to p² at θ = ∞.
    """
    levels = np.full(len(theta), np.nan)
    given = -math.log1p(-p)
    for i in range(len(theta)):
        if not math.isnan(theta[i]):
            low, high = p * p, p
            for _ in range(48):
                u = 0.5 * (low + high)
                either = -math.expm1(
                    -given * (1 + (-math.log1p(-u) / given) ** theta[i]) ** (1 / theta[i])
                )
                if u + p - either < p * p:
                    low = u
                else:
                    high = u
            levels[i] = 0.5 * (low + high)
    return levels


@kernel
def gumbel_theta(first: Floats, second: Floats, cutoffs: tuple[float, float]) -> float:
    """The θ that reproduces how often neither series fell below its cutoff.

    On the diagonal an extreme-value copula is C(v, v) = v^c, and Gumbel's c is 2^(1/θ).
    """
    days = calm_first = calm_second = calm_both = 0.0
    for t in range(len(first)):
        if not math.isnan(first[t] + second[t]):
            days += 1
            calm_first += first[t] >= cutoffs[0]
            calm_second += second[t] >= cutoffs[1]
            calm_both += first[t] >= cutoffs[0] and second[t] >= cutoffs[1]
    c = 2 * math.log(calm_both / days) / math.log(calm_first * calm_second / days**2)
    return math.nan if math.isnan(c) else 1 / math.log2(min(max(c, 1.0), 2.0))
