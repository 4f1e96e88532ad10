"""Multi-period MES by residual bootstrap: equations 2.17 to 2.19.

The return over many days depends on the path of volatility, so no one-day formula gives it.
Institutions are followed only along the few of the market's paths that end in a crash.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from srm_core.arguments import instance, number, whole
from srm_core.dynamic.crashes import BLOCK, Crashes, Draws, Garch, Market, find_crashes, parameters
from srm_core.dynamic.model import GarchDccModel
from srm_core.numerics.arrays import Floats, Ints
from srm_core.numerics.jit import fused_kernel
from srm_core.status import ModelStatus, Status, explained
from srm_core.volatility.dcc import Symmetric, next_state
from srm_core.volatility.garch import next_variance

_DONORS = 20


class MultiPeriod(NamedTuple):
    """Simple returns over the horizon. Arrays are (institutions,)."""

    mes: Floats
    """The mean return on the crash paths. NaN without a fit, enough of them, or the precision."""
    standard_error: Floats
    """Of `mes`, from simulation alone. NaN without a fit or enough crash paths."""
    pos: float
    """The probability of a crash. NaN if the market has no fit."""
    crash_paths: int
    """Under importance sampling they differ in weight, and are no share of `paths`."""
    capped_paths: Ints
    """Crash paths on which the institution's return was cut to `max_gain`."""


class Simulation(NamedTuple):
    result: MultiPeriod
    effective_paths: float
    status: Ints
    """(institutions,), in the codes of `srm_core.Status`."""


def multi_period_mes(
    model: GarchDccModel,
    random: np.random.Generator,
    *,
    row: int = -1,
    horizon: int = 125,
    threshold: float = -0.4,
    paths: int = 50_000,
    max_gain: float = 1.0,
    precision: float | None = None,
) -> MultiPeriod:
    """Simulate `horizon` days on from the close of the model's `row`.

    A crash is a path on which the market's simple return over the horizon is below `threshold`.
    Each step draws one day of the sample, so a market shock keeps that day's own shocks with it.

    `precision` is the largest standard error to accept; beyond it the MES is NaN. If too few paths
    crash to reach it, or fewer than 30, crashes are drawn by importance sampling. With fewer than
    30 effective paths even then, there is no MES.

    An institution's return on a path counts as `max_gain` at most. With heavy-tailed residuals its
    volatility can feed on itself, and one such path would swamp the mean. Infinity gives equation
    2.18 as printed.
    """
    instance(model, "model", GarchDccModel)
    instance(random, "random", np.random.Generator)
    [row] = model.checked_rows(np.array([row]), "row")
    horizon, paths = whole(horizon, "horizon", 1), whole(paths, "paths", 1)
    number(threshold, "threshold", lambda x: x > -1, "a simple return above -1, such as -0.4")
    number(max_gain, "max_gain", lambda x: x > -1, "a simple return above -1, such as 1.0")
    if precision is not None:
        number(precision, "precision", lambda x: x > 0, "a standard error above 0, or None")
    return simulate(model, random, row, horizon, threshold, paths, max_gain, precision).result


def simulate(
    model: GarchDccModel,
    random: np.random.Generator,
    row: int,
    horizon: int,
    threshold: float,
    paths: int,
    max_gain: float,
    precision: float | None,
) -> Simulation:
    """`multi_period_mes` without its checks, and with the reason for each NaN."""
    crashes = Crashes.none(math.nan)
    if model.market.converged:
        crashes = find_crashes(Market.at(model, row, horizon), random, threshold, paths, precision)
    return follow_crashes(model, row, crashes, max_gain, precision)


def follow_crashes(
    model: GarchDccModel, row: int, crashes: Crashes, max_gain: float, precision: float | None
) -> Simulation:
    """The institutions' mean returns along these paths of the model's market."""
    status = model.reasons
    mes, error = np.full((2, len(status)), np.nan)
    capped, ceiling = np.zeros(len(status), np.int64), math.log1p(max_gain)
    count = len(crashes.weights)
    if crashes.suffice:
        for i, totals in _log_returns(model, row, crashes.days):
            mes[i], error[i] = _weighted_mean(
                np.expm1(np.minimum(totals, ceiling)), crashes.weights
            )
            capped[i] = np.count_nonzero(totals > ceiling)
    status = explained(mes, status, Status.FEW_EVENTS if count else Status.NO_EVENT)
    mes[~(error <= (precision or math.inf))] = np.nan
    result = MultiPeriod(mes, error, crashes.probability, count, capped)
    return Simulation(result, crashes.effective, explained(mes, status, Status.IMPRECISE))


def _weighted_mean(outcomes: Floats, weights: Floats) -> tuple[float, float]:
    """The mean and its standard error, which with equal weights are the usual ones."""
    mean, count = np.average(outcomes, weights=weights), len(weights)
    scatter = np.sum((weights / weights.sum() * (outcomes - mean)) ** 2)
    return float(mean), math.sqrt(scatter * count / (count - 1))


def _log_returns(model: GarchDccModel, row: int, days: Draws) -> Iterator[tuple[int, Floats]]:
    """Each fitted institution's place, and its log return on each path."""
    blocks = [days[:, k : k + BLOCK].copy() for k in range(0, days.shape[1], BLOCK)]
    market_blocks = [model.market_shocks[block] for block in blocks]
    by_market = np.argsort(model.market_shocks, kind="stable")
    for i, pair in enumerate(model.pairs):
        if pair.status == ModelStatus.OK:
            own = fill_own_shocks(model.own_shocks[i], by_market)
            start = (model.volatility[row, i] ** 2, *model.states[row, i])
            fit = parameters(pair.garch), (pair.dcc.a, pair.dcc.b, pair.dcc.g), pair.dcc.intercept
            totals = [
                _institution_paths(block, common, own, start, *fit)
                for block, common in zip(blocks, market_blocks, strict=True)
            ]
            yield i, np.concatenate(totals)


def fill_own_shocks(own_shocks: Floats, by_market: NDArray[np.intp]) -> Floats:
    """Give each day without a ζ that of a day with a similar market shock.

    `by_market` orders the days by market shock. Missing days take turns among their 20 nearest
    donors in that order. This keeps ζ's dependence on the market, and favours no single day.
    """
    ranked = own_shocks[by_market]
    missing = np.isnan(ranked)
    donors = ranked[~missing]
    width = min(_DONORS, len(donors))
    first = np.clip(np.cumsum(~missing)[missing] - width // 2, 0, len(donors) - width)
    filled = own_shocks.copy()
    filled[by_market[missing]] = donors[first + np.arange(len(first)) % width]
    return filled


@fused_kernel
def _institution_paths(
    days: Draws,
    common: Floats,
    own_shocks: Floats,
    start: tuple[float, float, float, float],
    garch: Garch,
    dcc: tuple[float, float, float],
    intercept: Symmetric,
) -> Floats:
    """Each path's log return, from the variance and Q in `start` and the market shocks `common`."""
    omega, alpha, gamma, beta = garch
    a, b, g = dcc
    paths = days.shape[1]
    total, variance, own = np.zeros(paths), np.full(paths, start[0]), np.empty(paths)
    q11, q22, q12 = np.full(paths, start[1]), np.full(paths, start[2]), np.full(paths, start[3])
    for step in range(len(days)):
        for p in range(paths):
            own[p] = own_shocks[days[step, p]]
        market = common[step]
        for p in range(paths):
            q = (q11[p], q22[p], q12[p])
            rho = q[2] / math.sqrt(q[0] * q[1])
            shock = rho * market[p] + math.sqrt(1 - rho * rho) * own[p]
            change = math.sqrt(variance[p]) * shock
            total[p] += change
            variance[p] = next_variance(variance[p], change, omega, alpha, gamma, beta)
            q11[p], q22[p], q12[p] = next_state(q, shock, market[p], a, b, g, intercept)
    return total
