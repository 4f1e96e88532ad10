"""The study `intervals`: bootstrap intervals for the estimates and their ranks, on month ends."""

from functools import partial

import numpy as np
import polars as pl

from assets import axes
from assets.engine.days import Days, month_ends
from assets.engine.step import Result, Rows, daily_asset
from assets.engine.work import Work
from assets.market import market_index, own_index, prices
from assets.returns import modelled_returns
from assets.studies.intervals.settings import IntervalsSettings
from srm_core.comparison.ranks import Ranking
from srm_core.estimation.parameters import EstimationOptions
from srm_core.intervals import Intervals, summarise
from srm_core.intervals.bootstrap import WindowEstimator, resample
from srm_core.numerics.arrays import Floats
from srm_core.simulation import SimulationOptions
from warehouse.frames import to_frame
from warehouse.studies.intervals.tables import INTERVALS

_SIMULATION = ("confidences", "epsilon", "unit_variance", "drift", "seed")


@daily_asset(
    INTERVALS,
    history=[prices, market_index],
    settings=[
        "intervals",
        "estimation",
        "buckets.rank",
        *(f"simulation.{key}" for key in _SIMULATION),
    ],
    version=3,
    days=month_ends,
    chunk=4,
)
def intervals(days: Days, work: Work) -> Result:
    settings, returns = work.settings, work.once(_returns)
    longest = max(settings.of(IntervalsSettings).periods)
    return partial(
        _rows,
        days.dates,
        work.institutions,
        [returns[max(row + 1 - longest, 0) : row + 1] for row in days.rows],
        own_index(work).weight[days.rows],
        settings.of(IntervalsSettings),
        settings.buckets.rank,
        settings.estimation.build(),
        settings.simulation.build(settings.estimation.returns),
        settings.index.source == "external",
    )


def _returns(work: Work) -> Floats:
    return np.column_stack(modelled_returns(work))


def _rows(
    dates: pl.Series,
    names: pl.Series,
    windows: list[Floats],
    weights: Floats,
    settings: IntervalsSettings,
    rank: Ranking,
    estimation: EstimationOptions,
    simulation: SimulationOptions,
    external: bool,
) -> Rows:
    frames, levels = [], pl.Series("confidence", simulation.confidences)
    for day, window, weight in zip(dates, windows, weights, strict=True):
        for grid in settings.grids():
            model = WindowEstimator(grid, estimation, simulation, external)
            observed, replicates = resample(day, window, weight, model, settings.build())
            found = [
                summarise(observed[case], replicates[:, *case], settings.level, rank)
                for case in np.ndindex(observed.shape[:-1])
            ]
            fields = np.swapaxes(found, 0, 1).reshape(-1, *observed.shape)
            values = {"estimate": observed} | dict(zip(Intervals._fields, fields, strict=True))
            frame = to_frame([axes.MEASURES, axes.variants(grid), levels, names], values)
            frames.append(frame.with_columns(date=day))
    rows = pl.concat(frames).fill_nan(None)
    below = rows["next_below"].cast(pl.Int64).replace(-1, None)
    return rows.with_columns(
        pl.col("usable", "rank", "highest_rank", "lowest_rank").cast(pl.Int32),
        next_below=names.gather(below),
        separated=pl.col("gap_lower") > 0,
        level=settings.level,
    )
