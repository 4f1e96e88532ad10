"""The exact formulas against the simulation, on crisis days of the European panel.

It compares CPU time at 20,000 draws, and the estimates at 100 million. `SRM_TEST_DATA` names the
folder that holds the panel.
"""

import os
import time
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from orchestration.projects import load_project
from srm_core.estimation.history import History
from srm_core.estimation.parameters import EstimationOptions, daily_models, estimate_parameters
from srm_core.estimation.variants import Grid, WindowType
from srm_core.exact import exact_day
from srm_core.market.returns import price_returns
from srm_core.simulation import SimulationOptions, Simulator

CRISES = (date(2008, 10, 10), date(2009, 3, 9), date(2016, 6, 24))
# The shortest window has a crisis's highest volatilities, and so the most curved index.
SHORT = Grid(window_types=(WindowType.ROLLING,), periods=(125,))


def crisis_models(data, grid, days=CRISES):
    """The institutions' names, and each day's parameters by window."""
    with TemporaryDirectory() as folder:
        (Path(folder) / "data").symlink_to(Path(data).resolve() / "europe")
        project = load_project(Path(folder))
        index = project.market.index(project.settings.index)
    rows = np.array([project.calendar.index_of(day) for day in days])
    stretch = History(price_returns(project.market.price), index.log_return, grid).stretch(rows)
    panel, _ = estimate_parameters(stretch, index.weight[rows], EstimationOptions())
    names = project.institutions.to_list()
    return names, [day.models for day in daily_models(stretch, panel, index.weight[rows], names)]


def errors(models, runs, draws):
    """Exact over simulated less 1, and its standard error: (measures, variants, levels, banks)."""
    [names] = {model.names for model in models.values()}
    options = replace(SimulationOptions(), draws=draws)
    simulator = Simulator(options)
    days = [date(2000, 1, 1) + timedelta(run) for run in range(runs)]
    simulated = np.array([simulator.estimate(day, names, models, SHORT) for day in days])
    mean, noise = simulated.mean(axis=0), simulated.std(axis=0, ddof=1) / np.sqrt(runs)
    return np.array(exact_day(names, models, SHORT, options)) / mean - 1, noise / np.abs(mean)


def speed(data):
    grid, options = Grid(), SimulationOptions()
    names, days = crisis_models(data, grid)
    simulator, seconds = Simulator(options), []
    for models in days * 21:
        start = time.process_time()
        exact_day(names, models, grid, options)
        middle = time.process_time()
        simulator.estimate(CRISES[0], names, models, grid)
        seconds.append((middle - start, time.process_time() - middle))
    exact, simulated = 1000 * np.median(seconds, axis=0)
    print(f"CPU ms a day: exact {exact:.1f}, simulated {simulated:.1f}, {simulated / exact:.1f}×")


def accuracy(data):
    found = [errors(models, 100, 1_000_000) for models in crisis_models(data, SHORT)[1]]
    error, noise = np.concatenate(found, axis=-1)
    for m, measure in enumerate(("MES", "ΔCoVaR")):
        size = np.abs(error[m])
        sharp = noise[m] < 0.0025  # Elsewhere the simulation itself cannot resolve 1%.
        print(
            f"{measure}: median error {np.median(size):.2%}; {np.mean(size < 0.01):.1%} of "
            f"{size.size} within 1%; largest {size[sharp].max():.2%} among the {sharp.sum()} with "
            f"a standard error under 0.25%; {np.sum(size > 0.01 + 2 * noise[m])} beyond 1% by more "
            "than two standard errors"
        )
    return error, noise


def main():
    if data := os.environ.get("SRM_TEST_DATA"):
        speed(data)
        accuracy(data)
    else:
        print("SRM_TEST_DATA is not set")


if __name__ == "__main__":
    main()
