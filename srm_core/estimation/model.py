"""One day's parameters under one window, which every process starts from."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from srm_core.arguments import (
    ImplausibleReturnsWarning,
    number,
    require,
    require_all,
    settle,
    several,
)
from srm_core.estimation.correlation import ROUNDING, correlations
from srm_core.numerics.arrays import Floats

_LARGEST_VOLATILITY = 0.5  # Of the median institution, per day. Few banks have ever reached 0.2.


class Members(NamedTuple):
    """What the multivariate process draws, with the weights that make its market.

    These are the institutions, after the market itself if that is external.
    """

    mean: Floats
    volatility: Floats
    nu: Floats
    weight: Floats
    correlation: Floats


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """One day's estimates under one window, for the n institutions that have them."""

    names: tuple[str, ...]
    """In sorted order. A name selects the institution's random numbers."""
    mean: Floats
    volatility: Floats
    nu: Floats
    """Degrees of freedom, above 2. Infinity gives the normal."""
    market_correlation: Floats
    weight: Floats
    """Index weights that sum to 1."""
    correlation: Floats
    """(n, n), positive definite."""
    market_mean: float
    market_volatility: float
    market_nu: float
    joint_correlation: Floats | None = None
    """For an external market: (n + 1, n + 1), positive definite, with the market last.

    The multivariate process then draws that market too, and leaves `weight` and `correlation`
    aside. Without it, its market is the index of the institutions.
    """

    def __post_init__(self) -> None:
        settle(self, names=distinct_names(self.names))
        n = len(self.names)
        for name, holds, expected in (
            ("mean", np.isfinite, "finite"),
            ("volatility", lambda x: (x > 0) & (x < np.inf), "finite and above 0"),
            ("nu", lambda x: x > 2, "above 2"),
        ):
            market = number(getattr(self, f"market_{name}"), f"market_{name}", holds, expected)
            require_all(holds(own := self._vector(name)), name, own, expected)
            settle(self, **{f"market_{name}": market})
        rho, weight = self._vector("market_correlation"), self._vector("weight")
        require_all(np.abs(rho) <= 1, "market_correlation", rho, "from -1 to 1")
        require_all(weight >= 0, "weight", weight, "0 or more")
        total = float(weight.sum())
        require(abs(total - 1) <= n * ROUNDING, "the sum of weight", total, "1")
        self._matrix("correlation", n)
        if self.external:
            self._matrix("joint_correlation", n + 1)
        if max(np.median(self.volatility), self.market_volatility) > _LARGEST_VOLATILITY:
            text = "volatility or market_volatility looks like percentages. Pass daily decimals."
            warnings.warn(text, ImplausibleReturnsWarning, stacklevel=3)

    @property
    def external(self) -> bool:
        return self.joint_correlation is not None

    @property
    def members(self) -> Members:
        if self.joint_correlation is None:
            return Members(self.mean, self.volatility, self.nu, self.weight, self.correlation)
        # Coming first, the market keeps the normal draws that it has in the bivariate process.
        order = np.arange(-1, len(self.names))
        return Members(
            np.append(self.market_mean, self.mean),
            np.append(self.market_volatility, self.volatility),
            np.append(self.market_nu, self.nu),
            np.append(1.0, np.zeros(len(self.names))),
            self.joint_correlation[order][:, order],
        )

    def _vector(self, name: str) -> Floats:
        try:  # Not `numbers`, as ν may be infinite.
            values = np.asarray(getattr(self, name), dtype=np.float64)
        except (TypeError, ValueError) as error:
            raise ValueError(f"{name} must hold numbers: {error}") from None
        shape = (len(self.names),)
        require(values.shape == shape, f"the shape of {name}", values.shape, str(shape))
        settle(self, **{name: values})
        return values

    def _matrix(self, name: str, size: int) -> None:
        matrix, shape = correlations(getattr(self, name), name), (size, size)
        require(matrix.shape == shape, f"the shape of {name}", matrix.shape, str(shape))
        if np.linalg.eigvalsh(matrix)[0] < -ROUNDING:
            raise ValueError(f"{name} is not positive definite; see repair_correlation")
        settle(self, **{name: matrix})


class EstimatedParameters(Parameters):
    """Parameters that this package has estimated and screened, which a run need not check again."""

    def __post_init__(self) -> None:
        pass


def distinct_names(names: Sequence[str]) -> tuple[str, ...]:
    return several(names, "names", _name)


def _name(value: object, name: str) -> str:
    require(isinstance(value, str | int | np.integer), name, value, "texts")
    return cast(str, value)
