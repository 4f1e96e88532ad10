"""Making a valid matrix of correlations that were estimated pair by pair."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from srm_core.arguments import numbers, require, require_all
from srm_core.numerics.arrays import Floats
from srm_core.numerics.jit import kernel

# Far above rounding, so that the Cholesky factor always exists; far below estimation error.
EIGENVALUE_FLOOR = 1e-8
ROUNDING = 1e-6
"""How far off a caller's figures may be, as they are in single precision."""


class Repair(NamedTuple):
    matrix: Floats
    """Positive definite, with a unit diagonal."""
    smallest_eigenvalue: float
    """Before the repair. NaN if none was needed."""
    largest_change: float
    """The most that any correlation moved. 0 if no repair was needed."""


def correlations(values: ArrayLike, name: str) -> Floats:
    """`values` as a symmetric matrix of correlations, which need not be positive definite."""
    matrix = numbers(values, name, (2,))
    require(0 < len(matrix) == matrix.shape[1], name, matrix.shape, "of a square shape")
    require_all(np.abs(matrix) <= 1 + ROUNDING, name, matrix, "a correlation, from -1 to 1")
    require_all(np.abs(matrix - matrix.T) <= ROUNDING, name, matrix, "equal to its mirror image")
    unit = (matrix >= 1 - ROUNDING) | ~np.eye(len(matrix), dtype=np.bool_)
    require_all(unit, name, matrix, "1, being on the diagonal")
    return matrix


def repair_correlation(matrix: ArrayLike) -> Repair:
    """Raise eigenvalues to a small floor and restore the unit diagonal (Rebonato and Jäckel, 1999).

    A positive definite matrix comes back as it is. NaN or a covariance matrix is refused.
    """
    return repair(correlations(matrix, "matrix"))


def repair(matrix: Floats) -> Repair:
    """`repair_correlation` without its checks."""
    if not factorise(
        np.ascontiguousarray(matrix, np.float64), np.empty(matrix.shape), 0.5 * EIGENVALUE_FLOOR
    ):
        values, vectors = np.linalg.eigh(matrix)
        root = vectors * np.sqrt(np.maximum(values, EIGENVALUE_FLOOR))
        root /= np.linalg.norm(root, axis=1, keepdims=True)
        repaired = root @ root.T
        np.fill_diagonal(repaired, 1.0)
        return Repair(repaired, float(values[0]), float(np.abs(repaired - matrix).max()))
    return Repair(matrix, np.nan, 0.0)


@kernel
def factorise(matrix: Floats, upper: Floats, margin: float) -> bool:
    """Write U, with UᵀU = matrix - margin × I, into `upper`; False if there is none.

    At these sizes, a call into LAPACK takes several times as long as the arithmetic.
    """
    n = len(matrix)
    upper.fill(0.0)
    for i in range(n):
        row = upper[i, i:n]
        for j in range(n - i):
            row[j] = matrix[i, i + j]
        row[0] -= margin
        for k in range(i):
            earlier = upper[k, i:n]
            weight = earlier[0]
            for j in range(n - i):
                row[j] -= weight * earlier[j]
        if not row[0] > 0.0:
            return False
        root = np.sqrt(row[0])
        for j in range(n - i):
            row[j] /= root
    return True
