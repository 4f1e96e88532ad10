"""Bounds for many samples at once, one sample to a row."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from srm_core.entropy.tilt import budgets_to_rise, fill_weights, highest_means
from srm_core.numerics.arrays import Bools, Floats

MIN_EFFECTIVE_DRAWS = 30.0


class Divergence(StrEnum):
    """How far a model with likelihood ratio `m` lies from the nominal one."""

    KL = "kl"
    """Kullback-Leibler relative entropy, `E[m log m]`."""
    CHI_SQUARED = "chi_squared"
    """The α-divergence at α = 2, `E[(m - 1)²] / 2`: half Pearson's χ², so on the scale of KL."""


@dataclass(frozen=True)
class Extremes:
    """One side's bounds. Each array is (samples, budgets)."""

    value: Floats
    theta: Floats
    effective_draws: Floats
    extreme_share: Floats
    tilt: Floats
    """θ in the kernels' own units, from which `Side.weights` rebuilds the weights."""

    def few_draws(self, min_effective_draws: float = MIN_EFFECTIVE_DRAWS) -> Bools:
        """Where few draws carry the weight, or five supply over half the move from nominal."""
        return (self.effective_draws < min_effective_draws) | (self.extreme_share > 0.5)


class Side:
    """Samples made ready for tilting upwards (`sign` 1) or downwards (`sign` -1)."""

    def __init__(self, ordered: Floats, sign: int) -> None:
        """`ordered` is (samples, draws), finite, each row ascending."""
        self.sign = sign
        # Halves, because the range of two finite numbers can overflow.
        halves = ordered[:, ::sign] * (sign / 2)
        self._top = halves[:, -1:]
        spread = self._top - halves[:, :1]
        self._scale = np.where(spread > 0, spread, 1.0)
        self._gaps = np.ascontiguousarray((halves - self._top) / self._scale)

    def extremes(self, budgets: Floats, divergence: Divergence) -> Extremes:
        """The furthest mean that each budget allows."""
        tilt, theta, gap, effective, share = highest_means(
            self._gaps, budgets, divergence == Divergence.KL
        )
        with np.errstate(over="ignore"):
            theta = self.sign * theta / self._scale / 2
        value = (self._top + gap * self._scale) * (2 * self.sign)
        return Extremes(value, theta, effective, share, tilt)

    def budgets(self, targets: Floats, divergence: Divergence) -> Floats:
        """The smallest budget whose bound is at or beyond each sample's target."""
        with np.errstate(over="ignore"):
            gaps = (targets * (self.sign / 2) - self._top[:, 0]) / self._scale[:, 0]
        return budgets_to_rise(self._gaps, gaps, divergence == Divergence.KL)

    def weights(self, sample: int, tilt: float, divergence: Divergence) -> Floats:
        """One sample's probabilities under a tilt, in ascending order of its values."""
        weights = np.empty(self._gaps.shape[1])
        fill_weights(self._gaps[sample], tilt, divergence == Divergence.KL, weights)
        return np.asarray(weights[:: self.sign] / weights.sum())


class Samples:
    """Equally likely draws, (samples, draws), and their `nominal` means."""

    def __init__(self, draws: Floats) -> None:
        if draws.shape[1] == 0 or not np.isfinite(draws).all():
            raise ValueError("A sample needs at least one loss, and every loss must be finite.")
        ordered = np.sort(np.ascontiguousarray(draws, dtype=np.float64), axis=1)
        mean = (ordered / ordered.shape[1]).sum(axis=1)
        self.nominal: Floats = np.clip(mean, ordered[:, 0], ordered[:, -1])
        self.down, self.up = Side(ordered, -1), Side(ordered, 1)

    def bounds(self, budgets: Floats, divergence: Divergence) -> tuple[Extremes, Extremes]:
        """The lowest and the highest mean within each budget."""
        if not (budgets >= 0).all():
            raise ValueError(f"A budget must be 0 or more, not {budgets[~(budgets >= 0)][0]}.")
        lower, upper = (side.extremes(budgets, divergence) for side in (self.down, self.up))
        # Rounding must not put a bound on the wrong side of nominal, nor part them at 0.
        nominal = self.nominal[:, None]
        np.copyto(lower.value, nominal, where=(lower.tilt == 0) | (lower.value > nominal))
        np.copyto(upper.value, nominal, where=(upper.tilt == 0) | (upper.value < nominal))
        return lower, upper

    def budgets_to_cover(self, lowest: Floats, highest: Floats, divergence: Divergence) -> Floats:
        """The smallest budget whose bounds hold each sample's `lowest` and `highest`.

        It is inf where a figure lies beyond every draw, and NaN where a figure is NaN.
        """
        return np.maximum(
            self.down.budgets(lowest, divergence), self.up.budgets(highest, divergence)
        )
