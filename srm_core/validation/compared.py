"""The models that are compared with each other."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from srm_core.models.protocol import ONE_DAY_MEASURES, Forecasts
from srm_core.numerics.arrays import Floats

RECOMMENDED, VARIANTS_MEAN, FHS, BETA = "recommended", "variants_mean", "fhs", "beta"
SCORED = ("mes", "var", "covar")
"""The measures that outcomes can test."""
FIGURES = (*ONE_DAY_MEASURES, "fhs_mes", "beta_mes")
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
    recommended = {measure: figures[measure] for measure in ONE_DAY_MEASURES}
    core = [
        Forecasts(RECOMMENDED, recommended, referee_var),
        Forecasts(FHS, recommended | {"mes": figures["fhs_mes"]}, referee_var),
        Forecasts(BETA, {"mes": figures["beta_mes"]}, referee_var),
        Forecasts(VARIANTS_MEAN, variants_mean),
    ]
    return ComparedModels([*core, *variants], sorted(added, key=lambda model: model.name))
