"""SQL for the spread with a choice held fixed, straight from the stored lists of `estimates`.

Grouping the estimates' rows once for each choice takes seconds. Here a case stays one row: each
estimate is taken from its list once, and every range is a column. A query has a fixed number of
columns, so periods come in blocks of three, and a grid with more has a row for each block.

It relies on all days sharing one grid, as those of a published warehouse do.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product

from warehouse.storage import packing
from warehouse.tables.estimation import ESTIMATES

CHOICES = {
    "dependence": ("independent", "multivariate"),
    "distribution": ("normal", "student_t"),
    "window_type": ("rolling", "ewm"),
}
"""The choices besides `period`, with every value that they can have."""
_MEASURES = ("mes", "delta_covar")
_BLOCK = 3


@dataclass(frozen=True)
class FixedChoiceQueries:
    """Spreads with each choice fixed in turn, among variants that share the choices in `within`.

    A corner is a value for each other choice but the period. A slot is one of a row's ranges.
    """

    within: tuple[str, ...] = ()

    def spreads(self) -> str:
        """A row for each day, institution and case, and each value at which a choice is held."""
        rows = " UNION ALL ".join(
            f"""SELECT date, institution, measure, {self._case}, block, sign_conflict,
                {self._by_slot("{} / scale")} AS spreads FROM ({self._extremes(measure)})"""
            for measure in _MEASURES
        )
        return f"""{self._prelude}
        SELECT date, institution, measure, {self._case}, parameter, value,
            spreads[slot] AS spread, sign_conflict
        FROM ({rows}) JOIN slots USING (block)"""

    def summary(self) -> str:
        """The median and mean of `spreads`, and its counts, over all days and institutions."""
        rows = " UNION ALL ".join(
            f"""SELECT '{measure}' AS measure, label,
                {self._by_slot("median({} / scale)")} AS medians,
                {self._by_slot("avg({} / agreed_scale)")} AS means,
                count(CASE WHEN sign_conflict THEN 1 END) AS sign_conflicts,
                count(*) AS observations
            FROM (
                SELECT *, CASE WHEN NOT sign_conflict THEN scale END AS agreed_scale
                FROM ({self._extremes(measure)})
            ) GROUP BY label"""
            for measure in _MEASURES
        )
        return f"""{self._prelude}
        SELECT measure, {self._case}, parameter, value, medians[slot] AS median_spread,
            means[slot] AS mean_spread, sign_conflicts, observations
        FROM ({rows}) JOIN (SELECT DISTINCT label, {self._case}, block FROM places) USING (label)
        JOIN slots USING (block)"""

    @property
    def _case(self) -> str:
        return ", ".join(("confidence", *self.within))

    @property
    def _free(self) -> list[str]:
        return [name for name in CHOICES if name not in self.within]

    @cached_property
    def _held(self) -> list[tuple[str, str]]:
        return [(name, value) for name in self._free for value in CHOICES[name]]

    @cached_property
    def _corners(self) -> list[dict[str, str]]:
        corners = product(*(CHOICES[name] for name in self._free))
        return [dict(zip(self._free, values, strict=True)) for values in corners]

    def _by_slot(self, template: str) -> str:
        """A list, over the ranges: with nothing fixed, each of `_held`, and the block's periods."""
        every = range(len(self._corners))
        held = [[c for c in every if self._corners[c][name] == value] for name, value in self._held]
        ends = [([f"high_{c}" for c in cs], [f"low_{c}" for c in cs]) for cs in (every, *held)]
        periods = [[f"value_{c}_{p}" for c in every] for p in range(_BLOCK)]
        ranges = (
            f"({_of('greatest', highs)} - {_of('least', lows)})"
            for highs, lows in (*ends, *zip(periods, periods, strict=True))
        )
        return f"[{', '.join(map(template.format, ranges))}]"

    @property
    def _prelude(self) -> str:
        """`places`: where each value lies in the lists. `slots`: what each range holds fixed."""
        places = []
        for c, corner in enumerate(self._corners):
            test = " AND ".join(f"{name} = '{value}'" for name, value in corner.items())
            places += [
                f"min(CASE WHEN {test} AND nth = block + {p} THEN position END) AS at_{c}_{p}"
                for p in range(_BLOCK)
            ]
            places.append(f"list(position) FILTER ({test} AND own <> block) AS rest_{c}")
        held = ", ".join(
            f"({slot}, '{name}', '{value}', {name})"
            for slot, (name, value) in enumerate(self._held, start=2)
        )
        return f"""WITH cells AS MATERIALIZED (
            SELECT *, dense_rank() OVER (ORDER BY period) - 1 AS nth, nth - nth % {_BLOCK} AS own
            FROM {packing.cells_name(ESTIMATES)}
            WHERE layout IN (SELECT layout FROM {packing.lists_name(ESTIMATES)})
        ), places AS MATERIALIZED (
            SELECT layout, {self._case}, block, count(*) AS variants, {", ".join(places)},
                dense_rank() OVER (ORDER BY {self._case}, block) AS label
            FROM cells, (SELECT DISTINCT own AS block FROM cells)
            GROUP BY layout, {self._case}, block
        ), slots(block, slot, parameter, value) AS (
            SELECT 0, 1, 'all', NULL
            UNION SELECT 0, slot, parameter, value
            FROM cells, (VALUES {held}) AS held(slot, parameter, value, own_value)
            WHERE value = own_value
            UNION SELECT own, {len(self._held) + 2} + nth - own, 'period', period::VARCHAR
            FROM cells
        )"""

    def _extremes(self, measure: str) -> str:
        """A row per case and block: its values, and each corner's extremes over all periods."""
        every, columns, terms = range(len(self._corners)), [], []
        take = partial(packing.from_list, ESTIMATES, measure)
        for c in every:
            own = [f"value_{c}_{p}" for p in range(_BLOCK)]
            rest = f"list_select({{}}, rest_{c})"
            high, low, total = (
                f"CASE WHEN rest_{c} IS NOT NULL THEN {take(f'{of}({rest})')} END"
                for of in ("list_max", "list_min", "list_sum")
            )
            columns += [f"{take(f'{{}}[at_{c}_{p}]')} AS {name}" for p, name in enumerate(own)]
            columns += [f"{_of('greatest', [*own, high])} AS high_{c}"]
            columns += [f"{_of('least', [*own, low])} AS low_{c}"]
            terms += [f"coalesce({term}, 0)" for term in (*own, total)]
        mean, conflict, join = "average", "sign_conflict", "JOIN"
        if self.within:
            mean, join = "total / variants", "SEMI JOIN"
            columns.append(f"{' + '.join(terms)} AS total")
            conflict = f"""{_of("least", [f"low_{c}" for c in every])} < 0
                AND {_of("greatest", [f"high_{c}" for c in every])} > 0"""
        return f"""SELECT cases.*, '{measure}' AS measure, nullif(abs({mean}), 0) AS scale,
            {conflict} AS sign_conflict
        FROM (
            SELECT date, institution, {self._case}, block, label, variants, {", ".join(columns)}
            FROM {packing.lists_name(ESTIMATES)} JOIN places USING (layout)
        ) AS cases
        {join} (FROM model_risk WHERE measure = '{measure}')
            USING (date, institution, confidence)"""


def _of(function: str, terms: Sequence[str]) -> str:
    return terms[0] if len(terms) == 1 else f"{function}({', '.join(terms)})"
