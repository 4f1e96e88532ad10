"""Each day's parameters under each window, and the reason where there are none."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from srm_core.arguments import number, settle
from srm_core.estimation.correlation import Repair, repair
from srm_core.estimation.history import Stretch
from srm_core.estimation.model import EstimatedParameters, Parameters
from srm_core.estimation.student import fit_columns
from srm_core.estimation.variants import Window
from srm_core.estimation.windows import Moments
from srm_core.numerics.arrays import Bools, Floats, Ints
from srm_core.numerics.jit import kernel
from srm_core.numerics.threads import side_by_side
from srm_core.options import option
from srm_core.status import Status

_OK = Status.OK.value  # NumPy takes several times as long to compare with an enum's member.


@dataclass(frozen=True, kw_only=True)
class EstimationOptions:
    min_coverage: float = option(0.8, gt=0, le=1)
    """The share of a period's days on which an institution needs a return."""
    min_overlap: float = option(0.6, gt=0, le=1)
    """The share of a period's days on which two institutions must both have a return, for their
    correlation to be estimated."""
    nu_min: float = option(5.0, gt=2)
    """The lowest degrees of freedom that a fit of Student's t may have."""
    nu_max: float = option(1000.0, gt=2, le=1e6)
    """The highest degrees of freedom that a fit of Student's t may have. If it equals `nu_min`,
    they are fixed at that value."""

    def __post_init__(self) -> None:
        for name in ("min_coverage", "min_overlap"):
            share = number(getattr(self, name), name, lambda x: 0 <= x <= 1, "from 0 to 1")
            settle(self, **{name: share})
        least = number(self.nu_min, "nu_min", lambda nu: nu > 2, "above 2")
        expected = f"nu_min = {least}, or finite and above it"
        most = number(
            self.nu_max, "nu_max", lambda nu: nu == least or least < nu < math.inf, expected
        )
        settle(self, nu_min=least, nu_max=most)


class ParameterPanel(NamedTuple):
    """Each is (days, windows, institutions + 1), the market last, and NaN where not estimated."""

    mean: Floats
    volatility: Floats
    nu: Floats
    market_correlation: Floats


class DayModels(NamedTuple):
    """A day's parameters for each window that has any, and the correlation repairs among them."""

    models: dict[Window, Parameters]
    repairs: dict[Window, Repair]


def estimate_parameters(
    stretch: Stretch, weight: Floats, options: EstimationOptions
) -> tuple[ParameterPanel, Ints]:
    """The parameters, and each institution's `Status` as (days, periods, institutions).

    `weight` is (days, institutions): index weights on the stretch's days, NaN when not listed.
    """
    grid, (days, n) = stretch.grid, weight.shape
    weight = _weights(stretch, weight)
    values = np.full((4, days, len(grid.windows), n + 1), np.nan)
    status = np.zeros((days, len(grid.periods), n), np.int64)
    period_of = np.array([grid.periods.index(window.period) for window in grid.windows])
    windows_of = [np.flatnonzero(period_of == p).tolist() for p in range(len(grid.periods))]
    for d, (day, by_window) in enumerate(zip(stretch.days, stretch.moments(), strict=True)):
        moments = list(by_window.values())
        for p, period in enumerate(grid.periods):
            own = [moments[w] for w in windows_of[p]]
            nu, status[d, p] = _screen(stretch.recent(day, period), period, own, weight[d], options)
            for w, (mean, volatility, correlation) in zip(windows_of[p], own, strict=True):
                values[:, d, w] = mean, volatility, nu, correlation[-1]
    # The market has parameters if any institution has.
    kept = status[:, period_of] == _OK
    kept = np.concatenate([kept, kept.any(axis=2, keepdims=True)], axis=2)
    return ParameterPanel(*np.where(kept, values, np.nan)), status


def daily_models(
    stretch: Stretch, panel: ParameterPanel, weight: Floats, names: Sequence[str]
) -> Iterator[DayModels]:
    """Join each day's parameters with its weights and its repaired correlation matrix.

    An external market is part of that matrix, and of its repair.
    """
    labels, weight = np.array(names, dtype=object), _weights(stretch, weight)
    for d, moments in enumerate(stretch.moments()):
        day, windows = DayModels({}, {}), stretch.grid.windows
        members = [np.flatnonzero(~np.isnan(row[:-1])) for row in panel.volatility[d]]
        used = [w for w, kept in enumerate(members) if len(kept)]
        joined = [np.append(kept, -1) if stretch.external else kept for kept in members]
        matrices = (moments[windows[w]].correlation[joined[w]][:, joined[w]] for w in used)
        key = tuple((windows[w], joined[w].tobytes()) for w in used)
        repairs = stretch.once(key, partial(side_by_side, repair, matrices, stretch.threads))
        for w, repaired in zip(used, repairs, strict=True):
            window, kept = windows[w], members[w]
            mean, volatility, nu, market_correlation = (values[d, w] for values in panel)
            if not math.isnan(repaired.smallest_eigenvalue):
                day.repairs[window] = repaired
            day.models[window] = EstimatedParameters(
                names=tuple(labels[kept]),
                mean=mean[kept],
                volatility=volatility[kept],
                nu=nu[kept],
                market_correlation=market_correlation[kept],
                weight=weight[d, kept] / weight[d, kept].sum(),
                correlation=repaired.matrix[: len(kept), : len(kept)],
                market_mean=float(mean[-1]),
                market_volatility=float(volatility[-1]),
                market_nu=float(nu[-1]),
                joint_correlation=repaired.matrix if stretch.external else None,
            )
        yield day


def eligibility(recent: Floats, period: int, listed: Bools, min_coverage: float) -> Ints:
    """Each column's `Status`, from the returns of the last `period` days, whatever the model."""
    least = max(_days(min_coverage, period), 2)
    return _eligibility(np.ascontiguousarray(recent, np.float64), np.array(listed), least)


@kernel
def _eligibility(recent: Floats, listed: Bools, least: int) -> Ints:
    n = len(listed)
    count, low, high = np.zeros(n, np.int64), np.full(n, np.inf), np.full(n, -np.inf)
    for day in recent:
        for i in range(n):
            count[i] += not np.isnan(day[i])
            low[i] = day[i] if day[i] < low[i] else low[i]
            high[i] = day[i] if day[i] > high[i] else high[i]
    status = np.zeros(n, np.int64)
    for i in range(n):
        if not listed[i]:
            status[i] = Status.LEFT_MARKET
        elif count[i] < least:
            status[i] = Status.SHORT_HISTORY
        elif high[i] - low[i] < 1e-12:
            status[i] = Status.FROZEN_PRICE
    return status


def _weights(stretch: Stretch, weight: Floats) -> Floats:
    """An external market needs no weights, which then only tell who is listed."""
    return np.where(np.isnan(weight), np.nan, 1.0) if stretch.external else weight


def _screen(
    recent: Floats, period: int, moments: list[Moments], weight: Floats, options: EstimationOptions
) -> tuple[Floats, Ints]:
    """ν for the institutions and the market, and each institution's status."""
    status = eligibility(recent, period, np.append(~np.isnan(weight), True), options.min_coverage)
    kept = status == _OK

    def exclude(which: Bools, reason: Status) -> None:
        if (lost := which & kept).any():
            status[lost], kept[lost] = reason, False

    for window in moments:
        exclude(~(window.volatility > 0), Status.FROZEN_PRICE)
    nu = np.full(len(status), options.nu_min)
    if options.nu_min < options.nu_max:
        nu[kept] = fit_columns(recent[:, kept], options.nu_min, options.nu_max).nu
    exclude(np.isnan(nu), Status.NO_CONVERGENCE)

    lacking = np.isnan(sum(window.correlation for window in moments))
    if 2 * options.min_coverage - 1 < options.min_overlap - 1e-9:  # Else coverage implies overlap.
        seen = (~np.isnan(recent)).astype(np.float32)
        lacking |= seen.T @ seen < _days(options.min_overlap, period)
    np.fill_diagonal(lacking, False)
    exclude(lacking[-1] | ~kept[-1], Status.NO_MARKET)
    # Drop whoever lacks the most pairs, until the rest have all of theirs.
    while (gaps := lacking & kept & kept[:, None]).any():
        worst = np.flatnonzero(gaps.sum(axis=1) == gaps.sum(axis=1).max())
        sparsest = worst[np.isnan(recent[:, worst]).sum(axis=0).argmax()]
        status[sparsest], kept[sparsest] = Status.NO_OVERLAP, False
    if not (weight[kept[:-1]] > 0).any():
        exclude(kept, Status.NO_MARKET)
    return nu, status[:-1]


def _days(share: float, period: int) -> int:
    return math.ceil(share * period - 1e-9)
