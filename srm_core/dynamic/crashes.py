"""Paths on which the market crashes. They depend on no institution, so all face the same ones.

Each step of a path draws one day of the fitted sample. In a calm market hardly any path crashes, so
bad days are then drawn more often, and each path is weighted by its likelihood ratio.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from srm_core.dynamic.model import GarchDccModel
from srm_core.numerics.arrays import Floats
from srm_core.numerics.jit import fused_kernel
from srm_core.outcomes.tail_days import MIN_EVENTS
from srm_core.volatility.garch import GarchFit, next_variance

Draws = NDArray[np.uint32]
"""(horizon, paths): which of the sample's days each step of each path takes its shocks from."""
Garch = tuple[float, float, float, float]

MIN_CRASHES = 30
"""With fewer effective paths, not even the standard error of their mean can be trusted."""
BLOCK = 1024
"""Paths at a time, so that their state stays in the cache."""

_AIM = 2500  # Importance sampling aims at this many effective paths, or more.
_PILOT_ROUNDS, _PILOT_PATHS, _ELITE = 6, 4096, 0.1
_SLOTS_PER_DAY = 32


class Crashes(NamedTuple):
    days: Draws
    weights: Floats
    """(paths,), in any unit. All equal without importance sampling."""
    probability: float

    @classmethod
    def none(cls, probability: float) -> "Crashes":
        return cls(np.empty((0, 0), np.uint32), np.empty(0), probability)

    @property
    def effective(self) -> float:
        """How many paths of equal weight would be worth as much."""
        return _effective(self.weights)

    @property
    def suffice(self) -> bool:
        """Whether a mean can rest on them. Many one-day paths can be a few days over and over."""
        distinct = np.count_nonzero(np.bincount(self.days.ravel()))
        return bool(self.effective >= MIN_CRASHES and distinct >= MIN_EVENTS)


class Market(NamedTuple):
    """Where the paths start, and how they go on."""

    shocks: Floats
    variance: float
    garch: Garch
    horizon: int

    @classmethod
    def at(cls, model: GarchDccModel, row: int, horizon: int) -> "Market":
        variance = model.market_volatility[row] ** 2
        return cls(model.market_shocks, variance, parameters(model.market), horizon)

    def draw(self, random: np.random.Generator, choices: int, paths: int) -> Draws:
        return random.integers(choices, size=(self.horizon, paths), dtype=np.uint32)

    def log_returns(self, days: Draws) -> Floats:
        return _market_paths(days, self.shocks, self.variance, self.garch)


class _Urn(NamedTuple):
    """Days to draw from, each entered as often as it is to be likely, and at least once."""

    slots: NDArray[np.uint32]
    log_ratio: Floats
    """Of each day's true probability to that in the urn."""

    @classmethod
    def of(cls, probabilities: Floats) -> "_Urn":
        size = len(probabilities)
        counts = np.maximum(np.rint(probabilities * size * _SLOTS_PER_DAY), 1).astype(np.int64)
        slots = np.repeat(np.arange(size, dtype=np.uint32), counts)
        return cls(slots, np.log(len(slots) / (size * counts)))

    def draw(self, market: Market, random: np.random.Generator, paths: int) -> Draws:
        return self.slots.take(market.draw(random, len(self.slots), paths))

    def log_weights(self, days: Draws) -> Floats:
        total: Floats = self.log_ratio.take(days).sum(axis=0)
        return total


def parameters(fit: GarchFit) -> Garch:
    return fit.omega, fit.alpha, fit.gamma, fit.beta


def find_crashes(
    market: Market,
    random: np.random.Generator,
    threshold: float,
    paths: int,
    precision: float | None = None,
) -> Crashes:
    """The paths, of `paths`, on which the market's simple return is below `threshold`.

    A mean of outcomes between -1 and 1 has a standard error of `precision` at most if it rests on
    1 / precision² paths. If fewer crash, or fewer than `MIN_CRASHES`, up to `paths` more are drawn
    by importance sampling, and take their place.
    """
    limit, needed = math.log1p(threshold), max(precision**-2 if precision else 0, MIN_CRASHES)
    drawn = (market.draw(random, len(market.shocks), size) for size in _blocks(paths))
    days = np.hstack([block[:, market.log_returns(block) < limit] for block in drawn])
    plain = Crashes(days, np.ones(days.shape[1]), days.shape[1] / paths)
    if plain.effective >= needed or (urn := _learn_urn(market, random, limit)) is None:
        return plain
    weighted = _importance_sample(market, urn, random, limit, paths, max(needed, _AIM))
    return weighted if weighted.effective > plain.effective else plain


def aim_at_crashes(
    market: Market, random: np.random.Generator, threshold: float, paths: int, aim: float
) -> Crashes:
    """About `aim` effective crash paths, by importance sampling alone, from `paths` at most.

    Where few are wanted, this is much cheaper than `find_crashes`.
    """
    limit = math.log1p(threshold)
    urn = _learn_urn(market, random, limit, BLOCK)
    if urn is None:
        return Crashes.none(0.0)
    return _importance_sample(market, urn, random, limit, paths, max(aim, 2 * MIN_CRASHES))


def _learn_urn(
    market: Market, random: np.random.Generator, limit: float, pilots: int = _PILOT_PATHS
) -> _Urn | None:
    """The cross-entropy method: make days as likely as on the worst paths, until those crash.

    A day's log probability is linear in its shock, which moves the price, and in the square of a
    negative one, which raises the volatility. None if no crash comes within reach.
    """
    features = np.array([market.shocks, np.minimum(market.shocks, 0) ** 2])
    urn = _Urn.of(np.full(len(market.shocks), 1 / len(market.shocks)))
    for _ in range(_PILOT_ROUNDS):
        days = urn.draw(market, random, pilots)
        totals = market.log_returns(days)
        level = max(float(np.quantile(totals, _ELITE)), limit)
        worst = days[:, totals <= level]
        weights = np.tile(special.softmax(urn.log_weights(worst)), market.horizon)
        shares = np.bincount(worst.ravel(), weights, len(market.shocks)) / market.horizon
        urn = _Urn.of(_tilted(features, (features * shares).sum(axis=1)))
        if level == limit:
            return urn
    return None


def _tilted(features: Floats, means: Floats) -> Floats:
    """The probabilities nearest to equal ones, in relative entropy, that give these means."""
    from scipy import optimize  # Slow to import, and most runs never get here.

    centred = features - means[:, None]

    def dual(slopes: Floats) -> tuple[float, Floats]:
        scores = (slopes[:, None] * centred).sum(axis=0)
        odds = np.exp(scores - scores.max())
        return math.log(odds.sum()) + scores.max(), (centred * odds).sum(axis=1) / odds.sum()

    # Any urn gives a consistent estimate, so a search that stops short only costs precision.
    slopes = optimize.minimize(dual, np.zeros(len(means)), jac=True, tol=1e-3).x
    probabilities: Floats = special.softmax((slopes[:, None] * centred).sum(axis=0))
    return probabilities


def _importance_sample(
    market: Market, urn: _Urn, random: np.random.Generator, limit: float, paths: int, aim: float
) -> Crashes:
    blocks, weights, drawn = [], np.empty(0), 0
    for size in _blocks(paths):
        days = urn.draw(market, random, size)
        blocks.append(days[:, market.log_returns(days) < limit])
        weights, drawn = np.append(weights, np.exp(urn.log_weights(blocks[-1]))), drawn + size
        if _effective(weights) >= aim:
            break
    # Most paths weigh little, yet every institution would have to follow them. Russian roulette
    # keeps a few of those, with the weight of the rest.
    floor = weights.sum() / (2 * aim)
    kept = random.random(len(weights)) * floor < weights
    return Crashes(
        np.hstack(blocks)[:, kept], np.maximum(weights[kept], floor), float(weights.sum()) / drawn
    )


def _effective(weights: Floats) -> float:
    if not weights.any():
        return 0.0
    scaled = weights / weights.max()
    return float(scaled.sum() ** 2 / (scaled**2).sum())


def _blocks(paths: int) -> Iterator[int]:
    return (min(BLOCK, paths - done) for done in range(0, paths, BLOCK))


@fused_kernel
def _market_paths(days: Draws, shocks: Floats, start: float, garch: Garch) -> Floats:
    """Each path's log return. Paths are the inner loop, so that it vectorises."""
    omega, alpha, gamma, beta = garch
    paths = days.shape[1]
    total, variance, shock = np.zeros(paths), np.full(paths, start), np.empty(paths)
    for step in range(len(days)):
        for p in range(paths):
            shock[p] = shocks[days[step, p]]
        for p in range(paths):
            change = math.sqrt(variance[p]) * shock[p]
            total[p] += change
            variance[p] = next_variance(variance[p], change, omega, alpha, gamma, beta)
    return total
