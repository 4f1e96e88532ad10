"""The main job and the recommended figures on some days, as arrays."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from srm_core.comparison.model_risk import average
from srm_core.comparison.ranks import Ranking
from srm_core.comparison.results import model_names
from srm_core.estimation.parameters import EstimationOptions, ParameterPanel, estimate_parameters
from srm_core.estimation.variants import Grid
from srm_core.labelled import Array, Results, gathered, parts_of
from srm_core.main_job import (
    Chunk,
    Rivals,
    choices,
    estimate_results,
    parameter_results,
    return_history,
)
from srm_core.market.returns import ReturnKind
from srm_core.market.universe import Universe
from srm_core.models.built_in import built_in_classes
from srm_core.models.calling import CallStatus, DayResult, MarketHistory, Question, ask, gather
from srm_core.models.protocol import Forecasts, Model
from srm_core.notebook.frames import Library
from srm_core.notebook.reading import warn
from srm_core.notebook.running import Runner, by_month, in_chunks
from srm_core.notebook.universe import GivenUniverse
from srm_core.numerics.arrays import Ints
from srm_core.simulation import Estimates, SimulationOptions
from srm_core.validation.compared import ComparedModels, compare
from srm_core.validation.recommended import ModelOptions, recommend
from srm_core.validation.referee import Referee

T = TypeVar("T")

MEASURES = Estimates._fields


class Variants(NamedTuple):
    """What the main job finds."""

    results: Results
    """The tables of the assets `parameters` and `estimates`."""
    rivals: list[Rivals]
    """The estimates of each chunk of days."""


class Recommendation(NamedTuple):
    figures: dict[str, Array]
    """As from `recommend`: (confidences, days, institutions)."""
    referee: Referee


@dataclass(frozen=True)
class Job:
    """The data and the choices of one call of `analyse`."""

    universe: GivenUniverse
    grid: Grid
    estimation: EstimationOptions
    simulation: SimulationOptions
    buckets: int
    rank: Ranking
    runner: Runner
    library: Library

    @property
    def is_log(self) -> bool:
        """Whether its figures are log returns."""
        return self.simulation.returns == ReturnKind.LOG

    def with_parameters(
        self, title: str, rows: Ints, compute: Callable[[Chunk, ParameterPanel, Ints], T]
    ) -> list[T]:
        """What `compute` makes of each chunk of `rows`, with its parameters and their status."""
        history = return_history(self.universe, self.grid, self.simulation.returns)

        def estimated(chunk: Chunk) -> T:
            panel, status = estimate_parameters(chunk.stretch, chunk.weight, self.estimation)
            return compute(chunk, panel, status)

        def task(part: Ints) -> Callable[[], T]:
            return partial(estimated, Chunk.of(self.universe, part, history))

        # A chunk cannot be stopped, so it is kept to a fraction of a second.
        draws = len(self.universe.names) * self.simulation.draws
        return self.runner.run(title, in_chunks(rows, int(np.clip(8e6 / draws, 1, 32))), task)

    def monthly(
        self,
        title: str,
        rows: Ints,
        compute: Callable[[Universe, Ints], Results],
        looks_ahead: bool = False,
    ) -> Results:
        """A study's results, a month at a time, so that no monthly fit is made twice."""
        chunks = [rows] if looks_ahead else by_month(rows, self.universe.calendar)

        def task(part: Ints) -> Callable[[], Results]:
            return partial(compute, *self.universe.up_to(part, hindsight=looks_ahead))

        return gathered(self.runner.run(title, chunks, task))

    def variants(self, rows: Ints) -> Variants:
        def simulate(chunk: Chunk, panel: ParameterPanel, status: Ints) -> Results:
            found = estimate_results(chunk, panel, self.simulation)
            return {**parameter_results(chunk, panel, status), **found}

        results = gathered(self.with_parameters("Variants", rows, simulate))
        rivals = [Rivals.of(part, self.grid) for part in parts_of(results["estimates"])]
        return Variants(results, rivals)

    def recommendation(self, rows: Ints) -> Recommendation:
        universe, levels = self.universe, self.simulation.confidences
        returns, market = universe.returns(self.simulation.returns)

        def task(chunk: Ints) -> Callable[[], tuple[dict[str, Array], Referee]]:
            known = slice(chunk[-1] + 1)
            history = returns[known], market[known], universe.calendar[known]
            return partial(recommend, *history, chunk, levels, ModelOptions())

        parts = self.runner.run("Recommended", by_month(rows, universe.calendar), task)
        figures = {
            name: np.concatenate([p[name] for p, _ in parts], axis=1) for name in parts[0][0]
        }
        for values in figures.values():
            if values.dtype.kind == "f":
                values[:, ~universe.listed[rows]] = np.nan
        return Recommendation(figures, Referee(*np.concatenate([r for _, r in parts], axis=-1)))

    def compared_models(
        self, rows: Ints, variants: Variants, found: Recommendation, *own: Forecasts
    ) -> ComparedModels:
        """Every model's forecasts, from results on these rows."""
        by_day = Rivals.joined(variants.rivals).values
        values = np.moveaxis(by_day, 1, 3)  # (variants, measures, confidences, days, institutions)
        market_var = np.concatenate([v["var"] for v in parts_of(variants.results["market_var"])])
        each_variant = [
            Forecasts(name, dict(zip(MEASURES, figures, strict=True)), var)
            for name, figures, var in zip(
                model_names(choices(self.grid)), values, np.moveaxis(market_var, 0, 2), strict=True
            )
        ]
        mean = dict(zip(MEASURES, average(values), strict=True))
        built_in = [self.run_class(*named, rows, "pandas") for named in built_in_classes().items()]
        return compare(found.figures, found.referee.var, mean, each_variant, [*built_in, *own])

    def run_class(
        self, name: str, create: Callable[[], Model], rows: Ints, frames: str
    ) -> Forecasts:
        """The forecasts of a model that is a class, with a warning if it fails on any day."""
        simulation, universe = self.simulation, self.universe
        history, rows_with_past = MarketHistory.of(universe, simulation.returns), rows[rows > 0]

        def task(day: Ints) -> Callable[[], DayResult]:
            known = history.until(int(day[0]))
            # Asked here and not on a thread, since a user's code need not be safe on threads.
            result = ask(create, Question(known, simulation.confidences, frames, simulation.seed))
            return lambda: result

        results = [DayResult(CallStatus.NO_FIGURE)] * (len(rows) - len(rows_with_past))
        if len(rows_with_past):
            results += self.runner.run(name, in_chunks(rows_with_past, 1), task)
        if failed := [day for day, result in enumerate(results) if result.has_failed]:
            last = results[failed[-1]]
            files = [line for line in last.stack if "site-packages" not in line.file]
            warn(
                f"The model {name!r} has no figure on {len(failed):,} of {len(rows):,} days. On "
                f"{universe.calendar[rows[failed[-1]]]}: {last.reason}"
                + (f" See {files[0].quoted()}" if files else "")
            )
        return gather(name, results, universe, rows, len(simulation.confidences))
