"""MES and ΔCoVaR from simulated returns.

An institution's returns are combined in registers, and only the few percent in its lower tail and
around its median are set aside. The ranks that bound each band are then found among those.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy import float32, int32
from numpy.typing import NDArray

from srm_core.numerics.arrays import Floats, Ints, Singles
from srm_core.simulation.bits import (
    append,
    count_true,
    load,
    multiply_add,
    positions,
    prefetch,
    repeat,
    total,
)
from srm_core.simulation.compile import bare_inline, bare_kernel
from srm_core.simulation.rows import Rows
from srm_core.simulation.select import INFINITY, count_below, cut, keep_between, pad, quantile
from srm_core.simulation.vectors import REGISTER, Vector

_MARGIN = 2.8  # Standard errors of a sample quantile that the first pass allows for.


class Plan(NamedTuple):
    """The ranks to find, guesses at where they lie, and room to work. One per thread."""

    draws: int
    tails: Floats
    """(levels,): 1 - confidence."""
    ranks: Ints
    """(levels + 1, 2): each band's first rank and the one past its last. The median's is last."""
    tail_depth: int
    """The draws that the tail bands reach."""
    guesses: Floats
    """(levels + 1, 2, 2): the normal quantile at each of those ranks, and the spacing there."""
    reach: Floats
    """(2,): normal quantiles that very likely enclose the tail bands, and the median band."""
    own: Singles
    """The returns that are set aside."""
    market: Singles
    """The market's returns in the same draws."""
    band: Singles
    """The market's returns in one band."""
    spare: Singles


class Returns(NamedTuple):
    """An institution's: `shock × factors` if mixed, else `loading × market + rest × shock`."""

    shock: Singles
    """Padded, if mixed. Otherwise the market's padding serves."""
    loading: float32
    rest: float32
    mixed: np.bool_
    factors: Singles


class Markets(NamedTuple):
    """Several markets' draws, and what `find_tails` notes about each."""

    returns: Singles
    """(markets, padded draws)."""
    tail_positions: NDArray[np.uint32]
    """(markets, levels, padded draws): the draws in each tail."""
    tail_returns: Singles
    """The market's returns in those draws."""
    tail_sizes: Ints
    size: Singles
    """(markets,): a typical return's magnitude."""
    quantiles: Floats
    """(markets, levels): where each tail ends."""


def make_markets(returns: Singles, plan: Plan) -> Markets:
    shape = len(returns), len(plan.tails)
    return Markets(
        returns=returns,
        tail_positions=np.zeros((*shape, returns.shape[1]), np.uint32),
        tail_returns=np.zeros((*shape, returns.shape[1]), float32),
        tail_sizes=np.zeros(shape, np.int64),
        size=np.zeros(len(returns), float32),
        quantiles=np.zeros(shape),
    )


def make_plan(draws: int, confidences: tuple[float, ...], epsilon: float) -> Plan:
    tails = 1 - np.array(confidences)
    centres = np.append(tails, 0.5)
    # A draw lies within two interpolated quantiles if its rank lies within their positions.
    edges = np.round((centres[:, None] + [-epsilon, epsilon]) * (draws - 1), 6)
    ranks = np.column_stack([np.ceil(edges[:, 0]), np.floor(edges[:, 1]) + 1]).astype(np.int64)
    normal = NormalDist()
    z = [normal.inv_cdf((rank + 0.5) / (draws + 1)) for rank in ranks.ravel()]
    guesses = np.reshape([(x, 1 / (draws * normal.pdf(x))) for x in z], (-1, 2, 2))
    outer = [tails.max() + epsilon, 0.5 + epsilon]
    reach = [normal.inv_cdf(min(p + _MARGIN * math.sqrt(p * (1 - p) / draws), 0.99)) for p in outer]
    depth = int(ranks[:-1].max())
    return Plan(draws, tails, ranks, depth, guesses, np.array(reach), *Rows(draws)("room", 4))


@bare_kernel
def find_tails(markets: Markets, which: int, plan: Plan) -> None:
    """Note a market's quantiles, and the draws at or below each."""
    market, size = markets.returns[which], float32(1e-30)
    pad(market, plan.draws)
    for k in range(min(plan.draws, 64)):
        size += abs(market[k]) / float32(64)
    markets.size[which] = size
    for level in range(len(plan.tails)):
        rank = int(plan.tails[level] * (plan.draws - 1) + 1e-6) + 1
        gap = size / float32(rank)
        _, limit = cut(market, plan.draws, rank, float32(-2) * size, gap)
        places, found = markets.tail_positions[which, level], 0
        for k in range(0, plan.draws, REGISTER):
            values = load(market, k, REGISTER)
            append(markets.tail_returns[which, level], found, values, values < limit)
            append(places, found, positions(REGISTER) + k, values < limit)
            found += count_true(values < limit)
        markets.tail_sizes[which, level] = found
        markets.quantiles[which, level] = quantile(
            market, plan.draws, plan.tails[level], limit, gap, plan.spare
        )


@bare_kernel
def measure(
    own: Returns,
    upcoming: Singles,
    nu: float,
    markets: Markets,
    which: int,
    plan: Plan,
    mes: Floats,
    delta_covar: Floats,
) -> None:
    """One institution's measures at each level, against a market that `find_tails` has seen.

    It is fastest if `own` is distributed about as a standard t with `nu` degrees of freedom, and
    exact whatever it holds. `upcoming` is a row that the caller needs next: it is brought into the
    cache meanwhile.
    """
    levels, size = len(plan.tails), markets.size[which]
    count, skipped = _select(own, upcoming, markets.returns[which], nu, plan)
    calm = _market_in_band(count, skipped, levels, nu, plan)
    for level in range(levels):
        delta_covar[level] = -_market_quantile(calm, level, float32(-1.5) * size, size, plan)
    for level in range(levels):
        stressed = _market_in_band(count, 0, level, nu, plan)
        delta_covar[level] += _market_quantile(stressed, level, float32(-3) * size, size, plan)
        mes[level] = _mean_in_tail(own, markets, which, level)


@bare_inline
def return_at(own: Returns, k: int, market: float32) -> float32:
    """The return in draw k, given the market's."""
    if own.mixed:
        return float32(own.shock[k] * own.factors[k])
    return float32(multiply_add(own.loading, market, own.rest * own.shock[k]))


@bare_inline
def _returns_from(own: Returns, k: int, market: Vector) -> Vector:
    """`return_at` for a register of draws."""
    shock = load(own.shock, k, REGISTER)
    if own.mixed:
        return shock * load(own.factors, k, REGISTER)
    return multiply_add(own.loading, market, own.rest * shock)


@bare_inline
def _stretch(z: float, nu: float) -> float:
    """About how much further out a t quantile lies than the normal quantile z."""
    return 1.0 + (z * z + 1.0) / (4.0 * nu)


@bare_inline
def _guess(normal: Floats, nu: float) -> tuple[float32, float32]:
    """About where a rank lies among t draws, and their spacing there, from the normal's two."""
    stretch = _stretch(normal[0], nu)
    return float32(normal[0] * stretch), float32(normal[1] * stretch**3)


@bare_inline
def _widen(limit: float32) -> float32:
    return limit + float32(0.1) if limit < 0.5 else INFINITY


@bare_kernel
def _select(
    own: Returns, upcoming: Singles, market: Singles, nu: float, plan: Plan
) -> tuple[int, int]:
    """`_set_aside`, with limits that are wide enough to hold every band."""
    tail = float32(plan.reach[0] * _stretch(plan.reach[0], nu))
    middle = float32(plan.reach[1] * _stretch(0.0, nu))
    while True:
        count, skipped = _set_aside(own, upcoming, market, tail, middle, plan)
        below_middle = count_below(plan.own, count, -middle) + skipped
        misses_middle = below_middle > plan.ranks[-1, 0] or count + skipped < plan.ranks[-1, 1]
        if count_below(plan.own, count, tail) < plan.tail_depth and tail < INFINITY:
            tail = _widen(tail)
        elif misses_middle and middle < INFINITY:
            middle = _widen(middle)
        else:
            return count, skipped


@bare_inline
def _set_aside(
    own: Returns, upcoming: Singles, market: Singles, tail: float32, middle: float32, plan: Plan
) -> tuple[int, int]:
    """Keep the draws below `tail` or within ±`middle`. Count those, and the ones in between."""
    count, skipped, highest = 0, repeat(int32(0), REGISTER), max(tail, middle)
    for k in range(0, plan.draws, REGISTER):
        prefetch(upcoming, k)
        market_values = load(market, k, REGISTER)
        values = _returns_from(own, k, market_values)
        between = (values >= tail) & (values < -middle)
        kept = (values < highest) ^ between
        append(plan.own, count, values, kept)
        append(plan.market, count, market_values, kept)
        count += count_true(kept)
        skipped = skipped + between
    pad(plan.own, count)
    return count, total(skipped)


@bare_kernel
def _market_in_band(count: int, skipped: int, band: int, nu: float, plan: Plan) -> int:
    """Fill the plan's `band`, and return its size. `skipped` draws below it were not set aside."""
    first, end = plan.ranks[band, 0] - skipped, plan.ranks[band, 1] - skipped
    guess, gap = _guess(plan.guesses[band, 0], nu)
    low, _ = cut(plan.own, count, first, guess, gap)
    # The second guess is likely to be off by as many ranks as the first.
    error = (low - guess) / gap if abs(low - guess) < 1 else float32(0)
    guess, gap = _guess(plan.guesses[band, 1], nu)
    _, high = cut(plan.own, count, end, guess + error * gap, gap)
    return keep_between(plan.own, count, low, high, plan.market, plan.band)


@bare_inline
def _market_quantile(count: int, level: int, guess: float32, size: float32, plan: Plan) -> float:
    return quantile(plan.band, count, plan.tails[level], guess, size / float32(16), plan.spare)


@bare_inline
def _mean_in_tail(own: Returns, markets: Markets, which: int, level: int) -> float:
    places, market = markets.tail_positions[which, level], markets.tail_returns[which, level]
    even = odd = 0.0  # Two sums, so that an addition need not wait for the one before.
    for k in range(markets.tail_sizes[which, level]):
        even, odd = odd, even + float(return_at(own, places[k], market[k]))
    return float((even + odd) / markets.tail_sizes[which, level])
