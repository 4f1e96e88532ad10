"""The bivariate process: a return is `loading × the market's shock + rest × its own shock`.

Returns are in units of volatility and before drift, as neither changes their ranks. One
institution at a time is drawn and measured under every variant, while it is in the CPU's cache.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import float32
from numpy.typing import NDArray

from srm_core.numerics.arrays import Floats, Ints, Singles
from srm_core.simulation.compile import bare_inline, bare_kernel
from srm_core.simulation.draws import draw, student
from srm_core.simulation.measure import Markets, Plan, Returns, find_tails, measure, return_at


class Cases(NamedTuple):
    """The variants to simulate. The last three are (cases, institutions), NaN where absent."""

    market_nu: Floats
    """The market's distinct degrees of freedom."""
    market: Ints
    """(cases,): which of those each case has."""
    nu: Floats
    loading: Floats
    rest: Floats


@bare_kernel
def simulate(
    keys: NDArray[np.uint64],
    day: int,
    cases: Cases,
    markets: Markets,
    plan: Plan,
    scratch: Singles,
    normal: Singles,
    results: Floats,
) -> None:
    """Fill `results`, (2, cases, institutions, levels), and leave the normal draws in `normal`."""
    cosine, exponential, t = scratch[0], scratch[1], scratch[2]
    for m in range(len(cases.market_nu)):
        find_tails(markets, m, plan)
    for i in range(len(keys)):
        draw(keys[i], day, cosine, exponential, normal[i])
        drawn, upcoming = math.inf, normal[i + 1]
        for case, m in enumerate(cases.market):
            nu, loading, rest = cases.nu[case, i], cases.loading[case, i], cases.rest[case, i]
            if math.isnan(rest):
                continue
            if nu != drawn and nu < math.inf:
                student(cosine, exponential, nu, t)
                drawn = nu
            own = _returns(t if nu < math.inf else normal[i], loading, rest)
            # The ν of a t about as wide as the row. Rescaled draws lie about where normal ones do.
            width = loading**2 * (1 + 1 / cases.market_nu[m]) + rest**2 * (1 + 1 / nu)
            like = 1 / max(width - 1, 1e-9)
            measure(own, upcoming, like, markets, m, plan, results[0, case, i], results[1, case, i])


@bare_kernel
def write_out(
    keys: NDArray[np.uint64],
    day: int,
    cases: Cases,
    market: Singles,
    scratch: Singles,
    out: Singles,
) -> None:
    """Fill `out` with the returns that `simulate` measures in the first case."""
    cosine, exponential, shock = scratch[0], scratch[1], scratch[2]
    for i in range(len(keys)):
        draw(keys[i], day, cosine, exponential, shock)
        if cases.nu[0, i] < math.inf:
            student(cosine, exponential, cases.nu[0, i], shock)
        own = _returns(shock, cases.loading[0, i], cases.rest[0, i])
        for k in range(len(market)):
            out[i, k] = return_at(own, k, market[k])


@bare_inline
def _returns(shock: Singles, loading: float, rest: float) -> Returns:
    return Returns(shock, float32(loading), float32(rest), np.bool_(False), shock)
