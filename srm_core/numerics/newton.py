"""Newton's method for a few parameters under linear constraints, for use inside kernels.

The caller keeps the loop, because numba cannot cache a kernel that takes a function:

    search = begin(start, normals, limits)  # subject to normals @ x <= limits
    state = RUNNING
    while state == RUNNING:
        value = objective(search.trial, search.gradient, search.hessian)  # fills the last two
        state = advance(search, value, False)
    # search.point is the best point, and best_value(search) the objective there.

Every trial is feasible up to rounding, so the objective need not be defined elsewhere.
"""

import math
from typing import NamedTuple

import numpy as np

from srm_core.numerics.arrays import Floats
from srm_core.numerics.jit import kernel

RUNNING, CONVERGED, FAILED = 0, 1, 2

# The search ends when a step promises less than this. It suits a summed log-likelihood.
_TOLERANCE = 1e-9
# A line search that drowns in rounding has still converged if the promise was this small.
_STALL_TOLERANCE = 1e-6
_MAX_EVALUATIONS = 300
_TIGHT = 1e-12
_ARMIJO = 1e-4
_VALUE, _SLOPE, _STEP, _EVALUATIONS = range(4)


class Search(NamedTuple):
    """The state of one minimisation. Callers touch only the first four fields."""

    trial: Floats
    gradient: Floats
    hessian: Floats
    point: Floats
    normals: Floats
    limits: Floats
    direction: Floats
    last_gradient: Floats
    curvature: Floats
    scalars: Floats
    basis: Floats
    factor: Floats
    scratch: Floats


@kernel
def begin(start: Floats, normals: Floats, limits: Floats) -> Search:
    """Start at a feasible point. `normals` is (constraints, parameters), with rows of order 1."""
    n = len(start)
    return Search(
        start.copy(),
        np.zeros(n),
        np.zeros((n, n)),
        start.copy(),
        normals,
        limits,
        np.zeros(n),
        np.zeros(n),
        np.zeros((n, n)),
        np.zeros(4),
        np.zeros((n, n)),
        np.zeros((n, n)),
        np.zeros((3, n)),
    )


@kernel
def best_value(search: Search) -> float:
    """The objective at `search.point`."""
    return float(search.scalars[_VALUE])


@kernel
def promised_gain(search: Search) -> float:
    """How far the objective would fall over the next full step if its slope held."""
    return float(-search.scalars[_SLOPE])


@kernel
def advance(search: Search, value: float, quasi: bool) -> int:
    """Take in the objective at `search.trial`, choose the next trial, and return the state.

    With `quasi`, `search.hessian` is read at the start only, where any positive definite guess
    will do (the outer product of the scores is a good one), and BFGS updates follow.
    """
    scalars = search.scalars
    first = scalars[_EVALUATIONS] == 0
    scalars[_EVALUATIONS] += 1
    if first and not math.isfinite(value):
        scalars[_VALUE] = math.inf
        return FAILED
    slope, step = scalars[_SLOPE], scalars[_STEP]
    if first or value <= scalars[_VALUE] + _ARMIJO * step * slope:
        _accept(search, quasi and not first)
        scalars[_VALUE] = value
        slope = _choose_direction(search)
        if not math.isfinite(slope):
            return FAILED
        if -slope < _TOLERANCE:
            return CONVERGED
        step = _longest_step(search.normals, search.limits, search.point, search.direction)
    elif -slope * step < _TOLERANCE:
        return CONVERGED if -slope < _STALL_TOLERANCE else FAILED
    else:
        # The minimum of the parabola through both values, kept within a safe range.
        shrink = -0.5 * slope * step / (value - scalars[_VALUE] - slope * step)
        step *= min(shrink, 0.5) if shrink > 0.1 else 0.1
    scalars[_SLOPE], scalars[_STEP] = slope, step
    for i in range(len(search.point)):
        search.trial[i] = search.point[i] + step * search.direction[i]
    return RUNNING if scalars[_EVALUATIONS] < _MAX_EVALUATIONS else FAILED


@kernel
def _accept(search: Search, update: bool) -> None:
    n = len(search.point)
    if update:
        _update_bfgs(search)
    for i in range(n):
        search.point[i] = search.trial[i]
        search.last_gradient[i] = search.gradient[i]
        if not update:
            for j in range(n):
                search.curvature[i, j] = search.hessian[i, j]


@kernel
def _update_bfgs(search: Search) -> None:
    """Powell's damped update, which keeps the curvature positive definite."""
    n, curvature, work = len(search.point), search.curvature, search.scratch
    expected = observed = 0.0
    for i in range(n):
        work[0, i] = 0.0
        for j in range(n):
            work[0, i] += curvature[i, j] * (search.trial[j] - search.point[j])
        work[1, i] = search.gradient[i] - search.last_gradient[i]
        expected += work[0, i] * (search.trial[i] - search.point[i])
        observed += work[1, i] * (search.trial[i] - search.point[i])
    if not expected > 0:
        return
    weight = 1.0 if observed >= 0.2 * expected else 0.8 * expected / (expected - observed)
    observed = weight * observed + (1 - weight) * expected
    for i in range(n):
        work[1, i] = weight * work[1, i] + (1 - weight) * work[0, i]
    for i in range(n):
        for j in range(n):
            curvature[i, j] += work[1, i] * work[1, j] / observed
            curvature[i, j] -= work[0, i] * work[0, j] / expected


@kernel
def _choose_direction(search: Search) -> float:
    """The best feasible Newton step over all ways to keep or release the tight constraints.

    Returns its slope. Few constraints are tight at once, so trying every subset is cheap.
    """
    normals, work = search.normals, search.scratch
    count, n = normals.shape
    tight = 0
    for c in range(count):
        if search.limits[c] - _row_dot(normals, c, search.point) <= _TIGHT:
            tight |= 1 << c
    best, kept = 0.0, tight
    while True:
        slope = _newton_step(search, _free_directions(normals, kept, search.basis, work[0]))
        if not math.isfinite(slope):
            return math.nan
        feasible = True
        for c in range(count):
            if (tight & ~kept) >> c & 1 and _row_dot(normals, c, work[0]) > 0:
                feasible = False
        if feasible and slope < best:
            best = slope
            for i in range(n):
                search.direction[i] = work[0, i]
        if kept == 0:
            return best
        kept = (kept - 1) & tight


@kernel
def _free_directions(normals: Floats, kept: int, basis: Floats, vector: Floats) -> int:
    """Fill `basis` by Gram-Schmidt, kept normals first. Returns the first row that is free."""
    count, n = normals.shape
    rows = fixed = 0
    for c in range(count + n):
        if rows == n or (c < count and not kept >> c & 1):
            continue
        for i in range(n):
            vector[i] = normals[c, i] if c < count else (1.0 if i == c - count else 0.0)
        for row in range(rows):
            overlap = _row_dot(basis, row, vector)
            for i in range(n):
                vector[i] -= overlap * basis[row, i]
        length = 0.0
        for i in range(n):
            length += vector[i] ** 2
        if length > 1e-8:
            for i in range(n):
                basis[rows, i] = vector[i] / math.sqrt(length)
            rows += 1
            fixed += c < count
    return fixed


@kernel
def _newton_step(search: Search, fixed: int) -> float:
    """Put the Newton step within the free directions in `scratch[0]`, and return its slope."""
    basis, factor, work = search.basis, search.factor, search.scratch
    n = len(basis)
    damping = 0.0
    while not _factorise(search.curvature, basis, fixed, damping, factor):
        damping = max(4 * damping, 1e-3)
        if damping > 1e12:
            return math.nan
    slope = 0.0
    for i in range(fixed, n):
        total = -_row_dot(basis, i, search.last_gradient)
        for j in range(fixed, i):
            total -= factor[i, j] * work[1, j]
        work[1, i] = total / factor[i, i]
        slope -= work[1, i] ** 2
    for i in range(n):
        work[0, i] = 0.0
    for i in range(n - 1, fixed - 1, -1):
        for j in range(i + 1, n):
            work[1, i] -= factor[j, i] * work[1, j]
        work[1, i] /= factor[i, i]
        for j in range(n):
            work[0, j] += work[1, i] * basis[i, j]
    return slope


@kernel
def _factorise(curvature: Floats, basis: Floats, fixed: int, damping: float, out: Floats) -> bool:
    """Cholesky factor of the curvature along the free directions, with Marquardt's damping."""
    n = len(basis)
    for i in range(fixed, n):
        for j in range(fixed, i + 1):
            total = 0.0
            for a in range(n):
                if basis[i, a] != 0:
                    for b in range(n):
                        total += basis[i, a] * curvature[a, b] * basis[j, b]
            if i == j:
                total += damping * (abs(total) + 1e-6)
            for k in range(fixed, j):
                total -= out[i, k] * out[j, k]
            if i == j and not total > 0:
                return False
            out[i, j] = math.sqrt(total) if i == j else total / out[j, j]
    return True


@kernel
def _longest_step(normals: Floats, limits: Floats, point: Floats, direction: Floats) -> float:
    step = 1.0
    for c in range(len(limits)):
        slack, rate = limits[c] - _row_dot(normals, c, point), _row_dot(normals, c, direction)
        if slack > _TIGHT and rate > 0:
            step = min(step, slack / rate)
    return step


@kernel
def _row_dot(matrix: Floats, row: int, vector: Floats) -> float:
    total = 0.0
    for i in range(len(vector)):
        total += matrix[row, i] * vector[i]
    return total
