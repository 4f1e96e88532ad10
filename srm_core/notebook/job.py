"""The main job and the recommended figures on some days, as arrays."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from srm_core.comparison.model_risk import average
from srm_core.comparison.ranks import Ranking
from srm_core.estimation.history import History, Stretch
from srm_core.estimation.parameters import EstimationOptions, estimate_parameters
from srm_core.estimation.variants import Grid
from srm_core.notebook.frames import Array, Axis, Library
from srm_core.notebook.running import Runner, by_month, in_chunks
from srm_core.notebook.universe import Universe
from srm_core.numerics.arrays import Floats, Ints
from srm_core.pipeline import simulate_stretch
from srm_core.simulation import Estimates, SimulationOptions
from srm_core.validation.lineup import Entry, Lineup, line_up
from srm_core.validation.recommended import ModelOptions, recommend
from srm_core.validation.referee import Referee

MEASURES = Estimates._fields


class Variants(NamedTuple):
    """What the main job finds. Each has the days first."""

    estimates: Floats
    """(days, institutions, variants, measures, confidences)."""
    market_var: Floats
    """(days, variants, confidences)."""
    parameters: Floats
    """(days, institutions, windows, the fields of `ParameterPanel`)."""
    status: Ints
    """(days, institutions, periods)."""


class Recommendation(NamedTuple):
    figures: dict[str, Array]
    """As from `recommend`: (confidences, days, institutions)."""
    referee: Referee


@dataclass(frozen=True)
class Job:
    """The data and the choices of one call of `analyse`."""

    universe: Universe
    grid: Grid
    estimation: EstimationOptions
    simulation: SimulationOptions
    buckets: int
    rank: Ranking
    runner: Runner
    library: Library

    def axes(self, rows: Ints) -> list[Axis]:
        """The days and the institutions, with which most tables begin."""
        return [{"date": self.universe.calendar[rows]}, {"institution": self.universe.labels}]

    def variants(self, rows: Ints) -> Variants:
        universe = self.universe
        returns = universe.returns(self.simulation.returns)
        history = History(*returns, self.grid, universe.external is not None)

        def task(chunk: Ints) -> Callable[[], Variants]:
            return partial(self._simulate, history.stretch(chunk), chunk)

        # A chunk cannot be stopped, so it is kept to a fraction of a second.
        size = int(np.clip(8_000_000 / (len(universe.names) * self.simulation.draws), 1, 32))
        parts = self.runner.run("Variants", in_chunks(rows, size), task)
        return Variants(*map(np.concatenate, zip(*parts, strict=True)))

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

    def lineup(self, variants: Variants, found: Recommendation, *guests: Entry) -> Lineup:
        """Every model's forecasts, from results on the same days."""
        values = variants.estimates.transpose(2, 3, 4, 0, 1)
        entries = [
            Entry("/".join(map(str, variant)), dict(zip(MEASURES, own, strict=True)), var)
            for variant, own, var in zip(
                self.grid.variants, values, variants.market_var.transpose(1, 2, 0), strict=True
            )
        ]
        mean = dict(zip(MEASURES, average(values), strict=True))
        return line_up(found.figures, found.referee.var, mean, entries, guests)

    def _simulate(self, stretch: Stretch, rows: Ints) -> Variants:
        universe = self.universe
        weight, dates = universe.index.weight[rows], universe.calendar[rows].tolist()
        panel, status = estimate_parameters(stretch, weight, self.estimation)
        found, _, var = simulate_stretch(
            stretch, panel, weight, dates, universe.names, self.simulation
        )
        return Variants(
            np.array(found).transpose(3, 4, 1, 0, 2),
            var,
            np.array(panel)[..., :-1].transpose(1, 3, 2, 0),
            status.swapaxes(1, 2),
        )
