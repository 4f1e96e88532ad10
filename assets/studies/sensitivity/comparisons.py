"""Each scenario's estimates beside its baseline's."""

import time
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from assets import axes
from assets.engine.days import Days, every_day, month_ends
from assets.engine.step import Result, Rows, daily_asset
from assets.engine.work import Work
from assets.market import external_index, market_index
from assets.project import Market, Project
from assets.reasons import unless_ok
from assets.studies.sensitivity.market import altered_market
from assets.studies.sensitivity.settings import SensitivitySettings
from assets.studies.sensitivity.setups import (
    SETTINGS,
    Comparison,
    Setup,
    comparisons,
    refuse_bad_scenarios,
)
from srm_core.estimation.history import History
from srm_core.estimation.parameters import estimate_parameters
from srm_core.exact import exact_day
from srm_core.main_job import Chunk
from srm_core.market.returns import ReturnKind, price_returns
from srm_core.numerics.arrays import Bools, Floats, Ints
from srm_core.simulation import Simulator
from srm_core.status import Status
from warehouse.errors import UserError
from warehouse.frames import to_frame
from warehouse.studies.sensitivity.tables import (
    HINDSIGHT_ESTIMATES,
    SCENARIO_ESTIMATES,
    SCENARIO_TIMINGS,
)

_SETTINGS = [*SETTINGS, "sensitivity.days"]


class _Side(NamedTuple):
    estimates: Floats
    """(days, measures, confidences, institutions)"""
    status: Ints
    """(days, institutions)"""
    seconds: Floats


@dataclass(frozen=True)
class _Task:
    comparison: Comparison
    wanted: Bools
    """Which of the chunk's days lie in its range."""


def _sampled_days(project: Project) -> Bools:
    return (
        every_day(project)
        if project.settings.of(SensitivitySettings).days == "all"
        else month_ends(project)
    )


@daily_asset(
    SCENARIO_ESTIMATES,
    also=[SCENARIO_TIMINGS],
    days=_sampled_days,
    chunk=24,
    history=[market_index],
    settings=_SETTINGS,
    version=3,
    skip_reason=refuse_bad_scenarios,
)
def scenario_estimates(days: Days, work: Work) -> Result:
    return partial(_causal_rows, *_load(days, work, looks_ahead=False))


def _hindsight_markets(project: Project) -> list[Market]:
    """All that the scenarios take from later data: who survives, and the quotes that end gaps."""
    try:
        found = comparisons(project.settings) if len(project.calendar) else []
    except UserError:  # That refuses a run of this study, but must not stop the others.
        return []
    sides = (
        side for _, c in found if isinstance(c, Comparison) for side in (c.baseline, c.changed)
    )
    changes = dict.fromkeys(side.alteration for side in sides if side.prices.looks_ahead)
    return [altered_market(project, *change) for change in changes]


# A table apart, so that later data outdates only the few scenarios that look ahead.
@daily_asset(
    HINDSIGHT_ESTIMATES,
    days=_sampled_days,
    hindsight=_hindsight_markets,
    history=[market_index],
    settings=_SETTINGS,
    version=2,
    skip_reason=refuse_bad_scenarios,
)
def hindsight_estimates(days: Days, work: Work) -> Result:
    return partial(_hindsight_rows, *_load(days, work, looks_ahead=True))


def _load(days: Days, work: Work, looks_ahead: bool) -> tuple[list[_Task], dict[Setup, Chunk]]:
    """The comparisons that are due on these days, and the data for each side that they need."""
    tasks, chunks, histories = [], {}, work.once(_histories)
    has_external = np.logical_or.accumulate(~np.isnan(external_index(work)))[days.rows]
    for scenario, comparison in comparisons(work.settings):
        if isinstance(comparison, str) or comparison.looks_ahead != looks_ahead:
            continue
        wanted = days.dates.is_between(*scenario.span).to_numpy()
        wanted = wanted & has_external if comparison.external else wanted
        if not wanted.any():
            continue
        tasks.append(_Task(comparison, wanted))
        for setup in (comparison.baseline, comparison.changed):
            grid, kind = setup.model.build(), setup.estimation.returns
            key = (setup.prices, setup.index, setup.simulation.seed, kind, grid)
            if key not in histories:
                histories[key] = _history(work, setup)
            history, weight = histories[key]
            stretch = history.stretch(days.rows)
            chunks[setup] = Chunk(
                days.dates.to_numpy(),
                work.institutions.to_list(),
                stretch,
                weight[days.rows],
                weight > 0,
            )
    return tasks, chunks


def _histories(work: Work) -> dict[object, tuple[History, Floats]]:
    return {}


def _history(work: Work, setup: Setup) -> tuple[History, Floats]:
    """The return history and the index weights under a setup."""
    market = altered_market(work, *setup.alteration)
    index, own = market.index(setup.index), price_returns(market.price)
    external = setup.index.source == "external"
    system = price_returns(external_index(work)) if external else index.log_return
    if setup.estimation.returns == ReturnKind.SIMPLE:
        own, system = np.expm1(own), np.expm1(system)
    return History(own, system, setup.model.build(), external), index.weight


def _estimate(setup: Setup, chunk: Chunk) -> _Side:
    options = setup.simulation.build(setup.estimation.returns)
    grid, names = chunk.stretch.grid, chunk.names
    panel, status = estimate_parameters(chunk.stretch, chunk.weight, setup.estimation.build())
    simulator = Simulator(options) if setup.model.method == "simulation" else None
    results, seconds = [], []
    for day, (models, _) in chunk.models(panel):
        start = time.thread_time()
        if simulator:
            results.append(simulator.estimate(day, names, models, grid))
        else:
            results.append(exact_day(names, models, grid, options))
        seconds.append(time.thread_time() - start if models else np.nan)
    return _Side(np.array(results)[:, :, 0], status[:, 0], np.array(seconds))


def _compare(tasks: list[_Task], chunks: dict[Setup, Chunk]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The estimates and the timings. A side that scenarios share is computed once."""
    if not tasks:
        return pl.DataFrame(), pl.DataFrame()
    sides = {setup: _estimate(setup, chunk) for setup, chunk in chunks.items()}
    estimates, timings = [], []
    for task in tasks:
        setup, name = task.comparison.changed, pl.lit(task.comparison.scenario.name)
        baseline, changed, chunk = sides[task.comparison.baseline], sides[setup], chunks[setup]
        levels = pl.Series("confidence", setup.simulation.confidences)
        either = (baseline.status == Status.OK) | (changed.status == Status.OK)
        reason = np.maximum(baseline.status, changed.status)[:, None, None]
        frame = to_frame(
            [chunk.axes[0], axes.MEASURES, levels, chunk.axes[1]],
            {"baseline": baseline.estimates, "value": changed.estimates, "reason": reason},
            keep=(either & task.wanted[:, None])[:, None, None],
        )
        estimates.append(unless_ok(frame, "reason").with_columns(scenario=name))
        seconds = {"cpu_seconds": np.where(task.wanted, changed.seconds, np.nan)}
        timings.append(to_frame(chunk.axes[:1], seconds).with_columns(scenario=name))
    return pl.concat(estimates), pl.concat(timings)


def _causal_rows(tasks: list[_Task], chunks: dict[Setup, Chunk]) -> Rows:
    return dict(zip((SCENARIO_ESTIMATES, SCENARIO_TIMINGS), _compare(tasks, chunks), strict=True))


def _hindsight_rows(tasks: list[_Task], chunks: dict[Setup, Chunk]) -> Rows:
    return _compare(tasks, chunks)[0]
