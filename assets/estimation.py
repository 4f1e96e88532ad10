"""Parameters, and the estimates simulated from them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from assets import axes
from assets.engine.days import Days
from assets.engine.step import Result, Rows, daily_asset
from assets.engine.work import Work
from assets.market import market_index, own_index, prices
from assets.reasons import with_reasons
from assets.returns import history
from srm_core.estimation.history import Stretch
from srm_core.estimation.parameters import (
    DayModels,
    EstimationOptions,
    ParameterPanel,
    daily_models,
    estimate_parameters,
)
from srm_core.numerics.arrays import Bools, Floats
from srm_core.pipeline import simulate_stretch
from srm_core.simulation import Estimates, SimulationOptions
from srm_core.status import Status
from warehouse.frames import Axis, Cube, to_frame
from warehouse.tables.estimation import (
    CORRELATION_REPAIRS,
    ESTIMATES,
    EXCLUSIONS,
    MARKET_PARAMETERS,
    MARKET_VAR,
    PARAMETERS,
)


@dataclass(frozen=True)
class Chunk:
    """Some days with their return history and index weights, ready to be sent to a worker."""

    dates: pl.Series
    institutions: pl.Series
    stretch: Stretch
    weight: Floats

    def models(self, panel: ParameterPanel) -> Iterator[DayModels]:
        """Each day's parameters, as the simulation takes them."""
        return daily_models(self.stretch, panel, self.weight, self.institutions.to_list())

    def estimates_rows(self, estimates: Estimates, confidences: tuple[float, ...]) -> Cube:
        """Rows of an estimates table, from (variants, confidences, days, institutions)."""
        levels = pl.Series("confidence", confidences)
        return Cube(
            [self.dates, axes.variants(self.stretch.grid), levels, self.institutions],
            {name: values.transpose(2, 0, 1, 3) for name, values in estimates._asdict().items()},
        )


def load_chunk(days: Days, work: Work) -> Chunk:
    """For an asset that has `market_index` and `prices` in its `history`."""
    stretch = history(work).stretch(days.rows)
    return Chunk(days.dates, work.institutions, stretch, own_index(work).weight[days.rows])


def load_parameters(days: Days, work: Work) -> ParameterPanel:
    """For an asset that has `parameters` in its `deps`."""
    fields = ParameterPanel._fields
    shape: list[Axis] = [days.dates, axes.windows(work.settings.grid.build())]
    own = work.arrays(PARAMETERS, days, [*shape, work.institutions], fields)
    market = np.ones((*own.shape[:-1], 1))
    market[:3, ..., 0] = work.arrays(MARKET_PARAMETERS, days, shape, fields[:3])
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
    options = work.settings.estimation.build()
    return partial(_estimate, load_chunk(days, work), work.once(_quoted_yet)[days.rows], options)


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
    return partial(_simulate, load_chunk(days, work), load_parameters(days, work), options)


def _quoted_yet(work: Work) -> Bools:
    return np.logical_or.accumulate(work.market.price > 0, axis=0)


def _estimate(chunk: Chunk, quoted_yet: Bools, options: EstimationOptions) -> Rows:
    panel, status = estimate_parameters(chunk.stretch, chunk.weight, options)
    values, grid = panel._asdict(), chunk.stretch.grid
    shape: list[Axis] = [chunk.dates, axes.windows(grid)]
    exclusions = to_frame(
        [chunk.dates, axes.periods(grid), chunk.institutions],
        {"reason": status},
        keep=(status != Status.OK) & quoted_yet[:, None],
    )
    return {
        PARAMETERS: Cube([*shape, chunk.institutions], {k: v[..., :-1] for k, v in values.items()}),
        MARKET_PARAMETERS: to_frame(
            shape, {c.name: values[c.name][..., -1] for c in MARKET_PARAMETERS.values}
        ),
        EXCLUSIONS: with_reasons(exclusions, "reason"),
    }


def _simulate(chunk: Chunk, panel: ParameterPanel, options: SimulationOptions) -> Rows:
    dates, names = chunk.dates.to_list(), chunk.institutions.to_list()
    stretch, levels = chunk.stretch, pl.Series("confidence", options.confidences)
    results, repairs, var = simulate_stretch(stretch, panel, chunk.weight, dates, names, options)
    return {
        ESTIMATES: chunk.estimates_rows(results, options.confidences),
        MARKET_VAR: to_frame([chunk.dates, axes.variants(stretch.grid), levels], {"var": var}),
        CORRELATION_REPAIRS: to_frame(
            [chunk.dates, axes.windows(stretch.grid)],
            {"smallest_eigenvalue": repairs[0], "largest_change": repairs[1]},
        ),
    }
