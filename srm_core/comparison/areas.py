"""The groups of institutions for which amounts are added up."""

from collections.abc import Sequence

import numpy as np

from srm_core.numerics.arrays import Bools

SYSTEM, NO_COUNTRY = "(system)", "(no country)"


def areas_of(countries: Sequence[str | None]) -> dict[str, Bools]:
    """The members of the system and, if any institution has a country, of each country."""
    home = np.array([country or NO_COUNTRY for country in countries])
    named = sorted(set(home.tolist()) - {SYSTEM}) if any(countries) else []
    return {SYSTEM: np.ones(len(home), np.bool_), **{name: home == name for name in named}}
