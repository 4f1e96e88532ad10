"""Each scenario's estimates beside its baseline's, and ranks by size, MES and ΔCoVaR."""

import time
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from srm_core.comparison.buckets import meaningful_buckets
from srm_core.comparison.ranks import Ranking, rank_from_top, severity
from srm_core.comparison.score import ScoreWeights, combined_score
from srm_core.estimation.history import History
from srm_core.estimation.parameters import estimate_parameters
from srm_core.exact import exact_day
from srm_core.labelled import Labelled, Nullable, Reader, Results, gathered, reasons
from srm_core.main_job import MEASURES, Chunk, return_history
from srm_core.market.universe import Universe
from srm_core.numerics.arrays import Bools, Floats, Ints
from srm_core.sensitivity.scenarios import Comparison, Quotes, Side
from srm_core.simulation import Simulator
from srm_core.status import Status


@dataclass(frozen=True)
class Scenarios:
    """Comparisons on one market. A side's history is passed over once, for all chunks of days."""

    comparisons: list[Comparison]
    quotes: Quotes
    external: Floats
    """The external index's levels. NaN where it has none."""
    _seen: dict[object, tuple[Universe, History]] = field(default_factory=dict)

    def on(self, rows: Ints) -> "DueScenarios":
        dates, due, chunks = self.quotes.calendar[rows], [], {}
        has_external = np.logical_or.accumulate(~np.isnan(self.external))[rows]
        for comparison in self.comparisons:
            first, last = map(np.datetime64, comparison.span)
            wanted = (dates >= first) & (dates <= last) & (has_external | (not comparison.external))
            if wanted.any():
                due.append((comparison, wanted))
                for side in (comparison.baseline, comparison.changed):
                    universe, history = self._market_of(side)
                    chunks[side] = Chunk.of(universe, rows, history)
        return DueScenarios(due, chunks)

    def _market_of(self, side: Side) -> tuple[Universe, History]:
        grid, kind, (calendar, names, _) = side.model.grid(), side.simulation.returns, self.quotes
        key = side.alteration, side.index, kind, grid
        if key not in self._seen:
            market = self.quotes.altered(*side.alteration)
            external = self.external if side.index.source == "external" else None
            universe = Universe.of(
                calendar, names, market.price, market.index(side.index), external
            )
            self._seen[key] = universe, return_history(universe, grid, kind)
        return self._seen[key]


class DueScenarios(NamedTuple):
    comparisons: list[tuple[Comparison, Bools]]
    """With the days of the chunk that lie in their span."""
    chunks: dict[Side, Chunk]

    def results(self) -> Results:
        """A side that scenarios share is computed once."""
        sides = {side: _estimate(side, chunk) for side, chunk in self.chunks.items()}
        found: list[Results] = []
        for comparison, wanted in self.comparisons:
            baseline, changed = sides[comparison.baseline], sides[comparison.changed]
            days, institutions = self.chunks[comparison.changed].axes
            levels = {"confidence": comparison.changed.simulation.confidences}
            either = (baseline.status == Status.OK) | (changed.status == Status.OK)
            status = np.maximum(baseline.status, changed.status)[:, None, None]
            estimates = Labelled(
                [days, MEASURES, levels, institutions],
                {
                    "baseline": baseline.values,
                    "value": changed.values,
                    "reason": reasons(status, None),
                },
                keep=(either & wanted[:, None])[:, None, None],
            ).at(scenario=comparison.scenario)
            seconds = {"cpu_seconds": np.where(wanted, changed.seconds, np.nan)}
            timings = Labelled([days], seconds).at(scenario=comparison.scenario)
            if comparison.looks_ahead:
                found.append({"hindsight_estimates": estimates})
            else:
                found.append({"scenario_estimates": estimates, "scenario_timings": timings})
        return gathered(found)


class _SideEstimates(NamedTuple):
    values: Floats
    """(days, measures, confidences, institutions)"""
    status: Ints
    """(days, institutions)"""
    seconds: Floats


def _estimate(side: Side, chunk: Chunk) -> _SideEstimates:
    grid, names = chunk.stretch.grid, chunk.names
    panel, status = estimate_parameters(chunk.stretch, chunk.weight, side.estimation)
    simulator = Simulator(side.simulation) if side.model.method == "simulation" else None
    results, seconds = [], []
    for day, (models, _) in chunk.models(panel):
        start = time.thread_time()
        if simulator:
            results.append(simulator.estimate(day, names, models, grid))
        else:
            results.append(exact_day(names, models, grid, side.simulation))
        seconds.append(time.thread_time() - start if models else np.nan)
    return _SideEstimates(np.array(results)[:, :, 0], status[:, 0], np.array(seconds))


def ranking_results(
    read: Reader,
    universe: Universe,
    rows: Ints,
    levels: tuple[float, ...],
    weights: ScoreWeights,
    count: int,
    rank: Ranking,
) -> Results:
    """Ranks by the variants' mean in `model_risk`, and the combined score with its buckets."""
    days, institutions = universe.axes(rows)
    cases = [days, {"confidence": levels}, institutions]
    [measures] = read("model_risk", [MEASURES, *cases], ["average"])
    # Index weights are shares of market cap, and still exist in an equally weighted index.
    weight = universe.weight[rows, None]
    size = np.broadcast_to(np.where(weight > 0, weight, np.nan), measures.shape[1:])
    indicators = np.array([size, *severity(measures, rank)])
    score = combined_score(indicators, (weights.size, weights.mes, weights.delta_covar))
    [bucket], judged = meaningful_buckets(score[None], count, Ranking.MAGNITUDE)
    values = {
        "size_rank": Nullable(rank_from_top(universe.market_cap[rows, None])),
        "mes_rank": Nullable(rank_from_top(measures[0], rank)),
        "delta_covar_rank": Nullable(rank_from_top(measures[1], rank)),
        "score": score,
        "score_rank": Nullable(rank_from_top(score)),
        "model_bucket": Nullable(bucket),
        "unranked": reasons(judged.status[..., None], ok=None),
    }
    return {"rankings": Labelled(cases, values, universe.listed[rows, None])}
