"""Bubbles: does volatility grow faster than the price, and what does the index change in VaR?"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import special

from srm_core.challengers.bootstrap import FitError, Plan, Refits, bootstrap
from srm_core.challengers.calendars import Aligned
from srm_core.challengers.cev import Cev, Estimate
from srm_core.challengers.summary import Comparison, compare
from srm_core.numerics.arrays import Floats, Ints
from srm_core.status import Status

ALONE, JOINT = "alone", "joint"
ASSET, INDEX = 0, 1
MIN_STEPS = 100
MIN_BLOCKS = 5

# The measures are the two VaRs, then the two γ.
_GAMMA = 2


@dataclass(frozen=True)
class BubbleTest:
    """The test of γ ≤ 1 against γ > 1, where the price is a strict local martingale: a bubble."""

    standard_error: float
    """Of γ, by the jackknife."""
    p_value: float


@dataclass(frozen=True)
class Bubbles:
    """The estimates and the refits of the champion (`ALONE`) and of the challenger (`JOINT`)."""

    estimates: dict[str, Estimate]
    refits: dict[str, Refits]
    jackknife: dict[str, Floats]
    """(blocks, 2): both γ with each block left out in turn; NaN where that fit failed."""

    def value_at_risk(self, series: int) -> Comparison:
        """Compare the VaR of the `ASSET` or the `INDEX`: positive if the joint loss is larger."""
        return compare(self.refits[ALONE], self.refits[JOINT], series)

    def test(self, model: str, series: int) -> BubbleTest:
        """Whether the `ASSET` or the `INDEX` has a bubble."""
        gamma = self.estimates[model].processes[series].gamma
        return bubble_test(gamma, self.jackknife[model][:, series])


def bubble_test(gamma: float, without_each_block: Floats) -> BubbleTest:
    """The one-sided t test, with the block jackknife's standard error. NaN if a refit failed.

    A price reaches its highest levels in only a block or two, which therefore decide γ. Resampling
    blocks understates that error, and leaving each one out does not.
    """
    blocks = len(without_each_block)
    error = np.sqrt((blocks - 1) * np.mean((without_each_block - gamma) ** 2))
    with np.errstate(divide="ignore", invalid="ignore"):
        return BubbleTest(float(error), float(special.stdtr(blocks - 1, (1 - gamma) / error)))


@dataclass(frozen=True)
class _Model:
    """Both series, in one joint fit or in a fit each."""

    parts: list[Cev]
    confidence: float

    @property
    def estimate(self) -> Estimate:
        processes = [process for part in self.parts for process in part.estimate.processes]
        return Estimate(processes, self.parts[0].estimate.rho)

    @property
    def measures(self) -> Floats:
        return self._measure([self.estimate])

    def refit(self, counts: Floats) -> Floats:
        return self._measure([part.refit(counts) for part in self.parts])

    def jackknife(self, blocks: Ints) -> Floats:
        gammas = np.full((blocks.max() + 1, 2), np.nan)
        for block in range(len(gammas)):
            with suppress(FitError):
                gammas[block] = self.refit((blocks != block).astype(np.float64))[_GAMMA:]
        return gammas

    def _measure(self, estimates: list[Estimate]) -> Floats:
        processes = [process for estimate in estimates for process in estimate.processes]
        risks = [process.value_at_risk(self.confidence) for process in processes]
        return np.array(risks + [process.gamma for process in processes])


def bubbles(
    pair: Aligned, plan: Plan, name: str, confidence: float = 0.99, block: int = 60
) -> Bubbles:
    """Fit an asset and an index alone and jointly, and bootstrap both fits.

    A cluster is `block` consecutive steps, which keeps calm and turbulent spells together. Each
    step keeps the price it started from. `name` selects the random stream. Raises `FitError`.
    """
    steps, needed = pair.elapsed.shape[1], max(MIN_STEPS, MIN_BLOCKS * block)
    if steps < needed:
        found = f"{steps} returns are in common with the index"
        raise FitError(Status.SHORT_HISTORY, f"{found}; {needed} are needed")
    alone = [Cev(pair.prices[[series]], pair.elapsed[[series]]) for series in (ASSET, INDEX)]
    models = {
        ALONE: _Model(alone, confidence),
        JOINT: _Model([Cev(pair.prices, pair.elapsed)], confidence),
    }
    # Blocks of equal length, to within one step.
    blocks = np.arange(steps) * (steps // block) // steps
    return Bubbles(
        {model: fitted.estimate for model, fitted in models.items()},
        bootstrap(models, blocks, plan, f"bubbles {name}"),
        {model: fitted.jackknife(blocks) for model, fitted in models.items()},
    )
