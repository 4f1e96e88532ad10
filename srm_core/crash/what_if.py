"""A scenario as it is asked for, and the firms that its mergers and capital raises leave."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np

from srm_core.arguments import number
from srm_core.numerics.arrays import Bools, Floats

WORST_SIX_MONTHS = "worst_six_months"
"""The name of the scenario that is built in."""
SEPARATE_ACCOUNTS_SHARE = 0.4


@dataclass(frozen=True, kw_only=True)
class WhatIf:
    """How a scenario differs from the baseline."""

    fall: float | None = None
    capital_ratio: float | None = None
    """For all institutions, in place of their own."""
    raises: Mapping[str, float] = field(default_factory=dict)
    """New capital by institution, in the unit of the market caps. It is held safe."""
    mergers: Sequence[str] = ()
    """Each names two or more institutions, as "A+B". That is the merged one's name too."""

    def __post_init__(self) -> None:
        if self.fall is not None:
            number(self.fall, "fall", lambda x: 0 < x < 1, "a share between 0 and 1, such as 0.3")
        if self.capital_ratio is not None:
            number(self.capital_ratio, "capital_ratio", lambda x: 0 < x < 1, "a share such as 0.08")
        for name, amount in self.raises.items():
            number(amount, f"the raise of {name}", lambda x: 0 <= x < np.inf, "0 or more")


class Firms(NamedTuple):
    """The institutions after a scenario's mergers and raises."""

    names: list[str]
    members: list[list[int]]
    """Each firm's columns among the institutions."""
    raised: Floats

    def add(self, values: Floats, listed: Bools) -> Floats:
        """(days, firms): the sum over each firm's listed members. NaN if one lacks its value."""
        sums = values[:, [columns[0] for columns in self.members]]
        for firm, columns in enumerate(self.members):
            if len(columns) > 1:
                sums[:, firm] = np.where(listed[:, columns], values[:, columns], 0.0).sum(axis=1)
        return sums


def firms_after(what_if: WhatIf, names: Sequence[str]) -> Firms:
    """Raises `ValueError` if the scenario names an unknown institution, or merges one twice."""
    columns = {name: column for column, name in enumerate(names)}
    firms = {name: [column] for name, column in columns.items()}
    owner = {name: name for name in names}
    for merger in what_if.mergers:
        parties = _parties(merger, columns)
        merged = "+".join(parties)
        if merged in firms:
            raise ValueError(f"the merger {merger} has the name of another institution")
        for party in parties:
            if firms.pop(party, None) is None:
                raise ValueError(f"{party} is merged twice. Name all in one merger, as A+B+C")
        firms[merged] = [columns[party] for party in parties]
        owner |= dict.fromkeys([merged, *parties], merged)
    raised = dict.fromkeys(sorted(firms), 0.0)
    for name, amount in what_if.raises.items():
        if name not in owner:
            raise ValueError(_unknown(name, names))
        raised[owner[name]] += amount
    return Firms([*raised], [firms[name] for name in raised], np.array([*raised.values()]))


def _parties(merger: str, known: Mapping[str, int]) -> list[str]:
    """The names in "A+B". A name may hold a plus sign itself, so the longest known one is taken."""
    pieces, parties = merger.split("+"), []
    while pieces:
        heads = ["+".join(pieces[:count]).strip() for count in range(len(pieces), 0, -1)]
        if (name := next((head for head in heads if head in known), None)) is None:
            raise ValueError(_unknown(heads[-1], [*known]))
        parties.append(name)
        pieces = pieces[name.count("+") + 1 :]
    if len(parties) < 2:
        raise ValueError(f'the merger "{merger}" needs two institutions, as in A+B')
    return parties


def _unknown(name: str, names: Sequence[str]) -> str:
    alike = get_close_matches(name.casefold(), [known.casefold() for known in names], 1)
    advice = [f" (did you mean {known}?)" for known in names if known.casefold() in alike]
    return f'there is no listed institution "{name}"{"".join(advice[:1])}'
