"""The distribution's part of the spread, split into scale and shape.

A t draw times the volatility has ν / (ν - 2) times the variance of a normal one. So the t variants
differ from the normal ones by being wider, as well as by the shape of their tails.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from srm_core.comparison.model_risk import attribution, average, spread
from srm_core.estimation.history import Stretch
from srm_core.estimation.parameters import ParameterPanel
from srm_core.estimation.variants import Distribution, Grid, Variant
from srm_core.exact.measures import exact_stretch
from srm_core.numerics.arrays import Floats
from srm_core.options import altered
from srm_core.simulation import SimulationOptions

_DISTRIBUTION = Variant._fields.index("distribution")


class Split(NamedTuple):
    """`scale` and `shape` sum to the distribution's Shapley value, and share its denominator."""

    scale: Floats
    """What goes when all distributions have one variance. Negative if that parts them further."""
    shape: Floats
    """What is left."""
    unit_variance_spread: Floats
    """The whole spread at unit variance, over the mean at unit variance."""


def at_unit_variance(
    estimates: Floats,
    stretch: Stretch,
    parameters: ParameterPanel,
    weight: Floats,
    names: Sequence[str],
    options: SimulationOptions,
) -> Floats:
    """A stretch's exact `estimates`, (measures, variants, ...), with the t variants rescaled.

    They are computed again: each variable has its own factor, so their dependence changes too.
    """
    grid, rescaled = stretch.grid, estimates.copy()
    wider = [variant.distribution == Distribution.STUDENT_T for variant in grid.variants]
    if any(wider) and not options.unit_variance:
        only_t = replace(stretch, grid=replace(grid, distributions=(Distribution.STUDENT_T,)))
        unit = altered(options, unit_variance=True)
        rescaled[:, wider] = exact_stretch(only_t, parameters, weight, names, unit)
    return rescaled


def split_distribution(estimates: Floats, rescaled: Floats, grid: Grid) -> Split:
    """From estimates as they are and at unit variance, both with the variants first."""
    whole, shape = (attribution(v, grid.shape)[_DISTRIBUTION] for v in (estimates, rescaled))
    with np.errstate(divide="ignore", invalid="ignore"):
        shape = shape * np.abs(average(rescaled) / average(estimates))
    return Split(whole - shape, shape, spread(rescaled))
