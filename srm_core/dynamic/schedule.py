"""Which sample's parameters are in force on each day."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from srm_core.arguments import choice, flag, instance, require, settle, warn_if_implausible, whole
from srm_core.dynamic.model import GarchDccModel, as_panel, estimate_models
from srm_core.market.returns import frozen_prices
from srm_core.numerics.arrays import Bools, Floats, Ints
from srm_core.options import option
from srm_core.status import ModelStatus, Status
from srm_core.volatility.dcc import Correlation
from srm_core.volatility.garch import MIN_OBSERVATIONS
from srm_core.volatility.schedule import Refit as Refit
from srm_core.volatility.schedule import refit_rows


@dataclass(frozen=True, kw_only=True)
class FitOptions:
    refit: Refit = option(Refit.MONTHLY)
    """How often the models are fitted again, on the first trading day of each period: "daily",
    "weekly", "monthly", "quarterly" or "yearly". "full_sample" fits once to all data, as the paper
    does, and so looks ahead."""
    window: int | None = None
    """Trading days in a fit's sample; None for all so far. A full-sample fit ignores it."""
    min_observations: int = option(250, ge=MIN_OBSERVATIONS)
    """The fewest days in a fit's sample on which both an institution and the market need a
    return."""
    asymmetric: bool = option(True)
    """Let joint falls raise correlations more than joint rises do. If false, the model is plain
    DCC."""
    frozen_days: int = option(10, ge=2)
    """A price counts as frozen, and is left out, from this many zero returns in a row."""

    def __post_init__(self) -> None:
        settle(
            self,
            refit=choice(Refit, self.refit, "refit"),
            window=None if self.window is None else whole(self.window, "window", 0),
            min_observations=whole(self.min_observations, "min_observations", 0),
            asymmetric=flag(self.asymmetric, "asymmetric"),
            frozen_days=whole(self.frozen_days, "frozen_days", 1),
        )


class Spell(NamedTuple):
    """A model, and the days on which it is in force. Rows count from the start of history."""

    model: GarchDccModel
    start: int
    """The sample's first row, which is the model's row 0."""
    fitted: int
    """The sample's last row."""
    rows: Ints
    frozen: Bools
    """(rows, institutions)."""

    @property
    def status(self) -> Ints:
        """(rows, institutions). Only where it is `Status.OK` do the model's forecasts hold."""
        return np.where(self.frozen, ModelStatus.FROZEN_PRICE, self.model.status)

    @property
    def reasons(self) -> Ints:
        """`status` in the codes of `srm_core.Status`."""
        return np.where(self.frozen, Status.FROZEN_PRICE, self.model.reasons)


def scheduled_models(
    returns: Floats, market: Floats, dates: ArrayLike, rows: Ints, options: FitOptions
) -> Iterator[Spell]:
    """The models for these ascending `rows` of (days, institutions) `returns`, in order.

    The schedule follows the calendar, so a day's model does not depend on what else is asked for.
    """
    instance(options, "options", FitOptions)
    panel, market = as_panel(returns, market)
    days, rows = np.asarray(dates, dtype="datetime64[D]"), np.asarray(rows)
    require(days.shape == market.shape, "the shape of dates", days.shape, str(market.shape))
    if not (days[1:] > days[:-1]).all():
        raise ValueError("dates must ascend, oldest first, with each date once")
    known = rows.ndim == 1 and rows.dtype.kind in "iu" and ((rows >= 0) & (rows < len(days))).all()
    if not known or (rows[1:] < rows[:-1]).any():
        raise ValueError(f"rows must be ascending whole numbers from 0 to {len(days) - 1}")
    warn_if_implausible(panel, "returns")
    warn_if_implausible(market, "market")
    return spells(panel, market, days, rows, options)


def spells(
    returns: Floats, market: Floats, dates: ArrayLike, rows: Ints, options: FitOptions
) -> Iterator[Spell]:
    """`scheduled_models` without its checks and warnings, for a project's own returns."""
    kind = Correlation.ADCC if options.asymmetric else Correlation.DCC
    return (spell for [spell] in rival_spells(returns, market, dates, rows, options, True, [kind]))


def rival_spells(
    returns: Floats,
    market: Floats,
    dates: ArrayLike,
    rows: Ints,
    options: FitOptions,
    gjr: bool,
    correlations: Sequence[Correlation],
) -> Iterator[list[Spell]]:
    """`spells` under each of `correlations`, which take the place of `options.asymmetric`."""
    # A long run of zeros would let the variance fall to nothing and the likelihood grow unbounded.
    frozen = frozen_prices(returns, options.frozen_days)
    usable = np.where(frozen, np.nan, returns)
    fitted = refit_rows(dates, options.refit)[rows]
    for last in np.unique(fitted).tolist():
        served = rows[fitted == last]
        rolling = options.window if options.refit != Refit.FULL_SAMPLE else None
        start, end = max(last + 1 - rolling, 0) if rolling else 0, max(last, served[-1]) + 1
        models = estimate_models(
            usable[start:end],
            market[start:end],
            sample=last + 1 - start,
            min_observations=options.min_observations,
            gjr=gjr,
            correlations=correlations,
        )
        yield [Spell(model, start, last, served, frozen[served]) for model in models]
