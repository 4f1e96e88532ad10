"""A day's models, laid side by side as the kernels of each process take them."""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import lru_cache

import numpy as np

from srm_core.estimation.correlation import factorise
from srm_core.estimation.model import Parameters
from srm_core.estimation.variants import Distribution
from srm_core.numerics.arrays import Floats, Ints
from srm_core.numerics.seeds import stream_key
from srm_core.simulation import bivariate, multivariate
from srm_core.simulation.model import SimulationOptions
from srm_core.simulation.product import TILE, in_tiles


class Day:
    """Some models under some laws, for the institutions that any of the models has."""

    def __init__(
        self,
        day: date,
        models: list[Parameters],
        laws: Sequence[Distribution],
        options: SimulationOptions,
    ) -> None:
        self.number, self.models, self.laws, self._options = day.toordinal(), models, laws, options
        self.names = sorted({name for model in models for name in model.names})
        self.keys = np.array([self.key("institution", name) for name in self.names])
        self.members = [places(self.names, model.names) for model in models]
        self.nu = self._under_laws(self._stack("nu"))
        self._volatility, self._mean = self._stack("volatility"), self._stack("mean")

    def key(self, *labels: str) -> np.uint64:
        """The key of a stream of random numbers."""
        return _key(self._options.seed, *labels)

    def cases(self) -> tuple[bivariate.Cases, Floats]:
        """A case per law and model, and the scale of the market's shock in each, (laws, models)."""
        rho = self._stack("market_correlation")
        market_nu = self._under_laws(np.array([model.market_nu for model in self.models]))
        market_scale = self._options.shock_scale(market_nu)
        distinct, which = np.unique(market_nu.ravel(), return_inverse=True)
        loading = rho * market_scale[..., None]
        rest = np.sqrt(1 - rho**2) * self._options.shock_scale(self.nu)
        by_case = (values.reshape(len(which), -1) for values in (self.nu, loading, rest))
        cases = bivariate.Cases(distinct, which, *by_case)
        return cases, market_scale * [model.market_volatility for model in self.models]

    def joint_models(self) -> Iterator[multivariate.JointLaw]:
        """Each model for the multivariate process. An external market has the last normals."""
        for model, members in zip(self.models, self.members, strict=True):
            drawn = model.members
            n, nu = len(drawn.nu), self._under_laws(drawn.nu)
            upper = np.empty((n, n + -n % TILE))
            if not factorise(np.ascontiguousarray(drawn.correlation, np.float64), upper, 0.0):
                raise ValueError(
                    "the correlations are not positive definite; see repair_correlation"
                )
            yield multivariate.JointLaw(
                cholesky=in_tiles(upper),
                rows=np.append(len(self.names), members) if model.external else members,
                nu=nu,
                scale=(drawn.volatility * self._options.shock_scale(nu)).astype(np.float32),
                shift=(self._options.drift * drawn.mean).astype(np.float32),
                weight=drawn.weight.astype(np.float32),
                compound=self._options.compounds(model),
            )

    def as_returns(self, values: Floats, scale: Floats | float = 1.0) -> Floats:
        """(laws, models, names, any) from the kernels' units: volatilities, before drift."""
        scaled: Floats = values * (self._volatility * scale)[..., None]
        return scaled + self._mean[..., None] if self._options.drift else scaled

    def _stack(self, field: str) -> Floats:
        """A parameter as (models, names), with NaN where a model lacks an institution."""
        values = np.full((len(self.models), len(self.names)), np.nan)
        for row, model, members in zip(values, self.models, self.members, strict=True):
            row[members] = getattr(model, field)
        return values

    def _under_laws(self, nu: Floats) -> Floats:
        """ν under each law, along a new first axis."""
        normal = np.full(nu.shape, np.inf)
        return np.array([nu if law == Distribution.STUDENT_T else normal for law in self.laws])


def places(everyone: Sequence[str], some: Sequence[str]) -> Ints:
    place = {name: i for i, name in enumerate(everyone)}
    return np.array([place[name] for name in some], dtype=np.int64)


@lru_cache(maxsize=10_000)
def _key(seed: int, *labels: str) -> np.uint64:
    return np.uint64(stream_key(seed, *labels))
