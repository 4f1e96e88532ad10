"""The main method from end to end, on plain arrays."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from srm_core.arguments import flag, instance, numbers, require, require_all, warn_if_implausible
from srm_core.estimation.history import History, Stretch
from srm_core.estimation.model import distinct_names
from srm_core.estimation.parameters import (
    DayModels,
    EstimationOptions,
    ParameterPanel,
    daily_models,
    estimate_parameters,
)
from srm_core.estimation.variants import Grid
from srm_core.labels import ADVICE, in_step, is_labelled
from srm_core.numerics.arrays import Floats, Ints
from srm_core.numerics.threads import side_by_side
from srm_core.simulation import Estimates, SimulationOptions, Simulator

_GRID, _ESTIMATION, _SIMULATION = Grid(), EstimationOptions(), SimulationOptions()
_LARGEST_TRACKING_ERROR = 0.25  # As a share of the market's move, on the median day.


@dataclass(frozen=True)
class SystemicRisk:
    mes: Floats
    """(variants, confidences, days, institutions), the variants as in `Grid.variants`."""
    delta_covar: Floats
    """As `mes`. Both are returns, so losses are negative, and NaN where `status` says why."""
    status: Ints
    """(days, periods, institutions) of `Status`."""


def systemic_risk(
    returns: ArrayLike,
    market: ArrayLike,
    *,
    weight: ArrayLike | None = None,
    external: bool | None = None,
    days: Sequence[int] | Ints = (-1,),
    dates: Sequence[date] | None = None,
    names: Sequence[str] | None = None,
    grid: Grid = _GRID,
    estimation: EstimationOptions = _ESTIMATION,
    simulation: SimulationOptions = _SIMULATION,
) -> SystemicRisk:
    """Simulated MES and ΔCoVaR under every variant, on the chosen rows (by default the last).

    `returns` is (days, institutions), or (days,) for one, and `market` is (days,), both with NaN
    where there is no return. Every variant measures against `market`.

    If `market` is the index of these institutions, pass its `weight`s, per day or constant, with
    NaN for an institution that is not listed. The multivariate variants then build that index from
    their draws, as the paper does. Without weights the market is external, and joins their
    correlation matrix. `external` overrides this: if True, `weight` only tells who is listed, and
    if False, the weights are equal by default.

    `dates` (one per row) and `names` select the random numbers. With those of a project, the
    results are the project's. Without them, row and column numbers serve.
    """
    instance(grid, "grid", Grid)
    instance(estimation, "estimation", EstimationOptions)
    instance(simulation, "simulation", SimulationOptions)
    in_step(returns=returns, market=market, weight=weight)
    panel, market = numbers(returns, "returns", (1, 2)), numbers(market, "market", (1,))
    if is_labelled(returns) and names is None and dates is None:
        text = "The labels of returns are not used, so the random numbers are not a project's."
        warnings.warn(f"{text} Pass dates and names. Or else {ADVICE}", stacklevel=2)
    if len(panel) != len(market) or not panel.size:
        raise ValueError(f"returns {panel.shape} and market {market.shape} need one row per day")
    warn_if_implausible(panel, "returns")
    warn_if_implausible(market, "market")
    panel = panel.reshape(len(market), -1)
    n = panel.shape[1]
    names = [f"{column:09d}" for column in range(n)] if names is None else distinct_names(names)
    require(len(names) == n, "names", names, f"{n} different texts, one per column")
    rows, asked = np.unique(_rows(days, len(market)), return_inverse=True)
    when = _dates(dates, rows, len(market))
    weights = _weights(weight, panel.shape)
    if external is None:
        external = weight is None
        if not external:
            _warn_if_not_the_index(market, panel, weights)
    order = sorted(range(n), key=names.__getitem__)
    weights = weights[rows][:, order]

    stretch = History(panel[:, order], market, grid, flag(external, "external")).stretch(rows)
    parameters, status = estimate_parameters(stretch, weights, estimation)
    estimates, *_ = simulate_stretch(stretch, parameters, weights, when, sorted(names), simulation)
    back = np.argsort(order)
    mes, delta_covar = (values[:, :, asked][..., back] for values in estimates)
    return SystemicRisk(mes, delta_covar, status[asked][..., back])


def simulate_stretch(
    stretch: Stretch,
    parameters: ParameterPanel,
    weight: Floats,
    dates: Sequence[date],
    names: Sequence[str],
    options: SimulationOptions,
) -> tuple[Estimates, Floats, Floats]:
    """Estimates, (variants, confidences, days, institutions), the repairs and the market's VaR.

    The repairs are (2, days, windows): the smallest eigenvalue and the largest change, or NaN.
    The VaR is (days, variants, confidences).
    """
    grid, threads = stretch.grid, min(stretch.threads, len(stretch.grid.windows))
    simulators = [Simulator(options) for _ in range(threads)]

    def estimate(when: date, day: DayModels, part: int) -> tuple[Estimates, Floats]:
        """A thread's share of the windows, with NaN for the others."""
        share = dict(list(day.models.items())[part::threads])
        return simulators[part].estimate_with_var(when, names, share, grid)

    results = np.empty((2, grid.size, len(options.confidences), len(dates), len(names)))
    repairs = np.full((2, len(dates), len(grid.windows)), np.nan)
    var = np.empty((len(dates), grid.size, len(options.confidences)))
    for d, day in enumerate(daily_models(stretch, parameters, weight, names)):
        parts = side_by_side(partial(estimate, dates[d], day), range(threads), threads)
        results[:, :, :, d], var[d] = (np.fmax.reduce(own) for own in zip(*parts, strict=True))
        for window, repair in day.repairs.items():
            repairs[:, d, grid.windows.index(window)] = repair[1:]
    return Estimates(*results), repairs, var


def _rows(days: Sequence[int] | Ints, count: int) -> Ints:
    try:
        rows: Ints = np.arange(count)[np.atleast_1d(days)]
    except (IndexError, ValueError):
        rows = np.arange(0)
    expected = f"one or more row numbers from {-count} to {count - 1}"
    require(rows.ndim == 1 and len(rows) > 0, "days", days, expected)
    return rows


def _dates(dates: Sequence[date] | None, rows: Ints, count: int) -> list[date]:
    if dates is None:
        return [date.min + timedelta(int(row)) for row in rows]
    given = list(dates) if isinstance(dates, Iterable) else []
    require(len(given) == count, "dates", dates, f"{count}, one per row")
    for day in given:
        instance(day, "each of dates", date)
    for earlier, later in pairwise(given):
        if earlier.toordinal() >= later.toordinal():
            raise ValueError(f"dates must ascend, but {later} follows {earlier}")
    return [given[row] for row in rows]


def _weights(weight: ArrayLike | None, shape: tuple[int, ...]) -> Floats:
    given = numbers(1.0 if weight is None else weight, "weight", (0, 1, 2))
    require_all(~(given < 0), "weight", given, "0 or more")
    try:
        return np.broadcast_to(given, shape)
    except ValueError:
        expected = f"{shape[1:]} or {shape}"
        raise ValueError(f"the shape of weight must be {expected}, not {given.shape}") from None


def _warn_if_not_the_index(market: Floats, panel: Floats, weights: Floats) -> None:
    """Medians are compared, since share issues and gaps part an index from its members at times."""
    held = np.nan_to_num(weights)
    known = (np.abs(market) > 0) & held.any(axis=1)
    index = np.nansum(held * panel, axis=1)[known] / held.sum(axis=1)[known]
    if known.any() and np.median(np.abs(index / market[known] - 1)) > _LARGEST_TRACKING_ERROR:
        text = (
            "market is not the index that weight describes, so the multivariate variants measure "
            "against another market than the rest. Pass external=True to use market throughout."
        )
        warnings.warn(text, stacklevel=3)
