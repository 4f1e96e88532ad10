"""A day's windows, and the way from any fit on them to figures with reasons."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from srm_core.labelled import Axis, Labelled, combinations, length, reasons
from srm_core.market.returns import ReturnKind
from srm_core.market.universe import Universe
from srm_core.networks.sample import NetworkSample, window_sample
from srm_core.numerics.arrays import Bools, Floats, Ints
from srm_core.numerics.seeds import generator
from srm_core.options import option
from srm_core.status import Status, explained, first_reason

Fit = Callable[[Floats, int, np.random.Generator], Mapping[str, Any]]
"""From returns and lags to figures by name, with an axis for each further choice first."""
Figures = dict[str, Floats]


@dataclass(frozen=True, kw_only=True)
class NetworkOptions:
    windows: tuple[int, ...] = option((250, 500), ge=20, le=100_000)
    """Lengths of the rolling window, in trading days."""
    lags: tuple[int, ...] = option((1, 2), ge=1, le=25)
    """Days of the past in the vector autoregression and in the Granger tests."""
    horizons: tuple[int, ...] = option((2, 10), ge=1, le=100)
    """Days ahead of the forecast whose error is decomposed."""
    shrinkage: tuple[float, ...] = option((0.0, 1.0), ge=0)
    """Ridge penalties of the vector autoregression. 0 is least squares; 1 halves an uncorrelated
    series' slope."""
    components: tuple[float, ...] = option((0.1, 0.2, 0.3), gt=0, lt=1)
    """Principal components in the absorption ratio, as a share of the institutions."""
    turbulence_days: int = option(21, ge=1)
    """How many of a window's last days turbulence compares with its earlier days."""
    significance: float = option(0.05, gt=0, lt=1)
    """The level of each Granger test."""
    floor_draws: int = option(19, ge=19, le=999)
    """How many copies of a window, with the institutions made independent, show what chance alone
    gives for spillovers and absorption."""

    def grid(self, *lists: str) -> Axis:
        """The windows and these lists, each under the name of its column."""
        names = {"windows": "period", "horizons": "horizon"}
        return {names.get(key, key): getattr(self, key) for key in ("windows", *lists)}


@dataclass(frozen=True)
class NetworkDay:
    date: np.datetime64
    names: list[str]
    """The institutions that have had a quote."""
    samples: list[NetworkSample]
    """One for each window."""
    options: NetworkOptions
    seed: int

    def figures(
        self,
        fit: Fit,
        grid: Axis,
        system: Sequence[str],
        own: Sequence[str] = (),
        pairs: Sequence[str] = (),
    ) -> tuple[Figures, Figures, Figures]:
        """The fit's figures for the system, for each institution and for each pair.

        They have the variants first, and then none, one or two axes of institutions.
        """
        variants, count = length(combinations(grid)), len(self.names)
        found = [
            {name: np.full((variants, *[count] * depth), np.nan) for name in names}
            for depth, names in enumerate((system, own, pairs))
        ]
        fits = list(product(self.samples, grid.get("lags", [0])))
        for (sample, lag), served in zip(
            fits, np.split(np.arange(variants), len(fits)), strict=True
        ):
            if sample.whole != Status.OK or len(sample.returns) <= 2 * (lag + 1):
                continue
            given = fit(sample.returns, lag, generator(self.seed, "networks", str(self.date), lag))
            for depth, figures in enumerate(found):
                cells = np.ix_(served, *[sample.members] * depth)
                for name in figures.keys() & given.keys():
                    figures[name][cells] = np.reshape(given[name], [cell.size for cell in cells])
        return found[0], found[1], found[2]

    def of_system(self, grid: Axis, figures: Mapping[str, Any]) -> Labelled:
        samples = self._by_variant(grid)
        status = np.array([sample.whole for sample in samples])
        counted = {**figures, "institutions": [len(sample.members) for sample in samples]}
        return self._with_status([combinations(grid)], counted, status)

    def of_institutions(self, grid: Axis, figures: Figures) -> Labelled:
        samples = self._by_variant(grid)
        own, whole = np.array([s.status for s in samples]), np.array([[s.whole] for s in samples])
        axes = [combinations(grid), {"institution": self.names}]
        return self._with_status(axes, figures, first_reason(own, whole))

    def of_pairs(self, figures: Mapping[str, Any], keep: Bools) -> Labelled:
        """From arrays of (targets, sources)."""
        ends: list[Axis] = [{"source": self.names}, {"target": self.names}]
        return Labelled(ends, {name: v.T for name, v in figures.items()}, keep.T).at(date=self.date)

    def _by_variant(self, grid: Axis) -> list[NetworkSample]:
        by_period = dict(zip(grid["period"], self.samples, strict=True))
        return [by_period[period] for period in combinations(grid)["period"]]

    def _with_status(self, axes: list[Axis], figures: Mapping[str, Any], status: Ints) -> Labelled:
        status = explained(next(iter(figures.values())), status, Status.TOO_FEW_DAYS)
        return Labelled(axes, {**figures, "status": reasons(status)}, keep=True).at(date=self.date)


def network_days(
    universe: Universe,
    rows: Ints,
    options: NetworkOptions,
    kind: ReturnKind,
    min_coverage: float,
    seed: int,
) -> list[NetworkDay]:
    days, (returns, _) = [], universe.returns(kind)
    for row in rows.tolist():
        quoted = np.flatnonzero(universe.quoted_yet[row])
        history = returns[max(row - max(options.windows), 0) : row + 1, quoted]
        listed, names = universe.listed[row, quoted], [universe.names[i] for i in quoted]
        samples = [window_sample(history, n, listed, min_coverage) for n in options.windows]
        days.append(NetworkDay(universe.calendar[row], names, samples, options, seed))
    return days
