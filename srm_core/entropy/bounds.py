"""The lowest and highest expected loss within a budget, for one sample of losses."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from srm_core.arguments import choice, number, numbers, require, require_all
from srm_core.entropy.samples import Divergence, Extremes, Samples, Side
from srm_core.numerics.arrays import Floats


@dataclass(frozen=True)
class Bound:
    """One bound and the model that attains it."""

    value: float
    """The expected loss under that model."""
    theta: float
    """The tilt, per unit of loss. The likelihood ratio is `exp(θ·loss + c)` under KL and
    `max(θ·loss + c, 0)` under χ². It is infinite once the bound is the most extreme loss."""
    weights: Floats
    """The probability of each loss, in the sample's order."""
    effective_draws: float
    """The effective sample size, `1 / Σ weights²`."""
    extreme_share: float
    """The share of the move from nominal that the five most extreme losses supply."""
    few_draws: bool
    """The bound rests on a handful of draws: under 30 effective, or a share above one half."""


@dataclass(frozen=True)
class Bounds:
    """The nominal expected loss, between its two bounds."""

    lower: Bound
    nominal: float
    upper: Bound


def loss_bounds(
    losses: ArrayLike, budget: float, divergence: Divergence | str = Divergence.KL
) -> Bounds:
    """Bound the mean of `losses` over every reweighting whose divergence is within `budget`.

    `losses` are equally likely draws from the nominal model. NaN or infinity is a `ValueError`.
    If the model's tail is heavier than exponential, the KL bound grows with the sample, without
    limit: use `"chi_squared"`, which needs only a finite variance.
    """
    divergence, sample = choice(Divergence, divergence, "divergence"), _as_sample(losses)
    budget = number(budget, "budget", lambda x: x >= 0, "0 or more")
    samples = Samples(sample[None, :])
    order = np.argsort(sample)

    def bound(side: Side, extremes: Extremes) -> Bound:
        weights = np.empty(sample.size)
        weights[order] = side.weights(0, extremes.tilt.item(), divergence)
        return Bound(
            value=extremes.value.item(),
            theta=extremes.theta.item(),
            weights=weights,
            effective_draws=extremes.effective_draws.item(),
            extreme_share=extremes.extreme_share.item(),
            few_draws=extremes.few_draws().item(),
        )

    lower, upper = samples.bounds(np.array([budget], dtype=np.float64), divergence)
    return Bounds(bound(samples.down, lower), samples.nominal.item(), bound(samples.up, upper))


def budget_to_reach(
    losses: ArrayLike, figure: float, divergence: Divergence | str = Divergence.KL
) -> float:
    """The smallest budget at which a bound reaches `figure`: inf if it lies beyond every loss."""
    target = np.array([number(figure, "figure", lambda _: True, "a number")])
    divergence = choice(Divergence, divergence, "divergence")
    samples = Samples(_as_sample(losses)[None, :])
    return samples.budgets_to_cover(target, target, divergence).item()


def _as_sample(losses: ArrayLike) -> Floats:
    sample = numbers(losses, "losses", (1,))
    require(sample.size > 0, "losses", losses, "at least one loss")
    require_all(~np.isnan(sample), "losses", sample, "finite")
    return sample
