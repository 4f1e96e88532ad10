"""Frames passed where arrays are expected. Their values go by position, so labels must agree."""

import re
import warnings
from itertools import pairwise
from typing import Any

ADVICE = "srm_core.analyse takes DataFrames and aligns them by label."
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def is_labelled(values: object) -> bool:
    return type(values).__module__.partition(".")[0] in ("pandas", "polars")


def refuse_dates(values: Any, name: str) -> None:
    """NumPy would turn a column of dates into numbers."""
    if hasattr(type(values), "explain"):
        raise ValueError(f"{name} is a lazy frame. Collect it first. {ADVICE}")
    kinds = (
        zip(values.columns, values.dtypes, strict=True) if hasattr(type(values), "columns") else ()
    )
    for column, kind in kinds:
        if str(kind).lower().startswith(("date", "period", "timestamp")):
            raise ValueError(f"{name} must hold numbers, and its {column!r} holds dates. {ADVICE}")


def in_step(**panels: Any) -> None:
    """Refuse frames whose days do not ascend, or whose days or institutions are not in line."""
    given = {name: _labels(values) for name, values in panels.items() if is_labelled(values)}
    dated = [(name, days) for name, (days, _) in given.items() if days]
    named = [(name, columns) for name, (_, columns) in given.items() if columns]
    for name, days in dated:
        for earlier, later in pairwise(days):
            if earlier > later:
                raise ValueError(
                    f"{name} must be oldest first, but {later} follows {earlier}. {ADVICE}"
                )
    for axis, labelled in (("row", dated), ("column", named)):
        for (one, these), (other, those) in pairwise(labelled):
            # Shapes that do not fit have errors of their own.
            pairs = zip(these, those, strict=True) if len(these) == len(those) else ()
            if odd := next(((a, b) for a, b in pairs if a != b), None):
                text = f"{one} has {odd[0]!r} in the {axis} where {other} has {odd[1]!r}."
                if axis == "row" or {*these} & {*those}:
                    raise ValueError(f"{text} {ADVICE}")
                warnings.warn(f"{text} They were matched by position. {ADVICE}", stacklevel=3)


def _labels(values: Any) -> tuple[list[str], list[str]]:
    """The days and the institutions that a frame names. Either may be empty."""
    if hasattr(type(values), "explain"):
        return [], []
    rows, columns = (_texts(getattr(values, axis, ())) for axis in ("index", "columns"))
    if rows and _ISO_DATE.match(rows[0]):
        return [row[:10] for row in rows], columns
    return [], columns if hasattr(type(values), "columns") else rows


def _texts(labels: Any) -> list[str]:
    """Row and column numbers are no labels."""
    return [] if type(labels).__name__ == "RangeIndex" else [str(label) for label in labels]
