"""A day's windows, and the way from any fit on them to rows with reasons."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import polars as pl

from assets.engine.days import Days, every_day, month_ends
from assets.engine.step import Result
from assets.engine.work import Work
from assets.grids import Frames, stacked, variants
from assets.market import own_index
from assets.project import Project
from assets.reasons import with_reasons
from assets.returns import modelled_returns
from assets.studies.networks.settings import NetworksSettings
from srm_core.networks.sample import Sample, window_sample
from srm_core.numerics.arrays import Bools, Floats
from srm_core.numerics.seeds import generator
from srm_core.status import Status, explained, first_reason
from warehouse.frames import Axis, to_frame
from warehouse.schema import Table

Fit = Callable[[Floats, int, np.random.Generator], Mapping[str, Any]]
"""From returns and lags to figures by name, with an axis for each further choice first."""


@dataclass(frozen=True)
class Day:
    date: pl.Series
    institutions: pl.Series
    """Those that have had a quote."""
    samples: list[Sample]
    settings: NetworksSettings
    seed: int

    def figures(self, fit: Fit, grid: list[pl.Series], **axes: int) -> dict[str, Floats]:
        """The named figures, as (variants, and so many axes of institutions); NaN if absent."""
        lags = next((choice.to_list() for choice in grid if choice.name == "lags"), [0])
        fits, n = list(product(self.samples, lags)), len(self.institutions)
        each = len(variants(grid)) // len(fits)
        found = {name: np.full((len(fits) * each, *[n] * k), np.nan) for name, k in axes.items()}
        for place, (sample, lag) in enumerate(fits):
            if sample.whole == Status.OK and len(sample.returns) > 2 * (lag + 1):
                random = generator(self.seed, "networks", str(self.date[0]), lag)
                given, rows = fit(sample.returns, lag, random), np.arange(each) + each * place
                for name in axes.keys() & given.keys():
                    cells = np.ix_(rows, *[sample.members] * axes[name])
                    found[name][cells] = np.reshape(given[name], [c.size for c in cells])
        return found

    def rows(self, table: Table, grid: list[pl.Series], found: dict[str, Floats]) -> pl.DataFrame:
        """The table's columns among `found`, by variant, and by institution if it has them."""
        values: dict[str, Any] = {name: found[name] for name in table.names if name in found}
        axes: list[Axis] = [self.date, variants(grid)]
        first = next(iter(values.values()))
        samples = [sample for sample in self.samples for _ in range(len(first) // len(grid[0]))]
        status = np.array([sample.whole for sample in samples])
        if first.ndim == 1:
            values["institutions"] = np.array([len(sample.members) for sample in samples])
        else:
            axes.append(self.institutions)
            status = first_reason(np.array([s.status for s in samples]), status[:, None])
        values["status"] = explained(first, status, Status.TOO_FEW_DAYS)
        return with_reasons(to_frame(axes, values, keep=np.array(True)))

    def pairs(self, values: dict[str, Any], keep: Bools) -> pl.DataFrame:
        """Rows from arrays of (targets, sources)."""
        ends = [self.institutions.alias(name) for name in ("target", "source")]
        return to_frame([self.date, *ends], values, keep)


def chosen_days(project: Project) -> Bools:
    return (every_day if project.settings.of(NetworksSettings).days == "all" else month_ends)(
        project
    )


def day_by_day(compute: Callable[[Day], Frames], days: Days, work: Work) -> Result:
    """The rows that `compute` gives for each of the days."""
    own, returns = work.settings.of(NetworksSettings), modelled_returns(work)[0]
    coverage, seed = work.settings.estimation.min_coverage, work.settings.simulation.seed
    loaded = []
    for place, row in enumerate(days.rows):
        quoted = np.flatnonzero((work.market.price[: row + 1] > 0).any(axis=0))
        history = returns[max(row - max(own.windows), 0) : row + 1, quoted]
        listed = ~np.isnan(own_index(work).weight[row, quoted])
        samples = [window_sample(history, period, listed, coverage) for period in own.windows]
        names = work.institutions[quoted]
        loaded.append(Day(days.dates[place : place + 1], names, samples, own, seed))
    return partial(_all, compute, loaded)


def _all(compute: Callable[[Day], Frames], days: Sequence[Day]) -> Frames:
    return stacked(map(compute, days))
