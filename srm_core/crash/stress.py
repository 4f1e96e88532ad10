"""What institutions would lack in a crash, and under another fall, ratio, capital or ownership."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from srm_core.crash.what_if import Firms, WhatIf, firms_after
from srm_core.dynamic.srisk import loss_in_fall, shortfall_after
from srm_core.labelled import Labelled
from srm_core.numerics.arrays import Bools, Floats, Ints
from srm_core.numerics.totals import share

_BISECTIONS = 40


@dataclass(frozen=True)
class Positions:
    """What the institutions bring to a crash. Arrays are (days, institutions), NaN if unknown."""

    names: list[str]
    listed: Bools
    beta: Floats
    market_cap: Floats
    liabilities: Floats
    capital_ratio: Floats

    def shortfall(self, lrmes: Floats) -> Floats:
        return shortfall_after(lrmes, self.market_cap, self.liabilities, self.capital_ratio)


class Stressed(NamedTuple):
    """Each is (days, firms)."""

    lrmes: Floats
    shortfall: Floats
    capital_ratio: Floats
    listed: Bools


def stress(positions: Positions, firms: Firms, fall: Floats | float) -> Stressed:
    """Each firm in a `fall` of the market, which broadcasts to (days, institutions).

    Every institution keeps its beta, and within a merged firm its capital ratio too.
    """

    def add(values: Floats) -> Floats:
        return firms.add(values, positions.listed)

    lrmes = loss_in_fall(positions.beta, fall)
    cap, debt, ratio = positions.market_cap, positions.liabilities, positions.capital_ratio
    first = [columns[0] for columns in firms.members]
    is_merged = np.array([len(columns) > 1 for columns in firms.members])
    firm_ratio = np.where(is_merged, share(add(ratio * debt), add(debt)), ratio[:, first])
    diluted = share(add(cap * lrmes), add(cap) + firms.raised)
    return Stressed(
        lrmes=np.where(is_merged | (firms.raised > 0), diluted, lrmes[:, first]),
        shortfall=add(positions.shortfall(lrmes)) - (1 - firm_ratio) * firms.raised,
        capital_ratio=firm_ratio,
        listed=add(positions.listed.astype(np.float64)) > 0,
    )


def with_ratio(positions: Positions, capital_ratio: float | None) -> Positions:
    """With one capital ratio for all, if one is given."""
    if capital_ratio is None:
        return positions
    return replace(positions, capital_ratio=np.full(positions.beta.shape, capital_ratio))


def breaking_fall(positions: Positions, firms: Firms) -> Floats:
    """The market's fall that takes each firm below its capital ratio, as (days, firms).

    It is 0 for one that is short already, and NaN where no fall would do it. A merged firm has
    several betas and so no closed form, which is why this bisects.
    """
    firm_of: Ints = np.empty(len(positions.names), np.int64)
    for firm, columns in enumerate(firms.members):
        firm_of[columns] = firm

    def is_short(falls: Floats) -> Bools:
        return stress(positions, firms, falls[:, firm_of]).shortfall > 0

    none = np.zeros((len(positions.beta), len(firms.names)))
    safe, short = none, none + 1
    for _ in range(_BISECTIONS):
        middle = (safe + short) / 2
        breaks = is_short(middle)
        safe, short = np.where(breaks, safe, middle), np.where(breaks, middle, short)
    return np.select([is_short(none), short < 1], [0.0, short], np.nan)


def stress_test(positions: Positions, what_if: WhatIf, baseline_fall: float) -> Labelled:
    """One day's scenario beside the baseline, with a row for each listed firm."""
    listed_names = [
        n for n, is_in in zip(positions.names, positions.listed[0], strict=True) if is_in
    ]
    firms_after(what_if, listed_names)  # One that has left can neither merge nor raise capital.
    firms, changed = (
        firms_after(what_if, positions.names),
        with_ratio(positions, what_if.capital_ratio),
    )
    fall = what_if.fall or baseline_fall
    found = stress(changed, firms, fall)
    baseline = stress(positions, firms._replace(raised=0 * firms.raised), baseline_fall)
    # The baseline has no merger, so that one member's surplus does not offset another's shortfall.
    apart = np.maximum(positions.shortfall(loss_in_fall(positions.beta, baseline_fall)), 0.0)
    values = {
        "lrmes": found.lrmes[0],
        "shortfall": found.shortfall[0],
        "srisk": np.maximum(found.shortfall[0], 0.0),
        "baseline_lrmes": baseline.lrmes[0],
        "baseline_shortfall": baseline.shortfall[0],
        "baseline_srisk": firms.add(apart, positions.listed)[0],
        "breaking_fall": breaking_fall(changed, firms)[0],
        "fall": fall,
        "capital_ratio": found.capital_ratio[0],
    }
    return Labelled([{"institution": firms.names}], values, found.listed[0])
