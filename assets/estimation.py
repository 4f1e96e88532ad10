"""Parameters, and the estimates simulated from them."""

from dataclasses import replace
from functools import partial

import numpy as np

from assets.checkpoint import CheckpointFile
from assets.engine.days import Days
from assets.engine.step import Result, Rows, daily_asset
from assets.engine.work import Work
from assets.market import market_index, prices, universe, universe_of
from assets.project import Project
from srm_core import main_job
from srm_core.estimation.history import History
from srm_core.estimation.parameters import (
    EstimationOptions,
    ParameterPanel,
    estimate_parameters,
)
from srm_core.main_job import Chunk
from warehouse.frames import Axis
from warehouse.tables.estimation import (
    CORRELATION_REPAIRS,
    ESTIMATES,
    EXCLUSIONS,
    MARKET_PARAMETERS,
    MARKET_VAR,
    PARAMETERS,
)

_MANY = 100
"""With fewer institutions, neither threads within a day nor a checkpoint save any time."""


def load_chunk(days: Days, work: Work) -> Chunk:
    """For an asset that has `market_index` and `prices` in its `history`."""
    settings = ["index", "estimation.returns", "grid.window_types", "grid.periods"]
    threads = 1
    if len(work.institutions) >= _MANY:
        threads = days.threads
        work.per_run(_checkpoint_file, settings).advance(int(days.rows[0]), work.threads)
    chunk = Chunk.of(universe(work), days.rows, work.per_run(_history, settings), threads)
    # The shared history knows only the grid's windows, and this asset may declare more of it.
    return replace(chunk, stretch=replace(chunk.stretch, grid=work.settings.grid.build()))


def _history(project: Project) -> History:
    """One for a run's assets, so that a new day's windows pass over the past once."""
    grid, kind = project.settings.grid.build(), project.settings.estimation.returns
    return main_job.return_history(project.once(universe_of), grid, kind)


def _checkpoint_file(project: Project) -> CheckpointFile:
    return CheckpointFile(project.layout.state / "windows.npz", project.once(_history))


def load_parameters(days: Days, work: Work) -> ParameterPanel:
    """For an asset that has `parameters` in its `deps`."""
    axes: list[Axis] = [days.dates, main_job.window_axis(work.settings.grid.build())]
    own = work.arrays(PARAMETERS, days, [*axes, work.institutions], ParameterPanel._fields)
    market = np.ones((*own.shape[:-1], 1))  # The market's correlation with itself stays 1.
    market[:3, ..., 0] = work.arrays(MARKET_PARAMETERS, days, axes, main_job.MARKET_PARAMETERS)
    return ParameterPanel(*np.concatenate([own, market], axis=-1))


@daily_asset(
    PARAMETERS,
    also=[MARKET_PARAMETERS, EXCLUSIONS],
    history=[prices, market_index],
    settings=["grid.window_types", "grid.periods", "estimation"],
    version=2,
    chunk=256,
)
def parameters(days: Days, work: Work) -> Result:
    return partial(_estimate, load_chunk(days, work), work.settings.estimation.build())


def _estimate(chunk: Chunk, options: EstimationOptions) -> Rows:
    panel, status = estimate_parameters(chunk.stretch, chunk.weight, options)
    return main_job.parameter_results(chunk, panel, status)


@daily_asset(
    ESTIMATES,
    also=[CORRELATION_REPAIRS, MARKET_VAR],
    deps=[parameters],
    history=[prices, market_index],
    settings=["grid", "simulation"],
    version=4,
)
def estimates(days: Days, work: Work) -> Result:
    options = work.settings.simulation.build(work.settings.estimation.returns)
    chunk, panel = load_chunk(days, work), load_parameters(days, work)
    return partial(main_job.estimate_results, chunk, panel, options)
