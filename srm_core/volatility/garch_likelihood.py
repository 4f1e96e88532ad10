"""The negative log-likelihood of GARCH(1,1), with its exact gradient and Hessian.

A parameter vector is ω, α, β, then γ if the model is asymmetric, then 1/ν if it is Student's t.
The work is split into passes over the sample, so that all but the two recursions vectorise.
"""

import math

import numpy as np

from srm_core.numerics.arrays import Floats
from srm_core.numerics.jit import fused_kernel, kernel, vector_kernel
from srm_core.numerics.polygamma import digamma, trigamma
from srm_core.numerics.sums import dot, sum_of, triple_dot

# Rows of the workspace. The first four are the variance's derivatives by ω, α, β and γ.
_BETA, _GAMMA = 2, 3
_VARIANCE, _SLOPE, _BEND, _CROSS, _RATIO, _SHARE, _ADJOINT, _SQUARE, _FALL = range(4, 13)
_LOG_BLOCK = 32


@kernel
def workspace(returns: Floats, scale: float) -> Floats:
    """The squares of `returns / scale`, and room for the passes."""
    work = np.empty((_FALL + 1, len(returns)))
    for t in range(len(returns)):
        work[_SQUARE, t] = (returns[t] / scale) ** 2
        work[_FALL, t] = work[_SQUARE, t] if returns[t] < 0 else 0.0
    return work


@kernel
def negative_log_likelihood(
    x: Floats,
    work: Floats,
    start: float,
    asymmetric: bool,
    student: bool,
    exact: bool,
    gradient: Floats,
    hessian: Floats,
) -> float:
    """The objective at `x`, from the variance `start`. Fills `gradient` and `hessian`.

    Unless `exact`, the variance parameters get their expected information as the Hessian.
    """
    count = 4 if asymmetric else 3
    _recurse(x[0], x[1], x[2], x[3] if asymmetric else 0.0, start, work)
    if student:
        value, gradient[count], hessian[count, count] = _student_terms(1 / x[count], work)
    else:
        value = _normal_terms(work)
    if not exact:
        _expected_bend(0.5 / (1 + 3 * x[count]) if student else 0.5, work)
    for i in range(count):
        gradient[i] = dot(work[i], work[_SLOPE])
        for j in range(i + 1):
            hessian[i, j] = hessian[j, i] = triple_dot(work[i], work[j], work[_BEND])
        if student:
            hessian[i, count] = hessian[count, i] = dot(work[i], work[_CROSS]) if exact else 0.0
    if exact:
        _adjoint(x[_BETA], work)
        for i in range(count):
            through_beta = dot(work[i], work[_ADJOINT])
            hessian[i, _BETA] += through_beta
            hessian[_BETA, i] += through_beta
    return value + 0.5 * sum_of_logs(work[_VARIANCE])


@fused_kernel
def _recurse(
    omega: float, alpha: float, beta: float, gamma: float, start: float, work: Floats
) -> None:
    square, fall, variance = start, 0.5 * start, start
    by_omega = by_alpha = by_beta = by_gamma = 0.0
    for t in range(work.shape[1]):
        by_omega = 1.0 + beta * by_omega
        by_alpha = square + beta * by_alpha
        by_beta = variance + beta * by_beta
        by_gamma = fall + beta * by_gamma
        variance = (omega + alpha * square + gamma * fall) + beta * variance
        work[0, t], work[1, t], work[_BETA, t] = by_omega, by_alpha, by_beta
        work[_GAMMA, t], work[_VARIANCE, t] = by_gamma, variance
        square, fall = work[_SQUARE, t], work[_FALL, t]


@fused_kernel
def _adjoint(beta: float, work: Floats) -> None:
    """Later days' slopes, discounted by β. One backward pass replaces all second derivatives."""
    slope, adjoint = work[_SLOPE][::-1], work[_ADJOINT][::-1]
    total = 0.0
    for t in range(len(slope)):
        adjoint[t] = total
        total = slope[t] + beta * total


@kernel
def _expected_bend(information: float, work: Floats) -> None:
    variance, bend = work[_VARIANCE], work[_BEND]
    for t in range(len(variance)):
        bend[t] = information / (variance[t] * variance[t])


@kernel
def _normal_terms(work: Floats) -> float:
    """Each day's first and second derivative by its variance, and the objective less Σ ½ log h."""
    variance, square, slope, bend = work[_VARIANCE], work[_SQUARE], work[_SLOPE], work[_BEND]
    shocks = work[_SHARE]
    for t in range(len(variance)):
        precision = 1 / variance[t]
        shocks[t] = shock = square[t] * precision
        slope[t] = 0.5 * (1 - shock) * precision
        bend[t] = (shock - 0.5) * precision * precision
    return 0.5 * (sum_of(shocks) + len(variance) * math.log(2 * math.pi))


@kernel
def _student_terms(nu: float, work: Floats) -> tuple[float, float, float]:
    """As `_normal_terms`, and also the objective's first and second derivative by 1/ν."""
    variance, square, slope, bend = work[_VARIANCE], work[_SQUARE], work[_SLOPE], work[_BEND]
    cross, ratio, daily_share = work[_CROSS], work[_RATIO], work[_SHARE]
    n, k, m = len(variance), nu - 2, 0.5 * (nu + 1)
    inverse_k = 1 / k
    for t in range(n):
        precision = 1 / variance[t]
        shock = square[t] * precision * inverse_k
        ratio[t] = 1 + shock
        daily_share[t] = share = shock / (1 + shock)
        slope[t] = (0.5 - m * share) * precision
        bend[t] = (m * share * (2 - share) - 0.5) * precision * precision
        cross[t] = nu * nu * share * (0.5 - m / k * (1 - share)) * precision
    shares, squared_shares = sum_of(daily_share), dot(daily_share, daily_share)
    logs = sum_of_logs(ratio)
    constant = math.lgamma(m) - math.lgamma(nu / 2) - 0.5 * math.log(math.pi * k)
    first = 0.5 * logs - m * shares / k - 0.5 * n * (digamma(m) - digamma(nu / 2) - 1 / k)
    second = m * (2 * shares - squared_shares) / k**2 - shares / k
    second -= n * (0.25 * (trigamma(m) - trigamma(nu / 2)) + 0.5 / k**2)
    return m * logs - n * constant, -(nu**2) * first, nu**4 * second + 2 * nu**3 * first


@vector_kernel
def sum_of_logs(values: Floats) -> float:
    """One logarithm per block's product. Scaled variances lie within 1e±9, so none overflows."""
    total = 0.0
    blocks = len(values) // _LOG_BLOCK
    for block in range(blocks):
        product = 1.0
        for i in range(_LOG_BLOCK):
            product *= values[block * _LOG_BLOCK + i]
        total += math.log(product)
    product = 1.0
    for t in range(blocks * _LOG_BLOCK, len(values)):
        product *= values[t]
    return total + math.log(product)
