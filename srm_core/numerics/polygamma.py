"""The digamma and trigamma functions for kernels, to 1e-12 for positive arguments.

Each climbs by its recurrence to 12 or more, and then sums its asymptotic series.
"""

import math

from srm_core.numerics.jit import kernel


@kernel
def digamma(x: float) -> float:
    """The derivative of log Γ."""
    total = 0.0
    while x < 12:
        total -= 1 / x
        x += 1
    r = 1 / (x * x)
    series = r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r * (1 / 240 - r / 132))))
    return total + math.log(x) - 0.5 / x - series


@kernel
def trigamma(x: float) -> float:
    """The second derivative of log Γ."""
    total = 0.0
    while x < 12:
        total += 1 / (x * x)
        x += 1
    r = 1 / (x * x)
    series = r * (1 / 6 - r * (1 / 30 - r * (1 / 42 - r * (1 / 30 - r * 5 / 66))))
    return total + (1 + 0.5 / x + series) / x
