"""The rules of `srm_core.judging` on a notebook's frames. Nothing is held: it is warned of."""

from collections.abc import Iterable

import numpy as np

from srm_core.judging import rules
from srm_core.judging.delivery import Finding
from srm_core.labelled import Array
from srm_core.market.universe import Universe
from srm_core.notebook.given_frame import some
from srm_core.notebook.reading import warn
from srm_core.numerics.arrays import Ints
from srm_core.validation.referee import FIT
from srm_core.volatility.schedule import sample_starts

_SERIOUS = ("frozen_price", "stale_price", "implausible_leverage", "implausible_rwa")


def warn_of(found: list[Finding]) -> None:
    """A warning for each kind of flag that would mark a project's figures, or hold them."""
    serious = {finding.key for finding in found if finding.known or finding.holds}
    kinds: dict[tuple[str, str], list[Finding]] = {}
    for flag in rules.flags(found):
        if flag.key in serious or flag.kind in _SERIOUS:
            kinds.setdefault((flag.input, flag.kind), []).append(flag)
    for (argument, kind), flags in kinds.items():
        cases = [(flag.first, flag.name, flag.detail) for flag in flags]
        what = kind.replace("_", " ")
        if kind.startswith("implausible"):
            names = some(dict.fromkeys(flag.name for flag in flags))
            what = f"those of {names} seem to be in another unit than the market caps"
        warn(f"{argument}: {what}. {rules.summarise(cases)}")


def marks_on(
    found: Iterable[Finding], universe: Universe, rows: Ints, until: str, publication_lag: int = 0
) -> Array:
    """The column `marks` as (rows, institutions). `until` is the field of `Mark` that ends one."""
    starts = sample_starts(universe.calendar, FIT.refit, FIT.window)
    marks = rules.marks(found, universe.calendar, universe.names, starts, publication_lag)
    days, texts = universe.calendar[rows], np.full((len(rows), len(universe.names)), "", object)
    for mark in sorted(marks, key=lambda mark: mark.value_date, reverse=True):
        if last := getattr(mark, until):
            bears = (days >= np.datetime64(mark.shown_from)) & (days <= np.datetime64(last))
            texts[bears, universe.names.index(mark.institution)] += f"; {mark.text}"
    return np.array([[text[2:] or None for text in row] for row in texts], object)
