"""The common-shock model's closed forms: moments, the normal VaR and each counterparty's MES."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from srm_core.arguments import number, numbers, require_all, settle
from srm_core.numerics.arrays import Floats


def _confidence(value: float) -> float:
    return number(value, "confidence", lambda x: 0 < x < 1, "between 0 and 1")


@dataclass(frozen=True)
class Portfolio:
    """Counterparties that default independently, given a shock R with density β r^(β-1) on (0, 1).

    `pd` holds their unconditional default probabilities and `lgd` the amounts lost on default.
    The smaller `gamma` is, the more of each default probability is due to the shock.

    >>> portfolio = Portfolio(np.array([0.005, 0.008, 0.083]), np.array([300.0, 150.0, 80.0]))
    >>> round(portfolio.normal_var(0.995), 1)
    103.2
    """

    pd: Floats
    lgd: Floats
    beta: float = 0.05
    gamma: float = 0.1

    def __post_init__(self) -> None:
        pd, lgd = numbers(self.pd, "pd", (1,)), numbers(self.lgd, "lgd", (1,))
        if pd.shape != lgd.shape or not pd.size:
            raise ValueError("pd and lgd must be vectors of one length, and not empty")
        require_all((pd >= 0) & (pd <= 1), "pd", pd, "a probability, from 0 to 1")
        require_all(lgd >= 0, "lgd", lgd, "an amount of 0 or more")
        beta, gamma = (
            number(getattr(self, name), name, lambda x: 0 < x < np.inf, "finite and above 0")
            for name in ("beta", "gamma")
        )
        settle(self, pd=pd, lgd=lgd, beta=beta, gamma=gamma)

    @property
    def base_pd(self) -> Floats:
        """Default probabilities without a shock (equation 3.4)."""
        return self.gamma * self.pd / (self.beta * (1 - self.pd) + self.gamma)

    @property
    def exponent(self) -> Floats:
        """The power γ/p of the shock in equation 3.2; infinite where default is impossible."""
        with np.errstate(divide="ignore", over="ignore"):
            return self.gamma / self.base_pd

    def conditional_pd(self, log_shock: float) -> Floats:
        """Default probabilities given log R, which is negative (equation 3.2)."""
        number(log_shock, "log_shock", lambda x: x <= 0, "the log of a shock, so at most 0")
        base = self.base_pd
        return base + (1 - base) * np.exp(self.exponent * log_shock)

    @property
    def covariance(self) -> Floats:
        """Covariance matrix of the default indicators (equation 3.7)."""
        exposed, added = 1 - self.base_pd, self.pd - self.base_pd
        powers = self.beta + np.add.outer(self.exponent, self.exponent)
        matrix: Floats = self.beta * np.outer(exposed, exposed) / powers - np.outer(added, added)
        np.fill_diagonal(matrix, self.pd * (1 - self.pd))
        return matrix

    @property
    def expected_loss(self) -> float:
        return float(self.lgd @ self.pd)

    @property
    def loss_sd(self) -> float:
        return float(np.sqrt(self.lgd @ self.covariance @ self.lgd))

    def normal_var(self, confidence: float) -> float:
        """The loss quantile if losses were normal (equation 3.9)."""
        return self.expected_loss + float(ndtri(_confidence(confidence))) * self.loss_sd

    def mes(self, confidence: float) -> Floats:
        """Each counterparty's expected loss, given a shock above its `confidence` quantile.

        It is a credit loss, where every other MES in this package is a return on equity.
        Equation 3.12 is printed without the division by the probability of that event.
        """
        confidence = _confidence(confidence)
        base, power = self.base_pd, self.exponent + self.beta
        tail = -np.expm1(power / self.beta * np.log(confidence)) * self.beta / power
        result: Floats = self.lgd * (base + (1 - base) * tail / (1 - confidence))
        return result
