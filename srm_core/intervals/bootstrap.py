"""A circular block bootstrap (Politis and Romano, 1992) of a rolling window.

Whole days are drawn, so each resample keeps the dependence between institutions. Every parameter is
estimated afresh. The market's volatility and tail, whose uncertainty resampling understates, are
then widened to their posterior. The exact formulas follow, so no simulation noise is added.
"""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from srm_core.arguments import flag, instance, numbers, require, settle, warn_if_implausible, whole
from srm_core.estimation.history import Stretch
from srm_core.estimation.parameters import EstimationOptions, ParameterPanel, estimate_parameters
from srm_core.estimation.variants import Grid, WindowType
from srm_core.exact import exact_stretch
from srm_core.intervals.market_law import market_law
from srm_core.numerics.arrays import Floats, Ints
from srm_core.numerics.seeds import generator
from srm_core.options import option
from srm_core.simulation import SimulationOptions


@dataclass(frozen=True, kw_only=True)
class BootstrapOptions:
    replicates: int = option(199, ge=2, le=100_000)
    """The number of resamples behind a day's intervals. One less than a round number makes the
    percentiles exact."""
    block: int = option(10, ge=1)
    """Consecutive trading days that are drawn together. With 1, days count as independent, and
    intervals are for the window's own level of volatility instead of the long run's."""

    def __post_init__(self) -> None:
        replicates, block = whole(self.replicates, "replicates", 0), whole(self.block, "block", 1)
        settle(self, replicates=replicates, block=block)


def block_rows(days: int, block: int, rng: np.random.Generator) -> Ints:
    """The rows of one resample. Blocks wrap around, so that every day is equally likely."""
    starts = rng.integers(days, size=-(-days // block))
    return ((starts[:, None] + np.arange(block)) % days).ravel()[:days]


def bootstrap_day(
    day: date,
    returns: Floats,
    weight: Floats,
    grid: Grid,
    estimation: EstimationOptions,
    simulation: SimulationOptions,
    options: BootstrapOptions,
    *,
    external: bool = False,
) -> tuple[Floats, Floats]:
    """Estimates, (measures, variants, confidences, institutions), and the same per replicate.

    `returns` is (days, institutions + 1), with the market last, and ends on `day`. `weight` holds
    that day's index weights, NaN when not listed. `grid` has one period, and rolling windows only.
    `external` says that the market is not the index of these institutions.
    A replicate is NaN for an institution that it cannot estimate, as when it draws a frozen price.
    """
    returns, weight = numbers(returns, "returns", (2,)), numbers(weight, "weight", (1,))
    expected = f"(days, {len(weight) + 1}): a column for each weight, and the market's"
    fits = len(returns) > 0 and returns.shape[1] == len(weight) + 1
    require(fits, "the shape of returns", returns.shape, expected)
    instance(day, "day", date)
    instance(grid, "grid", Grid)
    instance(estimation, "estimation", EstimationOptions)
    instance(simulation, "simulation", SimulationOptions)
    instance(options, "options", BootstrapOptions)
    if grid.window_types != (WindowType.ROLLING,) or len(grid.periods) != 1:
        raise ValueError("grid: the bootstrap resamples one rolling window")
    warn_if_implausible(returns, "returns")
    model = WindowEstimator(grid, estimation, simulation, flag(external, "external"))
    return resample(day, returns, weight, model, options)


@dataclass(frozen=True)
class WindowEstimator:
    """The way from one rolling window to estimates."""

    grid: Grid
    estimation: EstimationOptions
    simulation: SimulationOptions
    external: bool

    def fit(self, window: Floats, weight: Floats) -> Floats:
        """The fields of `ParameterPanel`, as (4, institutions + 1)."""
        parameters, _ = estimate_parameters(self._stretch(window), weight[None], self.estimation)
        return np.array(parameters)[:, 0, 0]

    def measure(self, window: Floats, weight: Floats, parameters: Floats) -> Floats:
        panel = ParameterPanel(*parameters[:, None, None])
        names = [str(column) for column in range(len(weight))]
        found = exact_stretch(self._stretch(window), panel, weight[None], names, self.simulation)
        return np.array(found)[:, :, :, 0]

    def _stretch(self, window: Floats) -> Stretch:
        return Stretch(self.grid, window, np.array([len(window) - 1]), {}, self.external)


def resample(
    day: date, returns: Floats, weight: Floats, model: WindowEstimator, options: BootstrapOptions
) -> tuple[Floats, Floats]:
    """`bootstrap_day` without its checks."""
    [period] = model.grid.periods
    window = returns[-period:]
    observed = model.measure(window, weight, model.fit(window, weight))
    replicates = np.full((options.replicates, *observed.shape), np.nan)
    kept = np.flatnonzero(~np.isnan(observed[0, 0, 0]))
    if len(kept) and options.replicates:
        # The sample has passed the rules on coverage. A resample need not pass them again.
        lenient = replace(model.estimation, min_coverage=0.0, min_overlap=0.0)
        model = replace(model, estimation=lenient)
        window = window[:, [*kept, -1]]
        weight = weight[kept]
        rng = generator(model.simulation.seed, "intervals", day.isoformat(), period)
        drawn = [block_rows(len(window), options.block, rng) for _ in replicates]
        fits = np.array([model.fit(window[rows], weight) for rows in drawn])
        _widen(fits, window[:, -1], drawn, model.estimation, options.block > 1, rng)
        for replicate, rows, parameters in zip(replicates, drawn, fits, strict=True):
            replicate[..., kept] = model.measure(window[rows], weight, parameters)
    return observed, replicates


def _widen(
    fits: Floats,
    market: Floats,
    drawn: list[Ints],
    estimation: EstimationOptions,
    clustered: bool,
    rng: np.random.Generator,
) -> None:
    """Move the market's volatility and 1/ν in (replicates, 4, series) `fits` to their posterior.

    Every institution moves with the market, so betas stay as they were resampled.
    """
    fitted = ParameterPanel(*fits.swapaxes(0, 1))
    usable = np.flatnonzero(~np.isnan(fitted.volatility[:, -1]))
    law = market_law(market, len(usable), clustered, rng)
    own = fitted.volatility[usable, -1]
    fitted.volatility[usable] *= (widened(own, law.volatility) / own)[:, None]
    least, most = estimation.nu_min, estimation.nu_max
    if least < most:
        tails = 1 / fitted.nu[usable]
        # Many resamples have ν on a bound. Their kurtosis tells them apart.
        squares = market[np.array(drawn)[usable]] ** 2
        kurtosis = np.nanmean(squares**2, axis=1) / own**4
        shift = widened(tails[:, -1], 1 / law.nu.clip(least, most), kurtosis) - tails[:, -1]
        fitted.nu[usable] = 1 / (tails + shift[:, None]).clip(1 / most, 1 / least)


def widened(resampled: Floats, posterior: Floats, tie_break: Floats | None = None) -> Floats:
    """Each resampled value, or the posterior's of the same rank if that lies further out.

    So the resamples keep their order, and a model that does not fit cannot narrow an interval.
    """
    order = np.lexsort([resampled] if tie_break is None else [tie_break, resampled])
    pairs = resampled[order], np.sort(posterior)
    lower_half = np.arange(len(order)) < len(order) / 2
    result = np.empty_like(resampled)
    result[order] = np.where(lower_half, np.minimum(*pairs), np.maximum(*pairs))
    return result
