"""Forecasts that a user supplies as rows, in a file or a frame: what is refused or noted."""

from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from srm_core.market.universe import Universe
from srm_core.models.answers import PERCENT
from srm_core.models.protocol import Forecasts
from srm_core.numerics.arrays import Dates, Floats, Ints
from srm_core.validation.compared import SCORED
from srm_core.validation.dating import Dating, dating

COLUMNS = (*SCORED, "market_var", "lrmes")
NAME_IS_TAKEN = "that name is a built-in model's. Choose another"
_CONVENTION = "A row dated d forecasts the next trading day from data up to the close of d"
_SEES_OUTCOME = (
    "the forecasts move with the next day's returns, which they are meant to foresee. "
    f"{_CONVENTION}. Date each row on the last day of data that it used"
)
_DOUBTS = {
    Dating.ON_OUTCOME_DAY: "Its forecasts seem dated on the outcome's day: they react to returns a "
    f"day late, and are scored so. {_CONVENTION}. Move each date back by one trading day.",
    Dating.MAY_SEE_OUTCOME: "Its forecasts may have seen their outcome: they move more with the "
    f"next day's returns than with their own day's. {_CONVENTION}. Check their dates.",
}


class RefusedForecasts(ValueError):
    """A mistake would make a verdict on the forecasts meaningless."""


@dataclass(frozen=True)
class SuppliedModel:
    """One model's rows. Each array has an entry per row."""

    name: str
    date: Dates
    institution: Ints
    """Places in `institutions`."""
    institutions: Sequence[str]
    confidence: Floats
    values: Mapping[str, Floats]
    """Any of the `COLUMNS`, with NaN for a blank."""

    def forecasts(self, universe: Universe, levels: Sequence[float]) -> Forecasts:
        """Its figures on every trading day. Rows that have no place there are left out."""
        places = np.array(self._places(universe, levels))
        usable, panels = (places >= 0).all(axis=0), {}
        for column, values in self._one_day.items():
            if (given := ~np.isnan(values)).any():
                panels[column] = np.full((len(levels), *universe.listed.shape), np.nan)
                panels[column][tuple(places[:, usable & given])] = values[usable & given]
        stated = panels.pop("market_var", None)
        market_var = None if stated is None else np.fmin.reduce(stated, axis=-1)
        return Forecasts(self.name, panels, market_var, self._lrmes(universe, *places[1:]))

    def examine(self, universe: Universe) -> str | None:
        """Refuse percent, the opposite sign, and a forecast that has seen its outcome.

        Returns any doubt about its dating, as judged by the figure of which it gives most.
        """
        if faults := list(self._faults()):
            raise RefusedForecasts("; and ".join(faults))
        if not (given := self._given()):
            return None
        _, measure, level = max((count, *case) for case, count in given.items())
        [panel] = self.forecasts(universe, [level]).values[measure]
        timing = dating(panel, universe.log_returns)
        if timing == Dating.SEES_OUTCOME:
            raise RefusedForecasts(_SEES_OUTCOME)
        return _DOUBTS.get(timing)

    def unscored(
        self, universe: Universe, levels: Sequence[float], scored: Container[tuple[str, str, float]]
    ) -> Iterator[str]:
        """Which of its rows have no score, and why.

        `scored` holds each model, measure and confidence that has one.
        """
        for measure, level in self._given():
            if level in levels and (self.name, measure, level) not in scored:
                yield (
                    f"Its {measure} at {level:g} is not scored: on none of its bank-days is there "
                    "both an outcome and a built-in figure."
                )
        causes: dict[str, NDArray[Any]] = {
            "confidence that is not among `confidences` under [simulation]": self.confidence,
            "date that is no trading day": self.date,
            "institution that has no prices": np.array(self.institutions)[self.institution],
        }
        level_places, *others = self._places(universe, levels)
        needs_level = (~np.isnan([*self._one_day.values()])).any(axis=0)
        all_places = [np.where(needs_level, level_places, 0), *others]
        for cause, places in zip(causes, all_places, strict=True):
            if len(unused := causes[cause][places < 0]):
                yield (
                    f"{len(unused):,} of its {len(places):,} rows are not scored, for each "
                    f"{cause}: {_first_few(np.unique(unused))}."
                )

    @property
    def _one_day(self) -> dict[str, Floats]:
        return {column: values for column, values in self.values.items() if column != "lrmes"}

    def _lrmes(self, universe: Universe, days: Ints, institutions: Ints) -> Floats | None:
        values = self.values.get("lrmes", np.full(len(days), np.nan))
        if not (usable := (days >= 0) & (institutions >= 0) & ~np.isnan(values)).any():
            return None
        panel = np.full(universe.listed.shape, np.nan)
        panel[days[usable], institutions[usable]] = values[usable]
        return panel

    def _places(self, universe: Universe, levels: Sequence[float]) -> list[Ints]:
        """Each row's place among the levels, the days and the institutions; -1 for none."""
        institutions = _places_in(universe.names, self.institutions)[self.institution]
        days = _places_in(universe.calendar, self.date)
        return [_places_in(levels, self.confidence), days, institutions]

    def _given(self) -> dict[tuple[str, float], int]:
        """How many figures it gives of each scored measure and confidence."""
        counts = {}
        for measure in self.values.keys() & SCORED:
            levels = self.confidence[~np.isnan(self.values[measure])]
            for level, count in zip(*np.unique(levels, return_counts=True), strict=True):
                counts[measure, float(level)] = int(count)
        return dict(sorted(counts.items()))

    def _faults(self) -> Iterator[str]:
        order = np.argsort(self.institution, kind="stable")
        yield from self._lrmes_faults()
        for column, values in self._one_day.items():
            if not len(rows := order[~np.isnan(values[order])]):
                continue
            owners, starts = np.unique(self.institution[rows], return_index=True)
            medians = np.array([np.median(own) for own in np.split(values[rows], starts[1:])])
            largest = np.abs(medians).argmax()
            if abs(medians[largest]) > PERCENT:
                yield (
                    f"{column} seems to be in percent (its median for "
                    f"{self.institutions[owners[largest]]} is {medians[largest]:.3g}). "
                    "Give decimals, such as -0.035 for a loss of 3.5%"
                )
            if (gains := np.count_nonzero(values > 0)) > len(rows) / 2:
                yield (
                    f"{column} has the opposite sign ({gains:,} of {len(rows):,} values are "
                    "positive). Give returns, so that a loss is negative"
                )

    def _lrmes_faults(self) -> Iterator[str]:
        lrmes = self.values.get("lrmes", np.empty(0))
        rows = np.flatnonzero(~np.isnan(lrmes))
        if (lrmes > 1).any():
            yield "lrmes is above 1. Write a loss of 45% of equity as 0.45"
        if (lrmes < 0).sum() > len(rows) / 2:
            yield "lrmes has the opposite sign. Give the share of equity lost as a positive number"
        rows = rows[np.lexsort((self.date[rows], self.institution[rows]))]
        same_case = (np.diff(self.institution[rows]) == 0) & ~np.diff(self.date[rows]).astype(bool)
        if len(clashes := rows[1:][same_case & (np.diff(lrmes[rows]) != 0)]):
            name, day = self.institutions[self.institution[clashes[0]]], self.date[clashes[0]]
            yield f"{name} has two values of lrmes on {day}, which has no level. Keep one"


def _places_in(labels: Any, values: Any) -> Ints:
    """Where each value is among the labels, or -1."""
    if not len(labels):
        return np.full(len(values), -1)
    order = np.argsort(labels)
    nearest = order[np.searchsorted(labels, values, sorter=order) % len(labels)]
    return np.where(np.asarray(labels)[nearest] == values, nearest, -1)


def _first_few(values: NDArray[Any], most: int = 4) -> str:
    if len(values) <= most + 1:
        return ", ".join(map(str, values))
    return f"{', '.join(map(str, values[:most]))} and {len(values) - most} more"
