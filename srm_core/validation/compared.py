"""The models that are compared with each other."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from srm_core.models.built_in import REACTIVE, VARIANTS_MEAN
from srm_core.models.protocol import Forecasts
from srm_core.numerics.arrays import Floats

SCORED = ("mes", "var", "covar")
"""The measures that outcomes can test."""
FIGURES = sorted({result for results in REACTIVE.values() for result in results.values()})
"""Those of the results of `recommend` that are forecasts."""


class ComparedModels(NamedTuple):
    """Several models' forecasts on the same days."""

    core: Sequence[Forecasts]
    """The recommended model, and then the others that every project has."""
    added: Sequence[Forecasts] = ()
    """Other studies' models, classes, and forecasts from a file. They may cover fewer days."""

    @property
    def all(self) -> list[Forecasts]:
        return [*self.core, *self.added]

    @property
    def names(self) -> list[str]:
        return [model.name for model in self.all]

    def giving(self, measure: str) -> "ComparedModels":
        return ComparedModels(*([m for m in models if measure in m.values] for models in self))

    def of_institution(self, column: int) -> "ComparedModels":
        one = slice(column, column + 1)
        return ComparedModels(*([m.select(institutions=one) for m in models] for models in self))

    def values(self, measure: str) -> Floats:
        """(confidences, models, days, institutions)."""
        none = np.broadcast_to(np.nan, self.core[0].values[measure].shape)
        return np.stack([model.values.get(measure, none) for model in self.all], axis=1)

    def market_var(self) -> Floats:
        """(confidences, models, days)."""
        none = np.broadcast_to(np.nan, self.core[0].values["mes"].shape[:2])
        stated = [none if model.market_var is None else model.market_var for model in self.all]
        return np.stack(stated, axis=1)


def compare(
    figures: Mapping[str, Floats],
    referee_var: Floats | None,
    variants_mean: Mapping[str, Floats],
    variants: Sequence[Forecasts] = (),
    added: Sequence[Forecasts] = (),
) -> ComparedModels:
    """From the `FIGURES`, the referee's VaR, and the variants' mean of each measure."""
    reactive = [
        Forecasts(name, {m: figures[result] for m, result in results.items()}, referee_var)
        for name, results in REACTIVE.items()
    ]
    core = [*reactive, Forecasts(VARIANTS_MEAN, variants_mean), *variants]
    return ComparedModels(core, sorted(added, key=lambda model: model.name))
