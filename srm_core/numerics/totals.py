"""Sums over institutions, and shares of them."""

import numpy as np

from srm_core.numerics.arrays import Bools, Floats, Ints


def total(values: Floats, counted: Bools | None = None) -> Floats:
    """The sum along the last axis of those `counted`, by default all but NaN.

    It runs left to right, so that a later entrant's empty column cannot move the last bit.
    """
    counted = ~np.isnan(values) if counted is None else counted
    terms = np.where(counted, values, 0.0)
    return np.cumsum(terms, axis=-1, out=terms)[..., -1].copy()


def share(part: Floats, whole: Floats | Ints) -> Floats:
    """NaN unless `whole` is above 0."""
    return part / np.where(whole > 0, whole, np.nan)
