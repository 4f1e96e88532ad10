"""MES and ΔCoVaR from simulated returns.

An institution's draws are read once, to set aside the few percent in its lower tail and around its
median. The ranks that bound each band are then found among those.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy import float32, uint64
from numpy.typing import NDArray

from srm_core.numerics.arrays import Floats, Ints, Singles
from srm_core.simulation.bits import bits_below, count_bits, prefetch
from srm_core.simulation.compile import bare_inline, bare_kernel
from srm_core.simulation.select import (
    INFINITY,
    Positions,
    append_bits,
    cut,
    find_between,
    gather,
    pad,
    padded,
    quantile,
    words,
)

_SEGMENT = 48  # Words that are still in the nearest cache when their values are gathered.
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
    positions: NDArray[np.uint32]
    values: Singles


class Markets(NamedTuple):
    """Several markets' draws, and what `find_tails` notes about each."""

    returns: Singles
    """(markets, padded draws)."""
    tail_positions: NDArray[np.uint32]
    """(markets, levels, padded draws): the draws in each tail."""
    tail_sizes: Ints
    size: Singles
    """(markets,): a typical return's magnitude."""
    quantiles: Floats
    """(markets, levels): where each tail ends."""


def make_markets(returns: Singles, plan: Plan) -> Markets:
    count, shape = len(returns), (len(returns), len(plan.tails))
    positions = np.zeros((*shape, returns.shape[1]), np.uint32)
    sizes = np.zeros(shape, np.int64)
    return Markets(returns, positions, sizes, np.zeros(count, float32), np.zeros(shape))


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
    length = padded(draws)
    return Plan(
        draws=draws,
        tails=tails,
        ranks=ranks,
        tail_depth=int(ranks[:-1].max()),
        guesses=guesses,
        reach=np.array(reach),
        positions=np.zeros((3, length), np.uint32),
        values=np.zeros((3, length), float32),
    )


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
        tail = markets.tail_positions[which, level]
        markets.tail_sizes[which, level] = find_between(market, plan.draws, -INFINITY, limit, tail)
        markets.quantiles[which, level] = quantile(
            market, plan.draws, plan.tails[level], limit, gap, plan.positions[2]
        )


@bare_kernel
def measure(
    own: Singles,
    upcoming: Singles,
    nu: float,
    markets: Markets,
    which: int,
    plan: Plan,
    mes: Floats,
    delta_covar: Floats,
) -> None:
    """One institution's measures at each level, against a market that `find_tails` has seen.

    `own` is padded. It is fastest if distributed about as a standard t with `nu` degrees of
    freedom, and exact whatever it holds. `upcoming` is a row that the caller needs next: it is
    brought into the cache meanwhile.
    """
    levels = len(plan.tails)
    tail_limit = float32(plan.reach[0] * _stretch(plan.reach[0], nu))
    middle_limit = float32(plan.reach[1] * _stretch(0.0, nu))
    while True:
        in_tail, in_middle, below_middle = _set_aside(own, upcoming, tail_limit, middle_limit, plan)
        if in_tail < plan.tail_depth:
            tail_limit = _widen(tail_limit)
        elif below_middle > plan.ranks[-1, 0] or below_middle + in_middle < plan.ranks[-1, 1]:
            middle_limit = _widen(middle_limit)
        else:
            break

    market, size = markets.returns[which], markets.size[which]
    calm = _market_in_band(market, 1, in_middle, below_middle, levels, nu, plan)
    for level in range(levels):
        delta_covar[level] = -_market_quantile(calm, level, float32(-1.5) * size, size, plan)
    for level in range(levels):
        stressed = _market_in_band(market, 0, in_tail, 0, level, nu, plan)
        delta_covar[level] += _market_quantile(stressed, level, float32(-3) * size, size, plan)
        tail = markets.tail_positions[which, level]
        mes[level] = _mean_at(own, tail, markets.tail_sizes[which, level])


@bare_inline
def _stretch(z: float, nu: float) -> float:
    """About how much further out a t quantile lies than the normal quantile z."""
    return 1.0 + (z * z + 1.0) / (4.0 * nu)


@bare_inline
def _widen(limit: float32) -> float32:
    return limit + float32(0.1) if limit < 0.5 else INFINITY


@bare_inline
def _set_aside(
    own: Singles, upcoming: Singles, tail_limit: float32, middle_limit: float32, plan: Plan
) -> tuple[int, int, int]:
    """Fill rows 0 (the tail) and 1 (the middle) of the plan's positions and values."""
    tail, middle = plan.positions[0], plan.positions[1]
    in_tail = in_middle = below_middle = 0
    for first in range(0, words(plan.draws), _SEGMENT):
        had_tail, had_middle = in_tail, in_middle
        for word in range(first, min(first + _SEGMENT, words(plan.draws))):
            prefetch(upcoming, word)
            below = bits_below(own, word, -middle_limit)
            below_middle += count_bits(below)
            in_tail = append_bits(bits_below(own, word, tail_limit), word, tail, in_tail, 8)
            inside = bits_below(own, word, middle_limit) & ~below
            in_middle = append_bits(inside, word, middle, in_middle, 5)
        gather(own, tail[had_tail:], in_tail - had_tail, plan.values[0, had_tail:])
        gather(own, middle[had_middle:], in_middle - had_middle, plan.values[1, had_middle:])
    return in_tail, in_middle, below_middle


@bare_kernel
def _market_in_band(
    market: Singles, row: int, count: int, skipped: int, band: int, nu: float, plan: Plan
) -> int:
    """Put the market's returns over a band's draws in row 2 of the values; return how many."""
    values, chosen = plan.values[row], plan.positions[2]
    low = high = float32(0)
    for edge in range(2):
        z, gap = plan.guesses[band, edge, 0], plan.guesses[band, edge, 1]
        stretch = _stretch(z, nu)
        rank = plan.ranks[band, edge] - skipped
        limits = cut(values, count, rank, float32(z * stretch), float32(gap * stretch**3))
        if edge == 0:
            low = limits[0]
        high = limits[1]
    found = find_between(values, count, low, high, chosen)
    for k in range(found):
        chosen[k] = plan.positions[row, chosen[k]]
    gather(market, chosen, found, plan.values[2])
    return found


@bare_inline
def _market_quantile(count: int, level: int, guess: float32, size: float32, plan: Plan) -> float:
    gap = size / float32(16)
    return quantile(plan.values[2], count, plan.tails[level], guess, gap, plan.positions[2])


@bare_inline
def _mean_at(values: Singles, positions: Positions, count: int) -> float:
    even = odd = 0.0  # Two sums, so that an addition need not wait for the one before.
    for k in range(count // 2):
        even += values[positions[uint64(2 * k)]]
        odd += values[positions[uint64(2 * k + 1)]]
    return (even + odd + (values[positions[count - 1]] if count % 2 else 0.0)) / count
