"""From the frame that a model returns to an array, unless the frame is nonsense."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from srm_core.models.protocol import MEASURES
from srm_core.numerics.arrays import Floats

PERCENT = 0.5
"""No usual one-day figure is a loss of half. In percent, nearly every one exceeds this."""
_LARGEST = 10.0  # As a log return, that is a loss of 99.995% in a day.
_SMALLEST = 1e-30  # Anything nearer to 0 is taken as 0, since outcomes are divided by it.


class InvalidAnswer(Exception):
    """Says what a model returned, and what it should have."""


class ImplausibleAnswer(InvalidAnswer):
    """Its sign or unit seems wrong, as those of a sound model can on a very short history."""


def read_answer(answer: object, names: Sequence[str]) -> Floats:
    """(measures, institutions), in the order of `MEASURES` and `names`; NaN where it has none."""
    frame: Any = nw.from_native(answer, eager_only=True, pass_through=True)
    if not isinstance(frame, nw.DataFrame):
        given = "None" if answer is None else f"an object of type {type(answer).__name__}"
        raise InvalidAnswer(f"It returned {given}. Return a pandas or Polars DataFrame")
    figures = np.full((len(MEASURES), len(names)), np.nan)
    if frame.is_empty():
        return figures
    if not (measures := [measure for measure in MEASURES if measure in frame.columns]):
        raise InvalidAnswer(f"Its result has none of the columns {', '.join(MEASURES)}")
    places = _places(frame, names)
    for measure in measures:
        figures[MEASURES.index(measure), places] = _numbers(frame[measure], measure)
    for measure, values in zip(MEASURES, figures, strict=True):
        _check_values(measure, values, names)
    return np.where(np.abs(figures) < _SMALLEST, 0.0, figures)


def _places(frame: nw.DataFrame[Any], names: Sequence[str]) -> list[int]:
    """Where each row's institution is among `names`."""
    labels = frame["institution"] if "institution" in frame.columns else nw.maybe_get_index(frame)
    if labels is None:
        raise InvalidAnswer("Its result has no column `institution`")
    places, given = {name: i for i, name in enumerate(names)}, [str(x) for x in labels.to_list()]
    for name, count in Counter(given).items():
        if name not in places:
            raise InvalidAnswer(
                f"Its result has a row for {name!r}, which is no institution of past.returns. "
                "Name each row's institution in the index, or in a column `institution`"
            )
        if count > 1:
            raise InvalidAnswer(f"Its result has {count} rows for {name!r}. Give one")
    return [places[name] for name in given]


def _numbers(column: nw.Series[Any], measure: str) -> Floats:
    values = column.to_list()
    for place, blank in enumerate(column.is_null().to_list()):
        if blank:
            values[place] = np.nan
        elif type(values[place]) not in (int, float) and not isinstance(values[place], np.floating):
            raise InvalidAnswer(f"Its {measure} holds {values[place]!r:.40}. Give numbers")
    return np.array(values, np.float64)


def _check_values(measure: str, values: Floats, names: Sequence[str]) -> None:
    given = values[~np.isnan(values)]
    if not len(given):
        return
    worst = int(np.nanargmax(np.abs(values)))
    if np.isinf(values[worst]):
        raise InvalidAnswer(f"Its {measure} of {names[worst]} is infinite. Leave it blank")
    if measure == "lrmes":
        wanted = "Give the share of equity that is lost, such as 0.4"
        too_large, gains = given.max() > 1, given < 0
    else:
        wanted = "Give returns as decimals, such as -0.035 for a loss of 3.5%"
        too_large, gains = np.median(np.abs(given)) > PERCENT, given > 0
    if too_large or abs(values[worst]) > _LARGEST:
        raise ImplausibleAnswer(
            f"Its {measure} is too large ({values[worst]:.3g} for {names[worst]}). {wanted}"
        )
    if gains.mean() > 0.5:
        raise ImplausibleAnswer(
            f"Its {measure} has the opposite sign for {gains.sum()} of {len(given)} institutions. "
            f"{wanted}"
        )
