"""The modelling choices, and the grid of variants that they span."""

from dataclasses import dataclass
from enum import StrEnum
from functools import partial
from itertools import product
from math import prod
from typing import NamedTuple

from srm_core.arguments import choice, settle, several, whole
from srm_core.options import option


class Dependence(StrEnum):
    """How institutions move together: through the market alone, or through all correlations."""

    INDEPENDENT = "independent"
    MULTIVARIATE = "multivariate"


class Distribution(StrEnum):
    NORMAL = "normal"
    STUDENT_T = "student_t"


class WindowType(StrEnum):
    ROLLING = "rolling"
    EWM = "ewm"


class Window(NamedTuple):
    """How history is weighted when parameters are estimated."""

    window_type: WindowType
    period: int


class Variant(NamedTuple):
    """One reasonable model."""

    dependence: Dependence
    distribution: Distribution
    window_type: WindowType
    period: int

    @property
    def window(self) -> Window:
        return Window(self.window_type, self.period)


@dataclass(frozen=True)
class Grid:
    """The values that each choice takes. Their text will do. The defaults give 24 variants."""

    dependences: tuple[Dependence, ...] = option(tuple(Dependence))
    """How institutions depend on each other: "independent" ties each to the market alone, and
    "multivariate" uses all their correlations."""
    distributions: tuple[Distribution, ...] = option(tuple(Distribution))
    """The distributions of returns: "normal" and "student_t"."""
    window_types: tuple[WindowType, ...] = option(tuple(WindowType))
    """How past days are weighted: "rolling" gives equal weights over the period, and "ewm"
    exponential weights with the period as their centre of mass."""
    periods: tuple[int, ...] = option((125, 250, 500), ge=5, le=100_000)
    """The lengths of the estimation window, in trading days."""

    def __post_init__(self) -> None:
        settle(
            self,
            dependences=several(self.dependences, "dependences", partial(choice, Dependence)),
            distributions=several(
                self.distributions, "distributions", partial(choice, Distribution)
            ),
            window_types=several(self.window_types, "window_types", partial(choice, WindowType)),
            periods=several(self.periods, "periods", partial(whole, least=2)),
        )

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """An axis of variants reshapes to this: one axis per field of `Variant`."""
        return (
            len(self.dependences),
            len(self.distributions),
            len(self.window_types),
            len(self.periods),
        )

    @property
    def size(self) -> int:
        return prod(self.shape)

    @property
    def windows(self) -> list[Window]:
        return [Window(*values) for values in product(self.window_types, self.periods)]

    @property
    def variants(self) -> list[Variant]:
        choices = product(self.dependences, self.distributions, self.window_types, self.periods)
        return [Variant(*values) for values in choices]
