"""Checks of what callers pass to the library. An error names the argument."""

import math
import reprlib
import warnings
from collections.abc import Callable, Hashable, Iterable
from enum import StrEnum
from numbers import Real
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from srm_core.labels import ADVICE, is_labelled, refuse_dates
from srm_core.numerics.arrays import Bools, Floats

E = TypeVar("E", bound=StrEnum)
H = TypeVar("H", bound=Hashable)

_ENOUGH_TO_JUDGE = 20
# A bank's median daily move is about 0.01, and stays under 0.1 in the worst months.
_LARGEST_MEDIAN_MOVE = 0.15


class ImplausibleReturnsWarning(UserWarning):
    """The values passed as returns look like prices or percentages."""


def choice(kind: type[E], value: object, name: str) -> E:
    """`value` as a member of `kind`, whose text is accepted too."""
    try:
        return kind(value)  # type: ignore[arg-type]
    except ValueError:
        choices = ", ".join(repr(member.value) for member in kind)
        raise ValueError(f"{name}: {value!r} is not one of {choices}") from None


def require(holds: bool, name: str, value: object, expected: str) -> None:
    if not holds:
        raise ValueError(f"{name} must be {expected}, not {reprlib.repr(value)}")


def instance(value: object, name: str, kind: type) -> None:
    require(isinstance(value, kind), name, value, f"of the type {kind.__name__}")


def flag(value: object, name: str) -> bool:
    """True or False. Text is refused, since "false" would count as true."""
    require(isinstance(value, int | np.bool_) and value in (0, 1), name, value, "True or False")
    return bool(value)


def number(value: object, name: str, holds: Callable[[float], bool], expected: str) -> float:
    """One number, not NaN, of which `holds` is true. `expected` says that in words."""
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value.item()
    found = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    require(not math.isnan(found) and holds(found), name, value, expected)
    return found


def whole(value: object, name: str, least: float = -math.inf) -> int:
    """A whole number, which may be written as 1e5."""
    expected = "a whole number" + f" of {least} or more" * (least > -math.inf)
    found = number(value, name, lambda x: x.is_integer() and x >= least, expected)
    return int(value if isinstance(value, int | np.integer) else found)


def several(values: object, name: str, each: Callable[[object, str], H]) -> tuple[H, ...]:
    """One or more different values, each passed through the check `each(value, name)`."""
    listed = values if isinstance(values, Iterable) and not isinstance(values, str) else ()
    found = tuple(each(value, name) for value in listed)
    require(0 < len(found) == len(set(found)), name, values, "a list of one or more, none twice")
    return found


def settle(frozen: object, **fields: object) -> None:
    """In a frozen dataclass's `__post_init__`, replace fields by their checked values."""
    for name, value in fields.items():
        object.__setattr__(frozen, name, value)


def require_all(holds: Bools, name: str, values: Floats, expected: str) -> None:
    """As `require`, for each of an array's values. The error shows the first that fails."""
    if not holds.all():
        place = ", ".join(map(str, np.argwhere(~holds)[0]))
        where = f"{name}[{place}]" if place else name
        raise ValueError(f"{where} must be {expected}, not {values[~holds][0]}")


def numbers(values: ArrayLike, name: str, dimensions: tuple[int, ...]) -> Floats:
    """A float array with one of these numbers of dimensions. NaN is allowed; infinity is not."""
    if labelled := is_labelled(values):
        refuse_dates(values, name)
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold numbers: {error}" + f". {ADVICE}" * labelled) from None
    if array.ndim not in dimensions:
        allowed = " or ".join(f"{count}-D" for count in dimensions)
        raise ValueError(f"{name} must be {allowed}, and has the shape {array.shape}")
    if np.isinf(array).any():
        raise ValueError(f"{name} has an infinite value; use NaN where there is none")
    return array


def warn_if_implausible(returns: Floats, name: str, *, any_scale: bool = False) -> None:
    """Warn the caller's caller if a column of (days, ...) `returns` cannot be daily decimals.

    With `any_scale` percentages pass, for a method whose results have the unit of its input.
    """
    for column, series in enumerate(returns.reshape(len(returns), -1).T if returns.size else ()):
        moves = series[np.abs(series) > 0]
        if len(moves) < _ENOUGH_TO_JUDGE:
            continue
        if moves.min() > 0:
            cause = "is never negative, like prices or gross returns"
        elif not any_scale and np.median(np.abs(moves)) > _LARGEST_MEDIAN_MOVE:
            cause = f"has a median size of {np.median(np.abs(moves)):.2g}, like percentages"
        else:
            continue
        place = f"{name}, column {column}," if returns.ndim > 1 else name
        advice = "Pass daily returns as decimals; price_returns makes them from prices."
        warnings.warn(f"{place} {cause}. {advice}", ImplausibleReturnsWarning, stacklevel=3)
        return
