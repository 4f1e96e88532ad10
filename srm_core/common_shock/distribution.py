"""The portfolio's loss distribution: a convolution given the shock, integrated over the shock."""

import math
from dataclasses import dataclass

import numpy as np

from srm_core.arguments import instance, number, whole
from srm_core.common_shock.portfolio import Portfolio
from srm_core.numerics.arrays import Floats, Ints
from srm_core.numerics.jit import fused_kernel

DEFAULT_CELLS = 2**18
_NEGLIGIBLE = 1e-24  # Conditional probabilities below this are dropped from either end.
_ACCURACY = 1e-12  # Of a cumulative probability.


@dataclass(frozen=True)
class LossDistribution:
    """The possible losses in ascending order, and their probabilities.

    `error_bound` is 0 if the LGDs are multiples of a unit that fits the lattice. Otherwise nearby
    losses are pooled at their mean, which moves no quantile or shortfall by more than the bound.
    """

    losses: Floats
    probabilities: Floats
    error_bound: float

    @property
    def cumulative(self) -> Floats:
        return np.minimum(np.cumsum(self.probabilities), 1.0)

    def probability_at_most(self, loss: float) -> float:
        loss = number(loss, "loss", lambda _: True, "a number")
        return min(1.0, float(self.probabilities[self.losses <= loss].sum()))

    def value_at_risk(self, confidence: float) -> float:
        """The smallest loss that is not exceeded with probability `confidence`."""
        confidence = number(confidence, "confidence", lambda x: 0 <= x <= 1, "from 0 to 1")
        position = np.searchsorted(self.cumulative, confidence - _ACCURACY)
        return float(self.losses[min(int(position), self.losses.size - 1)])

    def expected_shortfall(self, confidence: float) -> float:
        """The mean of the worst `1 - confidence` of outcomes, with part of the mass at the VaR."""
        number(confidence, "confidence", lambda x: 0 <= x < 1, "0 or more, and below 1")
        var = self.value_at_risk(confidence)
        excess = float(np.maximum(self.losses - var, 0) @ self.probabilities)
        return var + excess / (1 - confidence)


def loss_distribution(portfolio: Portfolio, cells: int = DEFAULT_CELLS) -> LossDistribution:
    """The distribution of the total loss, on a lattice of about `cells` steps at most."""
    instance(portfolio, "portfolio", Portfolio)
    cells = whole(cells, "cells", 1)
    order = np.lexsort((portfolio.pd, portfolio.lgd))  # Small losses first keep the support short.
    lgd = portfolio.lgd[order]
    unit, scale = _lattice_unit(lgd, cells)
    steps = np.rint(lgd * scale / unit).astype(np.int64)
    rounding = lgd - steps * unit / scale

    mass, offset = np.zeros((2, steps.sum() + 1))
    work = np.empty((4, mass.size))
    for log_shock, weight in zip(*_shock_nodes(portfolio), strict=True):
        pd = portfolio.conditional_pd(log_shock)[order]
        _add_conditional(pd, steps, rounding, weight, work, mass, offset)

    reached = np.flatnonzero(mass)
    means = reached * unit / scale + offset[reached] / mass[reached]
    losses, position = np.unique(means, return_inverse=True)  # Rounding can disorder the cells.
    probabilities = np.bincount(position, mass[reached]).astype(np.float64)
    return LossDistribution(losses, probabilities, float(np.abs(rounding).sum()))


def _lattice_unit(lgd: Floats, cells: int) -> tuple[float, float]:
    """The lattice's step as a fraction, so that decimal amounts come back without rounding."""
    for decimals in range(7):
        scale = 10.0**decimals
        units = np.rint(lgd * scale)
        if np.array_equal(units / scale, lgd):
            unit = math.gcd(*map(int, units)) or 1
            if units.sum() / unit <= cells:
                return float(unit), scale
    return float(lgd.sum()) / cells, 1.0


def _shock_nodes(portfolio: Portfolio) -> tuple[Floats, Floats]:
    """Values of log R and their weights: the trapezoid rule in x = log(-β log R).

    In x every counterparty's default probability has the same shape, only shifted, and the rule
    converges exponentially. The conditional distribution of n defaults changes over no less than
    1.2/sqrt(n) in x, which sets the step. The range leaves out a probability of 1e-14.
    """
    step = min(0.2, 1 / math.sqrt(portfolio.pd.size))
    exponential = np.exp(np.arange(-32.0, 3.7, step))
    weights = exponential * np.exp(-exponential)
    return -exponential / portfolio.beta, weights / weights.sum()


@fused_kernel
def _add_conditional(
    pd: Floats,
    steps: Ints,
    rounding: Floats,
    weight: float,
    work: Floats,
    total_mass: Floats,
    total_offset: Floats,
) -> None:
    """Add `weight` times the loss distribution of independent defaults to the totals.

    A cell's mass is its probability, and its offset the expected rounding error within it times
    that probability. Only cells `low` to `high - 1` are in use.
    """
    mass, offset, next_mass, next_offset = work[0], work[1], work[2], work[3]
    mass[0], offset[0] = 1.0, 0.0
    low, high = 0, 1
    for i in range(pd.size):
        step, end = steps[i], high + steps[i]
        _scale(mass[low:high], 1 - pd[i], next_mass[low:end])
        _scale(offset[low:high], 1 - pd[i], next_offset[low:end])
        _add(mass[low:high], pd[i], next_mass[low + step : end])
        _add(offset[low:high], pd[i], next_offset[low + step : end])
        _add(mass[low:high], pd[i] * rounding[i], next_offset[low + step : end])
        mass, offset, next_mass, next_offset = next_mass, next_offset, mass, offset
        high = end
        while mass[low] < _NEGLIGIBLE:
            low += 1
        while mass[high - 1] < _NEGLIGIBLE:
            high -= 1
    _add(mass[low:high], weight, total_mass[low:high])
    _add(offset[low:high], weight, total_offset[low:high])


@fused_kernel
def _scale(values: Floats, factor: float, out: Floats) -> None:
    """Write `factor` times `values` to the start of `out`, and zeros to the rest."""
    for k in range(values.size):
        out[k] = factor * values[k]
    rest = out[values.size :]
    for k in range(rest.size):
        rest[k] = 0.0


@fused_kernel
def _add(values: Floats, factor: float, out: Floats) -> None:
    for k in range(values.size):
        out[k] += factor * values[k]
