"""The study `exact`, as results."""

import numpy as np

from srm_core.estimation.parameters import ParameterPanel
from srm_core.exact.measures import exact_stretch
from srm_core.exact.split import at_unit_variance, split_distribution
from srm_core.labelled import Labelled
from srm_core.main_job import Chunk, Rivals
from srm_core.numerics.arrays import Floats
from srm_core.simulation import Estimates, SimulationOptions

_DECIMALS = 10
"""Finer than the quadrature, which has single precision. DuckDB stores these in half the space."""


def exact_estimates(chunk: Chunk, panel: ParameterPanel, options: SimulationOptions) -> Labelled:
    estimates = exact_stretch(chunk.stretch, panel, chunk.weight, chunk.names, options)
    return chunk.labelled(Estimates(*_rounded(np.array(estimates))), options.confidences)


def scale_and_shape(
    exact: Rivals, chunk: Chunk, panel: ParameterPanel, options: SimulationOptions
) -> Labelled:
    """The table `exact_scale_shape`."""
    days, measures, levels, institutions = exact.cases
    by_measure = np.ascontiguousarray(exact.values.transpose(2, 0, 3, 1, 4))
    rescaled = at_unit_variance(
        by_measure, chunk.stretch, panel, chunk.weight, chunk.names, options
    )
    split = split_distribution(
        by_measure.swapaxes(0, 1), _rounded(rescaled).swapaxes(0, 1), exact.grid
    )
    return Labelled([measures, levels, days, institutions], split._asdict())


def _rounded(estimates: Floats) -> Floats:
    return np.round(estimates, _DECIMALS) + 0.0  # Adding 0 takes the sign from a 0.
