"""The multivariate process: correlated normals, times a mixing factor for Student's t.

Returns are in units of volatility and before drift, as neither changes their ranks. The index is
built for a block of draws at a time, while that block is in the CPU's cache.
"""

import math
from typing import NamedTuple

from numpy import float32

from srm_core.numerics.arrays import Floats, Ints, Singles
from srm_core.simulation.compile import bare_kernel
from srm_core.simulation.elementary import expm1, log1p
from srm_core.simulation.measure import Markets, Plan, find_tails, measure
from srm_core.simulation.product import triangular_product
from srm_core.simulation.select import pad

_BLOCK_VALUES = 98_304  # They and their draws fit a 1 MB cache.


class Model(NamedTuple):
    """One window's parameters for n institutions, under each distribution."""

    cholesky: Singles
    """The transposed factor of the correlations, as `triangular_product` takes it."""
    rows: Ints
    """(n,): each institution's row of independent normal draws."""
    nu: Floats
    """(distributions, n). Infinite for the normal."""
    factors: Singles
    """(n, draws): the mixing factors of the distribution that has finite ν."""
    scale: Floats
    """(distributions, n)."""
    shift: Floats
    weight: Floats
    compound: bool
    """Whether returns are logarithmic."""


@bare_kernel
def build(model: Model, normal: Singles, correlated: Singles, markets: Singles) -> None:
    """Fill `correlated` with normals, and `markets` with the index's return per distribution."""
    n, length = len(model.rows), normal.shape[1]
    block = max(_BLOCK_VALUES // n // 64, 2) * 64
    for start in range(0, length, block):
        end = min(start + block, length)
        triangular_product(model.cholesky, normal, model.rows, correlated, start, end)
        for law in range(len(model.nu)):
            growth = markets[law, start:end]
            growth.fill(0)
            for i in range(n):
                z, factors = correlated[i, start:end], model.factors[i, start:end]
                terms = (
                    float32(model.scale[law, i]),
                    float32(model.shift[i]),
                    float32(model.weight[i]),
                )
                _add_member(z, factors, model.nu[law, i] < math.inf, terms, model.compound, growth)
            if model.compound:
                for k in range(len(growth)):  # A loss stops just short of 100%.
                    growth[k] = log1p(max(growth[k], float32(-1 + 2**-23)))


@bare_kernel
def _add_member(
    normal: Singles,
    factors: Singles,
    mixed: bool,
    terms: tuple[float32, float32, float32],
    compound: bool,
    growth: Singles,
) -> None:
    scale, shift, weight = terms
    for k in range(len(growth)):
        move = scale * (normal[k] * factors[k] if mixed else normal[k]) + shift
        growth[k] += weight * (expm1(move) if compound else move)


@bare_kernel
def measure_all(
    model: Model, correlated: Singles, markets: Markets, plan: Plan, row: Singles, results: Floats
) -> None:
    """Fill `results`, (2, distributions, n, levels), after `build`."""
    for law in range(len(model.nu)):
        find_tails(markets, law, plan)
    for i in range(len(model.rows)):
        normal, factors = correlated[i], model.factors[i]
        for law in range(len(model.nu)):
            nu, own, upcoming = model.nu[law, i], normal, factors
            if nu < math.inf:
                for k in range(len(row)):
                    row[k] = normal[k] * factors[k]
                own, upcoming = row, correlated[min(i + 1, len(model.rows) - 1)]
            pad(own, plan.draws)
            measure(own, upcoming, nu, markets, law, plan, results[0, law, i], results[1, law, i])
