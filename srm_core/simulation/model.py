"""A simulation's options, and what it gives."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from srm_core.arguments import choice, flag, number, settle, several, whole
from srm_core.estimation.model import Parameters
from srm_core.market.returns import ReturnKind
from srm_core.numerics.arrays import Floats
from srm_core.options import option


@dataclass(frozen=True, kw_only=True)
class SimulationOptions:
    draws: int = option(20_000, ge=1, le=10_000_000)
    """The number of simulated returns per variant and day."""
    seed: int = option(0)
    """The seed that, with the date and the institution's name, decides every random number."""
    confidences: tuple[float, ...] = option((0.95, 0.99), gt=0.5, lt=1)
    """The confidence levels of MES and ΔCoVaR."""
    epsilon: float = option(0.005, gt=0, lt=0.25)
    """Half the width, in probability, of the bands on which ΔCoVaR conditions."""
    unit_variance: bool = option(False)
    """Rescale draws from Student's t to a variance of 1."""
    drift: bool = option(False)
    """Add the mean return to the draws."""
    returns: ReturnKind = ReturnKind.LOG

    def __post_init__(self) -> None:
        level = partial(number, holds=lambda x: 0.5 < x < 1, expected="between 0.5 and 1")
        settle(
            self,
            draws=whole(self.draws, "draws", 1),
            seed=whole(self.seed, "seed"),
            confidences=several(self.confidences, "confidences", level),
            epsilon=number(self.epsilon, "epsilon", lambda x: x > 0, "above 0"),
            unit_variance=flag(self.unit_variance, "unit_variance"),
            drift=flag(self.drift, "drift"),
            returns=choice(ReturnKind, self.returns, "returns"),
        )
        for confidence in self.confidences:
            if self.epsilon > 1 - confidence + 1e-12:
                raise ValueError(
                    f"epsilon = {self.epsilon} is wider than the tail of {1 - confidence:.6g} at "
                    f"confidence {confidence}. Lower epsilon or the confidence level"
                )
        if 2 * self.epsilon * (self.draws - 1) < 2:
            raise ValueError(
                f"draws = {self.draws} leaves fewer than two draws in a band of epsilon = "
                f"{self.epsilon}. Raise draws or epsilon"
            )

    def compounds(self, model: Parameters) -> bool:
        """Whether the multivariate market is `log Σ w exp(r)`, and not a plain weighted sum."""
        return self.returns == ReturnKind.LOG and not model.external

    def shock_scale(self, nu: Floats) -> Floats:
        """What a standard t draw is multiplied by."""
        return np.sqrt(1 - 2 / nu) if self.unit_variance else np.ones_like(nu)


class Estimates(NamedTuple):
    """MES and ΔCoVaR as returns: losses are negative. NaN where there is no estimate."""

    mes: Floats
    delta_covar: Floats
