"""The main job's results on some days: parameters, estimates, model risk and buckets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from srm_core.comparison.buckets import Field, count_votes, meaningful_buckets
from srm_core.comparison.ranks import Ranking
from srm_core.comparison.results import agreement_result, spread_results, vote_results
from srm_core.estimation.history import History, Stretch
from srm_core.estimation.parameters import DayModels, ParameterPanel, daily_models
from srm_core.estimation.variants import Grid, Variant
from srm_core.labelled import Axis, Labelled, Results, combinations, reasons
from srm_core.market.returns import ReturnKind
from srm_core.market.universe import Universe
from srm_core.numerics.arrays import Bools, Dates, Floats, Ints
from srm_core.pipeline import simulate_stretch
from srm_core.simulation import Estimates, SimulationOptions
from srm_core.status import Status

MEASURES: Axis = {"measure": Estimates._fields}
MARKET_PARAMETERS = ParameterPanel._fields[:3]
"""The market has no correlation with itself to store."""


def choices(grid: Grid) -> Axis:
    values = grid.dependences, grid.distributions, grid.window_types, grid.periods
    return dict(zip(Variant._fields, values, strict=True))


def variant_axis(grid: Grid) -> Axis:
    return combinations(choices(grid))


def window_axis(grid: Grid) -> Axis:
    return combinations({"window_type": grid.window_types, "period": grid.periods})


def return_history(universe: Universe, grid: Grid, kind: ReturnKind) -> History:
    return History(*universe.returns(kind), grid, universe.is_external)


@dataclass(frozen=True)
class Chunk:
    """Some days with their windows of returns and index weights, small enough to send a worker."""

    dates: Dates
    names: list[str]
    stretch: Stretch
    weight: Floats
    quoted_yet: Bools

    @classmethod
    def of(cls, universe: Universe, rows: Ints, history: History, threads: int = 1) -> "Chunk":
        panels = universe.weight[rows], universe.quoted_yet[rows]
        return cls(universe.calendar[rows], universe.names, history.stretch(rows, threads), *panels)

    @property
    def axes(self) -> list[Axis]:
        return [{"date": self.dates}, {"institution": self.names}]

    def models(self, panel: ParameterPanel) -> Iterator[tuple[date, DayModels]]:
        """Each day with its parameters, as the simulation takes them."""
        models = daily_models(self.stretch, panel, self.weight, self.names)
        return zip(self.dates.tolist(), models, strict=True)

    def labelled(self, estimates: Estimates, confidences: Sequence[float]) -> Labelled:
        """From estimates of (variants, confidences, days, institutions)."""
        axes = [variant_axis(self.stretch.grid), {"confidence": confidences}, *self.axes]
        return Labelled(axes, estimates._asdict())


def parameter_results(chunk: Chunk, panel: ParameterPanel, status: Ints) -> Results:
    """From what `estimate_parameters` gives."""
    (days, institutions), grid, values = chunk.axes, chunk.stretch.grid, panel._asdict()
    own = {name: values[name][..., :-1] for name in values}
    market = {name: values[name][..., -1] for name in MARKET_PARAMETERS}
    excluded = (status != Status.OK) & chunk.quoted_yet[:, None]
    return {
        "parameters": Labelled([days, window_axis(grid), institutions], own),
        "market_parameters": Labelled([days, window_axis(grid)], market),
        "exclusions": Labelled(
            [days, {"period": grid.periods}, institutions], {"reason": reasons(status)}, excluded
        ),
    }


def estimate_results(
    chunk: Chunk, panel: ParameterPanel, options: SimulationOptions
) -> dict[str, Labelled]:
    days, grid, levels = chunk.axes[0], chunk.stretch.grid, {"confidence": options.confidences}
    estimates, (eigenvalue, change), var = simulate_stretch(
        chunk.stretch, panel, chunk.weight, chunk.dates.tolist(), chunk.names, options
    )
    repairs = {"smallest_eigenvalue": eigenvalue, "largest_change": change}
    return {
        "estimates": chunk.labelled(estimates, options.confidences),
        "market_var": Labelled([days, variant_axis(grid), levels], {"var": var}),
        "correlation_repairs": Labelled([days, window_axis(grid)], repairs),
    }


@dataclass(frozen=True)
class Rivals:
    """The variants' estimates side by side, for the tables whose names begin with `prefix`."""

    values: Floats
    """(variants, days, measures, confidences, institutions)."""
    grid: Grid
    cases: list[Axis]
    """The axes after the variants."""
    prefix: str = ""

    @classmethod
    def of(cls, estimates: Labelled, grid: Grid, prefix: str = "") -> "Rivals":
        """From what `Chunk.labelled` gives."""
        _, levels, days, institutions = estimates.axes
        by_day = [estimates[measure].swapaxes(1, 2) for measure in Estimates._fields]
        return cls(np.stack(by_day, axis=2), grid, [days, MEASURES, levels, institutions], prefix)

    @classmethod
    def joined(cls, parts: list["Rivals"]) -> "Rivals":
        """Of consecutive chunks of days."""
        days = {"date": np.concatenate([part.cases[0]["date"] for part in parts])}
        values = np.concatenate([part.values for part in parts], axis=1)
        return replace(parts[0], values=values, cases=[days, *parts[0].cases[1:]])

    def spreads(self) -> Results:
        return spread_results(self.prefix, self.values, choices(self.grid), self.cases)

    def buckets(self, count: int, rank: Ranking) -> Results:
        chosen, _ = meaningful_buckets(self.values, count, rank)
        return vote_results(self.prefix, chosen, variant_axis(self.grid), self.cases, count)

    def compared(self, count: int, rank: Ranking) -> Results:
        """`spreads`, `buckets` and the agreement on those."""
        chosen, field = meaningful_buckets(self.values, count, rank)
        agreed = ranked_agreement(count_votes(chosen, count), self.cases, field, rank)
        return self.spreads() | self.buckets(count, rank) | {f"{self.prefix}agreement": agreed}


def ranked_agreement(
    votes: Floats | Ints, cases: list[Axis], field: Field, rank: Ranking
) -> Labelled:
    """The table `agreement`, from votes of (*cases, buckets)."""
    return agreement_result(votes, cases[:-1], field).adding(ranked_by=rank.value)
