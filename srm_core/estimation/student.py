"""Maximum likelihood of a location-scale Student's t.

Newton's method in (location, log scale, 1/ν), where the likelihood is close to quadratic. Every
fit starts afresh from the sample's moments, so none depends on the order in which days are run.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from srm_core.arguments import number, numbers, warn_if_implausible
from srm_core.numerics.arrays import Floats
from srm_core.numerics.jit import inline, kernel, vector_kernel

_MAX_STEPS = 100
_TOLERANCE = 1e-11  # On the gain in log-likelihood per observation that a step promises.


class StudentFit(NamedTuple):
    """One value per series. All are NaN for a constant series, or where the search failed."""

    nu: Floats
    location: Floats
    scale: Floats


def fit_student(returns: ArrayLike, nu_min: float = 5.0, nu_max: float = 1000.0) -> StudentFit:
    """Fit each column of `returns`, (days, series), ignoring NaN, with ν held within bounds.

    One series may be (days,). Where so many returns are 0 that the likelihood is unbounded, ν is
    `nu_min` and the scale 0.
    """
    panel = numbers(returns, "returns", (1, 2))
    most = number(nu_max, "nu_max", lambda nu: 2 < nu < math.inf, "finite and above 2")
    least = number(nu_min, "nu_min", lambda nu: 0 < nu <= most, "above 0 and at most nu_max")
    warn_if_implausible(panel, "returns", any_scale=True)
    return fit_columns(panel if panel.ndim == 2 else panel[:, None], least, most)


def fit_columns(returns: Floats, nu_min: float, nu_max: float) -> StudentFit:
    """`fit_student` without its checks."""
    series = np.ascontiguousarray(returns.T, dtype=np.float64)
    return StudentFit(*_fit_all(series, float(nu_min), float(nu_max)))


@kernel
def _fit_all(series: Floats, nu_min: float, nu_max: float) -> Floats:
    fits = np.full((3, len(series)), np.nan)
    sample = np.empty(series.shape[1])
    for i in range(len(series)):
        count = zeros = 0
        for value in series[i]:
            sample[count] = value
            count += not np.isnan(value)
            zeros += value == 0.0
        if count < 2 or zeros == count:
            continue
        if zeros >= (count - zeros) * nu_min:
            fits[0, i], fits[1, i], fits[2, i] = nu_min, 0.0, 0.0
        else:
            fits[0, i], fits[1, i], fits[2, i] = _fit(sample[:count], nu_min, nu_max)
    return fits


@kernel
def _fit(x: Floats, nu_min: float, nu_max: float) -> tuple[float, float, float]:
    mean, deviation, kurtosis = _standardise(x)
    if not deviation > 1e-6 * abs(mean):
        return np.nan, np.nan, np.nan
    least, most = 1.0 / nu_max, 1.0 / nu_min
    excess = max(kurtosis - 3.0, 0.0)
    tail = min(max(excess / (6.0 + 4.0 * excess), least), most)
    location, log_scale = 0.0, 0.5 * math.log(1.0 - 2.0 * tail)
    value, step, gain = _newton(x, location, log_scale, tail, least, most)
    length = 1.0
    for _ in range(_MAX_STEPS):
        if gain * length < _TOLERANCE:
            nu = nu_min if tail == most else nu_max if tail == least else 1.0 / tail
            return nu, mean + deviation * location, deviation * math.exp(log_scale)
        trial = (
            location + length * step[0],
            log_scale + length * step[1],
            min(max(tail + length * step[2], least), most),
        )
        reached, next_step, next_gain = _newton(x, trial[0], trial[1], trial[2], least, most)
        if reached >= value:
            location, log_scale, tail = trial
            value, step, gain, length = reached, next_step, next_gain, 1.0
        else:
            length *= 0.25
    return np.nan, np.nan, np.nan


@kernel
def _newton(
    x: Floats, location: float, log_scale: float, tail: float, least: float, most: float
) -> tuple[float, tuple[float, float, float], float]:
    """The mean log-likelihood, an uphill step that respects the bounds, and its promised gain."""
    nu, scale = 1.0 / tail, math.exp(log_scale)
    logs, za, b, zaa, ba, zba, bb = _means(x, location, 1.0 / scale, nu)
    constant, slope, curve = _normaliser(nu)
    value = constant - log_scale - 0.5 * (nu + 1.0) * logs

    # Gradient g and minus the Hessian h, in (location / scale, log scale, ν) ...
    g0, g1 = (nu + 1.0) * za, (nu + 1.0) * b - 1.0
    g2 = slope - 0.5 * logs + 0.5 * (nu + 1.0) * tail * b
    h00 = (nu + 1.0) * ((1.0 - b) * tail - 2.0 * ba)
    h01, h11 = 2.0 * nu * (nu + 1.0) * zaa, 2.0 * nu * (nu + 1.0) * ba
    h02, h12 = zaa - zba, ba - bb
    h22 = -curve - 0.5 * tail * (bb - tail * (2.0 * b - bb))
    # ... and then in 1/ν.
    h22 = nu**4 * h22 - 2.0 * nu**3 * g2
    g2, h02, h12 = -nu * nu * g2, -nu * nu * h02, -nu * nu * h12

    if h00 <= 0.0 or h00 * h11 - h01 * h01 <= 1e-3 * h00 * h11:  # Not concave: reweight instead.
        h00, h01 = (nu + 1.0) * (1.0 - b) * tail, 0.0
    det = h00 * h11 - h01 * h01
    u0, u1 = (h11 * g0 - h01 * g1) / det, (h00 * g1 - h01 * g0) / det
    v0, v1 = (h11 * h02 - h01 * h12) / det, (h00 * h12 - h01 * h02) / det
    profile_slope = g2 - h02 * u0 - h12 * u1
    profile_curve = max(h22 - h02 * v0 - h12 * v1, 1e-3)
    d2 = min(max(profile_slope / profile_curve, least - tail), most - tail)
    d0, d1 = u0 - v0 * d2, u1 - v1 * d2
    gain = g0 * d0 + g1 * d1 + g2 * d2
    shrink = 1.0 / max(1.0, abs(d0), abs(d1))
    # A step that ends on a bound goes a hair beyond, so that clipping lands on it exactly.
    return value, (shrink * d0 * scale, shrink * d1, shrink * d2 * (1.0 + 1e-12)), gain


@vector_kernel
def _means(
    x: Floats, location: float, precision: float, nu: float
) -> tuple[float, float, float, float, float, float, float]:
    """Means of log(1 + z²/ν), za, b, za², ba, zba and b², where a = 1/(ν + z²) and b = z²a."""
    logs = za = b = zaa = ba = zba = bb = 0.0
    product = 1.0  # One logarithm of a product costs far less than one per observation.
    for t in range(len(x)):
        z = (x[t] - location) * precision
        a = 1.0 / (nu + z * z)
        share = z * z * a
        product *= nu * a
        za += z * a
        b += share
        zaa += z * a * a
        ba += share * a
        zba += z * share * a
        bb += share * share
    if product > 1e-290:
        logs = -math.log(product)
    else:
        for t in range(len(x)):
            logs += math.log1p(((x[t] - location) * precision) ** 2 / nu)
    n = len(x)
    return logs / n, za / n, b / n, zaa / n, ba / n, zba / n, bb / n


@vector_kernel
def _standardise(x: Floats) -> tuple[float, float, float]:
    """Centre and scale `x` in place; return its mean, standard deviation and kurtosis."""
    total = second = fourth = 0.0
    for t in range(len(x)):
        total += x[t]
    mean = total / len(x)
    for t in range(len(x)):
        square = (x[t] - mean) ** 2
        second += square
        fourth += square * square
    deviation = math.sqrt(second / len(x))
    for t in range(len(x)):
        x[t] = (x[t] - mean) / deviation
    return mean, deviation, fourth * len(x) / (second * second)


@inline
def _normaliser(nu: float) -> tuple[float, float, float]:
    """log Γ((ν+1)/2) - log Γ(ν/2) - log(νπ)/2, and its first two derivatives in ν.

    The recurrence of Γ lifts ν to 40, where the asymptotic series errs by less than 1e-13. Unlike
    a difference of log-gammas, it keeps its digits as ν grows.
    """
    ratio, slope, curve, v = 1.0, 0.0, 0.0, nu
    while v < 40.0:
        ratio *= v / (v + 1.0)
        slope += 1.0 / v - 1.0 / (v + 1.0)
        curve += 1.0 / (v + 1.0) ** 2 - 1.0 / v**2
        v += 2.0
    r = 1.0 / v
    value = -r / 4.0 + r**3 / 24.0 - r**5 / 20.0 + 17.0 * r**7 / 112.0
    value += math.log(ratio * math.sqrt(v / (2.0 * math.pi * nu)))
    slope += 0.5 * (r - 1.0 / nu) + r**2 / 4.0 - r**4 / 8.0 + r**6 / 4.0 - 17.0 * r**8 / 16.0
    curve += 0.5 * (1.0 / nu**2 - r**2) - r**3 / 2.0 + r**5 / 2.0 - 1.5 * r**7
    return value, slope, curve
