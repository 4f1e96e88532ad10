"""Why a figure is missing, for every model. Tables hold the name in lower case."""

from enum import IntEnum

import numpy as np

from srm_core.numerics.arrays import Floats, Ints


class Status(IntEnum):
    """Whether there is a figure, or the first reason why not."""

    OK = 0
    LEFT_MARKET = 1
    SHORT_HISTORY = 2
    FROZEN_PRICE = 3
    """`frozen_prices` has found a run of zero returns, of the length that the model sets. Or a
    sample does not vary at all, which leaves nothing to estimate: the main job's only case."""
    NO_CONVERGENCE = 4
    NO_MARKET = 5
    """The market has no model, or too few returns in common with the institution."""
    NO_OVERLAP = 6
    """Too few returns in common with another institution."""
    NO_EVENT = 7
    """No residual, or no simulated path, lies beyond the threshold."""
    FEW_EVENTS = 8
    """Too few do for a mean or a quantile to rest on."""
    NO_MARKET_CAP = 9
    NO_LIABILITIES = 10
    """None has been published yet, or the last is too old, or it has no exchange rate."""
    TOO_FEW_LOSSES = 11
    """The Hill threshold is not a loss."""
    INFINITE_MEAN = 12
    """The tail index is at most 1, so ES does not exist."""
    NO_TAIL_DAYS = 13
    """No day of the window fell below the model's VaR."""
    NO_SOLUTION = 14
    """The correlation is so near -1 that the pair has no joint tail to speak of."""
    IMPRECISE = 15
    """The simulation's standard error is above the one that was asked for."""
    FEW_INSTITUTIONS = 16
    """There are fewer institutions than buckets."""
    TIED = 17
    """More than half of the institutions share one value, so there is no order to speak of."""
    TOO_FEW_DAYS = 18
    """The window has too few days for the coefficients that the model must estimate."""
    BEYOND_DRAWS = 19
    """No reweighting of the draws reaches the figure."""
    NO_DEFAULTS = 20
    NO_SURVIVORS = 21
    COLLINEAR = 22
    SEPARATION = 23
    """Some score parts defaults from survivors perfectly, so no finite estimate exists."""


class _Renumbered(IntEnum):
    """A few of the reasons, under other numbers that are public. `reason` is the shared code."""

    @property
    def reason(self) -> Status:
        return Status[self.name] if self else Status.OK


class FitStatus(_Renumbered):
    """How a GARCH or DCC fit ended."""

    CONVERGED = 0
    SHORT_HISTORY = 1
    FROZEN_PRICE = 2
    NO_CONVERGENCE = 3


class ModelStatus(_Renumbered):
    """Why a dynamic model has no forecast, as `dynamic.Status`. It begins like `FitStatus`."""

    OK = 0
    SHORT_HISTORY = 1
    FROZEN_PRICE = 2
    NO_CONVERGENCE = 3
    NO_MARKET = 4
    NO_EVENT = 5
    NO_MARKET_CAP = 6
    NO_LIABILITIES = 7


def first_reason(first: Ints, second: Ints) -> Ints:
    """The first of two statuses that is not OK."""
    return np.where(first != Status.OK, first, second)


def explained(values: Floats, status: Ints, reason: int) -> Ints:
    """`status`, with `reason` wherever it does not yet say why a value is NaN."""
    return np.where((status == Status.OK) & np.isnan(values), reason, status)
