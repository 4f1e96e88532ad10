"""What is current, missing or outdated, and so what a run has to do."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl

from assets.engine.fingerprints import Fingerprints
from assets.engine.step import Step
from assets.project import Project
from warehouse.errors import UserError
from warehouse.records import ledger
from warehouse.schema import Table
from warehouse.storage import catalog


@dataclass(frozen=True)
class Span:
    """A range of dates, either end of which may be open."""

    first: date | None = None
    last: date | None = None

    def select(self, stamps: pl.DataFrame) -> pl.DataFrame:
        if self == Span():
            return stamps
        day = pl.col("date")
        return stamps.filter(
            day.is_null() | day.is_between(self.first or date.min, self.last or date.max)
        )


class _Agreement(NamedTuple):
    """A table's stored stamps beside those that the project calls for."""

    held: pl.DataFrame
    is_current: pl.Series
    """For each that is held."""
    undone: pl.DataFrame
    """Those that are called for, and not held."""

    @classmethod
    def of(cls, held: pl.DataFrame, called_for: pl.DataFrame) -> "_Agreement":
        own, wanted = held["fingerprint"], called_for["fingerprint"]
        if own.equals(wanted.head(len(own))):  # As on any ordinary night, and much quicker.
            return cls(held, pl.Series(np.ones(len(own), np.bool_)), called_for[len(own) :])
        undone = called_for.filter(~wanted.is_in(own.implode()))
        return cls(held, own.is_in(wanted.implode()), undone)


class Plan:
    """Compares the fingerprints that the project calls for with those that are stored."""

    def __init__(self, project: Project, stored: dict[str, pl.DataFrame]) -> None:
        self.project = project
        self.fingerprints = Fingerprints(project)
        self.stored = stored
        self._skipped: dict[Step, str | None] = {}
        self._agreements: dict[Table, _Agreement] = {}

    def skipped(self, step: Step) -> str | None:
        """Why the step cannot run in this project, if it or anything upstream cannot."""
        if step not in self._skipped:
            upstream = next(filter(None, map(self.skipped, step.parents)), None)
            self._skipped[step] = upstream or step.skip_reason(self.project)
        return self._skipped[step]

    def can_run(self, step: Step) -> bool:
        """Whether the step is neither skipped nor refused."""
        try:
            return not self.skipped(step)
        except UserError:
            return False

    def held(self, table: Table) -> pl.DataFrame:
        return self.stored.get(table.name, ledger.NONE)

    def due(self, step: Step) -> pl.DataFrame:
        """The stamps of the days that are missing or outdated, in date order."""
        first, *others = (self._agreement(step, table).undone for table in step.tables)
        if all(first.equals(other) for other in others):
            return first
        return pl.concat([first, *others]).unique().sort("date")

    def outdated(self, step: Step, table: Table) -> pl.Series:
        """The days on which one of the step's tables holds rows that the project would not give."""
        held = self.held(table)
        if held.is_empty():
            return held["date"]
        return held["date"].filter(~self._agreement(step, table).is_current)

    def withheld(self, steps: Iterable[Step]) -> dict[Table, pl.Series]:
        """The outdated days of every table that has any."""
        days = {table: self.outdated(step, table) for step in steps for table in step.tables}
        return {table: dates for table, dates in days.items() if len(dates)}

    def stretches(self, step: Step, stamps: pl.DataFrame) -> list[pl.DataFrame]:
        """Split some of a step's stamps wherever another of its days lies between them."""
        if not step.daily:
            return [stamps]
        places = self.fingerprints.stamps(step)["date"].search_sorted(stamps["date"]).to_numpy()
        starts = [0, *(np.flatnonzero(np.diff(places) > 1) + 1).tolist()]
        return [stamps[a:b] for a, b in zip(starts, [*starts[1:], len(stamps)], strict=True)]

    def work(self, steps: Iterable[Step], span: Span) -> dict[Step, pl.DataFrame]:
        """The stamps to compute, upstream first, so that these steps are current within `span`.

        A table computed as a whole needs every day of its upstream. It waits if `span` leaves
        some of those undone.
        """
        runnable = [step for step in steps if not self.skipped(step)]
        order = list(dict.fromkeys(s for step in runnable for s in step.lineage_in(self.project)))
        work = self._demand(order, {step: span for step in runnable if step.daily})
        for step in runnable:
            if not step.daily:
                needs = self._demand(order, {step: Span()})
                if all(
                    len(due) in (len(span.select(due)), len(work.get(needed, ())))
                    for needed, due in needs.items()
                ):
                    work |= needs
        return {step: work[step] for step in order if step in work}

    def content(self, steps: Iterable[Step]) -> str:
        """A hash of all that publishing now would show, to tell whether any of it is new."""
        project = self.project
        parts = [catalog.digest(), str(project.settings.simulated)]
        parts += [str(self.fingerprints.of_input(name)[-1]) for name in project.inputs.frames]
        for step in steps:
            if len(held := self.held(step.table)):
                current = held.filter(self._agreement(step, step.table).is_current)
                parts += [str(current["fingerprint"].to_numpy().sum())] if len(current) else []
        return hashlib.sha256(" ".join(parts).encode()).hexdigest()[:16]

    def version(self, step: Step, last: date | None = None) -> str:
        """The step's data version up to a day: its last fingerprint, which covers the earlier."""
        wanted = Span(None, last).select(self.fingerprints.stamps(step))["fingerprint"]
        return f"{wanted[-1] % 2**64:016x}" if len(wanted) else "empty"

    def input_version(self, name: str) -> str:
        """A hash of the input's values."""
        return f"{self.fingerprints.of_input(name)[-1]:016x}"

    def source(self, steps: Sequence[Step]) -> str:
        """Two hashes: of the inputs, and of the settings on which any of these steps depends."""
        given = [name for name, frame in self.project.inputs.frames.items() if len(frame)]
        inputs = [self.input_version(name) for name in sorted(given)]
        settings = self.fingerprints.settings([name for step in steps for name in step.settings])
        for step in steps:
            if step.classes and (classes := step.classes(self.project)):
                settings[step.name] = classes
        texts = (json.dumps(part, sort_keys=True) for part in (inputs, settings))
        return " ".join(hashlib.sha256(text.encode()).hexdigest()[:16] for text in texts)

    def _agreement(self, step: Step, table: Table) -> _Agreement:
        """Kept until the table's entry in `stored` is replaced."""
        held, known = self.held(table), self._agreements.get(table)
        if known is None or known.held is not held:
            known = self._agreements[table] = _Agreement.of(held, self.fingerprints.stamps(step))
        return known

    def _demand(self, order: list[Step], asked: dict[Step, Span]) -> dict[Step, pl.DataFrame]:
        """Pass the demand for days upstream, even through a step that is current.

        A step may read any of its ancestors, and one may be outdated while its child is not.
        """
        needed: dict[Step, set[Span]] = {step: set() for step in order}
        work = {}
        for step in reversed(order):
            spans = needed[step] | ({asked[step]} if step in asked else set())
            if not spans:
                continue
            if len(due := self.due(step)):
                due = pl.concat([span.select(due) for span in spans]).unique().sort("date")
            if len(due):
                work[step] = due
                needed[step].add(Span(due["date"][0], due["date"][-1]))
            if needed[step] and (not step.daily or step.looks_ahead(self.project)):
                needed[step] = {Span()}
            for parent in step.deps:
                needed[parent] |= needed[step]
            for parent in step.history + step.joined(self.project):
                needed[parent] |= {Span(None, span.last) for span in needed[step]}
        return work
