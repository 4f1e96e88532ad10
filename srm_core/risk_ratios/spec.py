"""The models, and the choices that they share."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from srm_core.options import option

MODELS = ("hs", "ma", "ewma", "garch", "t_garch", "evt")
HS, MA, EWMA, GARCH, T_GARCH, EVT = range(len(MODELS))


class HorizonMethod(StrEnum):
    """How a forecast reaches beyond one day."""

    NEXT_DAYS = "next_days"
    """The daily models are carried forward over the days that follow."""
    OVERLAPPING = "overlapping"
    """The paper's: the models are fitted to overlapping sums, and forecast the next of those. All
    its days but one are then already known."""


class Confidences(NamedTuple):
    var: float = 0.99
    es: float = 0.975
    mes: float = 0.95
    """Of CoES too."""
    covar: float = 0.99
    """Of MVaR too."""


@dataclass(frozen=True)
class Spec:
    window: int = option(1000, ge=1, le=100_000)
    """The estimation window, in trading days."""
    min_coverage: float = option(0.8, gt=0, le=1)
    """The share of the window's days that must have a usable return."""
    max_zero_run: int = option(5, ge=1, le=100_000)
    """The most zero returns in a row that a sample may have. A longer run is dropped, with all that
    came before it."""
    decay: float = option(0.94, gt=0, lt=1)
    """The decay factor λ of the EWMA model."""
    tail_share: float = option(0.05, gt=0, lt=0.5)
    """The share of the returns that Hill's estimator treats as the tail."""
