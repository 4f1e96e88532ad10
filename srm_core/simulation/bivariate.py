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
from srm_core.simulation.compile import bare_kernel
from srm_core.simulation.draws import draw, student
from srm_core.simulation.measure import Markets, Plan, find_tails, measure
from srm_core.simulation.select import pad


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
def draw_markets(key: np.uint64, day: int, nu: Floats, scratch: Singles, out: Singles) -> None:
    """The market's standard t shocks for each ν, from the same random numbers."""
    draw(key, day, scratch[0], scratch[1], scratch[2])
    for m in range(len(nu)):
        student(scratch[0], scratch[1], nu[m], out[m])


@bare_kernel
def combine(market: Singles, loading: float, own: Singles, rest: float, out: Singles) -> None:
    for k in range(len(out)):
        out[k] = float32(loading) * market[k] + float32(rest) * own[k]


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
    cosine, exponential, shock, row = scratch[0], scratch[1], scratch[2], scratch[3]
    for m in range(len(cases.market_nu)):
        find_tails(markets, m, plan)
    for i in range(len(keys)):
        draw(keys[i], day, cosine, exponential, normal[i])
        drawn, upcoming = math.inf, normal[min(i + 1, len(keys) - 1)]
        for case, m in enumerate(cases.market):
            nu, loading, rest = cases.nu[case, i], cases.loading[case, i], cases.rest[case, i]
            if math.isnan(rest):
                continue
            if nu != drawn and nu < math.inf:
                student(cosine, exponential, nu, shock)
                drawn = nu
            combine(markets.returns[m], loading, shock if nu < math.inf else normal[i], rest, row)
            pad(row, plan.draws)
            # The ν of a t about as wide as the row. Rescaled draws lie about where normal ones do.
            width = loading**2 * (1 + 1 / cases.market_nu[m]) + rest**2 * (1 + 1 / nu)
            like = 1 / max(width - 1, 1e-9)
            measure(row, upcoming, like, markets, m, plan, results[0, case, i], results[1, case, i])
