"""Compiles the kernels of a run's later steps into the cache, while its first steps run.

numba compiles one function at a time in a process, so this takes a second process.
"""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date

import numpy as np

from srm_core.estimation.variants import Grid
from srm_core.exact.measures import exact_day
from srm_core.simulation import Parameters, SimulationOptions, Simulator


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """Its failure costs only time: the run compiles whatever it does not find."""
    quiet = subprocess.DEVNULL
    with subprocess.Popen([sys.executable, "-m", __name__], stdout=quiet, stderr=quiet) as process:
        try:
            yield
        finally:
            process.terminate()


def _compile() -> None:
    grid, options, half = Grid(), SimulationOptions(), np.full(2, 0.5)
    model = Parameters(
        names=("a", "b"),
        mean=0 * half,
        volatility=0.02 * half,
        nu=12 * half,
        market_correlation=half,
        weight=half,
        correlation=np.eye(2),
        market_mean=0.0,
        market_volatility=0.01,
        market_nu=6.0,
    )
    models = {grid.windows[0]: model}
    Simulator(options).estimate(date.min, model.names, models, grid)
    exact_day(model.names, models, grid, options)


if __name__ == "__main__":
    _compile()
