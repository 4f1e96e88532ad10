"""The study `intervals`, as results."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from srm_core.comparison.ranks import Ranking
from srm_core.estimation.parameters import EstimationOptions
from srm_core.estimation.variants import Dependence, Distribution, Grid, WindowType
from srm_core.intervals.bootstrap import BootstrapOptions, WindowEstimator, resample
from srm_core.intervals.summary import Intervals, summarise
from srm_core.labelled import Coded, Labelled, Nullable, Results
from srm_core.main_job import MEASURES, variant_axis
from srm_core.market.universe import Universe
from srm_core.numerics.arrays import Floats, Ints
from srm_core.options import option
from srm_core.simulation import SimulationOptions


@dataclass(frozen=True, kw_only=True)
class IntervalOptions(BootstrapOptions):
    dependences: tuple[Dependence, ...] = option((Dependence.INDEPENDENT,))
    """The dependence models that get intervals: "independent" and "multivariate". Each is combined
    with each of `distributions` and `periods`."""
    distributions: tuple[Distribution, ...] = option(tuple(Distribution))
    """The distributions that get intervals: "normal" and "student_t"."""
    periods: tuple[int, ...] = option((250,), ge=5, le=100_000)
    """The lengths of the rolling windows that get intervals, in trading days."""
    level: float = option(0.95, gt=0, lt=1)
    """The intervals' nominal coverage."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.replicates + 1) * (1 - self.level) < 2 - 1e-9:
            raise ValueError(
                f"replicates = {self.replicates} leaves none outside an interval at level = "
                f"{self.level}. Raise replicates or lower level"
            )
        if 2 * self.block > min(self.periods):
            raise ValueError(
                f"block = {self.block} is more than half of a period of {min(self.periods)} days, "
                "so the resamples would hardly differ. Lower block"
            )


def interval_results(
    universe: Universe,
    rows: Ints,
    options: IntervalOptions,
    estimation: EstimationOptions,
    simulation: SimulationOptions,
    rank: Ranking,
) -> Results:
    returns, longest = np.column_stack(universe.returns(simulation.returns)), max(options.periods)
    cases = [MEASURES, {"confidence": simulation.confidences}, {"institution": universe.names}]
    parts = []
    for row, period in product(rows.tolist(), options.periods):
        grid = Grid(options.dependences, options.distributions, (WindowType.ROLLING,), (period,))
        model = WindowEstimator(grid, estimation, simulation, universe.is_external)
        day = universe.calendar[row]
        window = returns[max(row + 1 - longest, 0) : row + 1]
        observed, replicates = resample(day.item(), window, universe.weight[row], model, options)
        values = _columns(observed, replicates, options.level, rank, universe.names)
        parts.append(Labelled([variant_axis(grid), *cases], values).at(date=day))
    return {"intervals": parts}


def _columns(
    observed: Floats, replicates: Floats, level: float, rank: Ranking, names: list[str]
) -> dict[str, object]:
    """From (measures, variants, confidences, institutions), to arrays with the variants first."""
    observed, replicates = observed.swapaxes(0, 1), replicates.swapaxes(1, 2)
    by_case = [
        summarise(observed[case], replicates[:, *case], level, rank)
        for case in np.ndindex(observed.shape[:-1])
    ]
    found = Intervals(*(np.reshape(field, observed.shape) for field in zip(*by_case, strict=True)))
    return {
        "estimate": observed,
        "lower": found.lower,
        "upper": found.upper,
        "standard_error": found.standard_error,
        "level": level,
        "usable": found.usable,
        "rank": Nullable(found.rank),
        "highest_rank": Nullable(found.highest_rank),
        "lowest_rank": Nullable(found.lowest_rank),
        "next_below": Coded(found.next_below + 1, [None, *names]),
        "gap_lower": found.gap_lower,
        "gap_upper": found.gap_upper,
        "separated": Nullable(np.heaviside(found.gap_lower, 0), bool),
    }
