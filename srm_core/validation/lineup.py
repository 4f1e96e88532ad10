"""The models that are set beside each other, and which of them gives which figure."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from srm_core.numerics.arrays import Floats

RECOMMENDED, VARIANTS_MEAN, FHS, BETA = "recommended", "variants_mean", "fhs", "beta"
SCORED = ("mes", "var", "covar")
MEASURES = (*SCORED, "delta_covar")
FIGURES = (*MEASURES, "fhs_mes", "beta_mes")
"""Those of `recommend` that are forecasts."""


class Entry(NamedTuple):
    """A model's forecasts, with NaN where it has none."""

    name: str
    values: Mapping[str, Floats]
    """(confidences, days, institutions), for each of the measures that it gives."""
    market_var: Floats | None = None
    """(confidences, days). The market's VaR on which its MES conditions, if it states one."""


class Lineup(NamedTuple):
    """The recommended model comes first. A guest is a user's model, or another study's."""

    built_in: Sequence[Entry]
    guests: Sequence[Entry] = ()

    @property
    def entries(self) -> list[Entry]:
        return [*self.built_in, *self.guests]

    @property
    def names(self) -> list[str]:
        return [entry.name for entry in self.entries]

    def giving(self, measure: str) -> "Lineup":
        return Lineup(*([entry for entry in part if measure in entry.values] for part in self))

    def of_institution(self, column: int) -> "Lineup":
        def narrow(entry: Entry) -> Entry:
            return entry._replace(values={m: v[..., column, None] for m, v in entry.values.items()})

        return Lineup(*([narrow(entry) for entry in part] for part in self))

    def values(self, measure: str) -> Floats:
        """(confidences, models, days, institutions)."""
        none = np.broadcast_to(np.nan, self.built_in[0].values[measure].shape)
        return np.stack([entry.values.get(measure, none) for entry in self.entries], axis=1)

    def market_var(self) -> Floats:
        """(confidences, models, days)."""
        none = np.broadcast_to(np.nan, self.built_in[0].values["mes"].shape[:2])
        stated = [none if entry.market_var is None else entry.market_var for entry in self.entries]
        return np.stack(stated, axis=1)


def line_up(
    figures: Mapping[str, Floats],
    referee_var: Floats | None,
    variants_mean: Mapping[str, Floats],
    variants: Sequence[Entry] = (),
    guests: Sequence[Entry] = (),
) -> Lineup:
    """From the `FIGURES`, the referee's VaR, and the variants' mean of each measure."""
    recommended = {measure: figures[measure] for measure in MEASURES}
    built_in = [
        Entry(RECOMMENDED, recommended, referee_var),
        Entry(FHS, recommended | {"mes": figures["fhs_mes"]}, referee_var),
        Entry(BETA, {"mes": figures["beta_mes"]}, referee_var),
        Entry(VARIANTS_MEAN, variants_mean),
    ]
    return Lineup([*built_in, *variants], sorted(guests, key=lambda guest: guest.name))


def built_in_names(measure: str, variants: Sequence[str]) -> list[str]:
    """The built-in models that `line_up` gives one of the `SCORED` measures, in its order."""
    return [RECOMMENDED, FHS, *([BETA, VARIANTS_MEAN, *variants] if measure == "mes" else [])]
