"""Bare sums over vectors, for kernels that keep their own formulas in strict order."""

from srm_core.numerics.arrays import Floats
from srm_core.numerics.jit import vector_kernel


@vector_kernel
def sum_of(values: Floats) -> float:
    total = 0.0
    for t in range(len(values)):
        total += values[t]
    return total


@vector_kernel
def dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for t in range(len(a)):
        total += a[t] * b[t]
    return total


@vector_kernel
def triple_dot(a: Floats, b: Floats, c: Floats) -> float:
    total = 0.0
    for t in range(len(a)):
        total += a[t] * b[t] * c[t]
    return total
