"""The multivariate process: correlated normals, times a mixing factor for Student's t.

Returns are in units of volatility and before drift, as neither changes their ranks. One vector of
draws at a time is correlated and added to the index, while the next is fetched from memory.
"""

import math
from typing import NamedTuple

from numpy import float32, uint64

from srm_core.numerics.arrays import Floats, Ints, Singles
from srm_core.simulation.bits import CACHE_LINE, load, prefetch, repeat, store, where
from srm_core.simulation.compile import bare_inline, bare_kernel
from srm_core.simulation.elementary import expm1_of_return, log1p
from srm_core.simulation.measure import Markets, Plan, Returns, find_tails, measure
from srm_core.simulation.product import TILE, product_tile
from srm_core.simulation.rows import vectors
from srm_core.simulation.select import pad
from srm_core.simulation.vectors import LANES, Vector

_WORST = -1 + 2**-23  # The index's loss stops just short of 100%.


class JointLaw(NamedTuple):
    """One window's parameters for n institutions, under each distribution."""

    cholesky: Singles
    """The factor of the correlations, from `in_tiles`."""
    rows: Ints
    """(n,): each institution's row of independent normal draws."""
    nu: Floats
    """(distributions, n). Infinite for the normal."""
    scale: Singles
    """(distributions, n)."""
    shift: Singles
    weight: Singles
    compound: bool
    """Whether returns are logarithmic."""


@bare_kernel
def combine(
    model: JointLaw, normal: Singles, factors: Singles, correlated: Singles, markets: Singles
) -> None:
    """Fill `correlated` with normals, and `markets` with the index's return per distribution.

    `factors` are the mixing factors of the distribution that has finite ν.
    """
    for start in vectors(markets[0]):
        for tile in range(len(model.cholesky)):
            product_tile(model.cholesky, tile, normal, model.rows, correlated, start)
            for i in range(tile * TILE, min((tile + 1) * TILE, len(model.rows))):
                _fetch_next(normal[uint64(model.rows[i])], start)
        for law in range(len(markets)):
            store(markets[law], start, _index_return(model, law, correlated, factors, start))


@bare_inline
def _index_return(
    model: JointLaw, law: int, correlated: Singles, factors: Singles, start: int
) -> Vector:
    growth = repeat(float32(0), LANES)
    for i in range(len(model.rows)):
        shock = load(correlated[i], start, LANES)
        if law == 0:
            _fetch_next(correlated[i], start)
        if model.nu[law, i] < math.inf:
            shock = shock * load(factors[i], start, LANES)
            _fetch_next(factors[i], start)
        move = model.scale[law, i] * shock + model.shift[i]
        growth = growth + model.weight[i] * (expm1_of_return(move) if model.compound else move)
    return log1p(where(growth < _WORST, _WORST, growth)) if model.compound else growth


@bare_inline
def _fetch_next(row: Singles, start: int) -> None:
    """Each kind of row is fetched in another loop, as memory serves only a few lines at once."""
    for line in range(0, LANES, CACHE_LINE):
        prefetch(row, start + LANES + line)


@bare_kernel
def measure_all(
    model: JointLaw,
    correlated: Singles,
    factors: Singles,
    markets: Markets,
    plan: Plan,
    results: Floats,
) -> None:
    """Fill `results`, (2, distributions, n, levels), after `combine`."""
    for law in range(len(model.nu)):
        find_tails(markets, law, plan)
    for i in range(len(model.rows)):
        pad(correlated[i], plan.draws)
        following = correlated[min(i + 1, len(model.rows) - 1)]
        for law, nu in enumerate(model.nu[:, i]):
            # Unmixed, a loading of 0 leaves the normal as it is.
            own = Returns(correlated[i], float32(0), float32(1), nu < math.inf, factors[i])
            upcoming = following if own.mixed else own.factors
            measure(own, upcoming, nu, markets, law, plan, results[0, law, i], results[1, law, i])
