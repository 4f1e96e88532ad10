"""Student's t as a finite mixture of normals.

A t variable is `g(U) × Z`, where `g(u) = sqrt(ν / Q(u))` and Q is the χ² quantile function. The
integral over U is replaced by the trapezoidal rule in log Q of a heavy-tailed reference, which
converges geometrically. All institutions share the nodes, as they share U in the simulation.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import gammainc, gammainccinv, gammaincinv, ndtri

from srm_core.numerics.arrays import Floats
from srm_core.simulation import SimulationOptions
from srm_core.simulation.mixing import Mixing

_RAREST_LARGE, _RAREST_SMALL = 1e-8, 1e-4  # The probabilities of scales beyond the outer nodes.


class Scales(NamedTuple):
    probability: Floats
    """(nodes,), summing to 1."""
    scale: Floats
    """(variables, nodes): each variable's standard deviation at each node."""


def mixing_scales(nu: Floats, options: SimulationOptions) -> Scales:
    """Mixtures for t variables with `nu` degrees of freedom, above 2 and up to infinity."""
    if np.isinf(nu).all():
        return Scales(np.ones(1), np.ones((len(nu), 1)))
    probability, nodes = _nodes(5.0, 16) if nu.min() >= 5 else _nodes(2.0, 32)
    factors = np.empty((len(nu), len(probability)), np.float32)
    nodes.factors(nu, factors)
    return Scales(probability, factors * options.shock_scale(nu)[:, None])


@cache
def _nodes(reference: float, count: int) -> tuple[Floats, Mixing]:
    """Nodes about 0.65 apart in log Q, where the error of a density is some 1e-4 of it."""
    shape = reference / 2
    first, last = gammaincinv(shape, _RAREST_LARGE), gammainccinv(shape, _RAREST_SMALL)
    half_q = np.geomspace(first, last, count)
    density = half_q**shape * np.exp(-half_q)
    return density / density.sum(), Mixing(ndtri(gammainc(shape, half_q)).astype(np.float32))
