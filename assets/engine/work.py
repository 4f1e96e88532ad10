"""What an asset's function is given.

It reaches only the tables, inputs and settings that the asset or its upstream
declares. An undeclared dependency would go unnoticed when it changed, so it fails at once.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from operator import attrgetter
from typing import Any, TypeVar

import polars as pl

from assets.engine.days import Days
from assets.engine.step import Step
from assets.engine.workers import Workers, thread_count
from assets.project import MARKET, Market, Project
from srm_core.numerics.arrays import Floats
from warehouse.database import Database
from warehouse.database import among as on_days
from warehouse.frames import Axis
from warehouse.schema import Table

T = TypeVar("T")
R = TypeVar("R")
Progress = Callable[[str, int, int], None]
"""Told a label, how much of it is done, and how much there is."""


class Work:
    def __init__(
        self, step: Step, project: Project, database: Database, workers: Workers, progress: Progress
    ) -> None:
        self._step, self._project, self._database = step, project, database
        self._workers, self._progress = workers, progress
        self._cache: dict[object, Any] = {}
        self.calendar = project.calendar
        """Every trading day, named `date`: the rows of a panel."""
        self.institutions = project.institutions
        """Every institution in name order, named `institution`: the columns of a panel."""

        self.threads = thread_count(project.settings.compute)
        """For what must be done here, before any worker can start."""

        self.upstream = step.lineage_in(project)[:-1]
        """The assets that it may read, with those optional ones that this project has."""

        settings, inputs = list(step.all_settings), set(step.all_inputs)
        if MARKET in inputs:  # Its prices are converted with these, so its fingerprint covers them.
            settings.append("input.base_currency")
            inputs |= {"institutions", "fx"}
        self.settings = project.settings.only(settings)
        frames = {name: frame for name, frame in project.inputs.frames.items() if name in inputs}
        self.inputs = replace(project.inputs, frames=frames)

    @property
    def market(self) -> Market:
        if MARKET not in self._step.all_inputs:
            raise KeyError(f"{self._step.name} does not depend on the market")
        return self._project.market

    @property
    def project(self) -> Project:
        """For an asset that runs `classes`, whose versions cover what it reads of the project."""
        if not self._step.classes:
            raise KeyError(f"{self._step.name} runs no classes")
        return self._project

    def read(
        self,
        table: Table,
        days: Days | None = None,
        columns: Sequence[str] = (),
        ordered: bool = True,
    ) -> pl.DataFrame:
        """An upstream table's rows on these days, or on all; if `ordered`, by its key."""
        rows = self._read(table, days, columns)
        return (
            rows.sort(column.name for column in table.key if column.name in rows)
            if table.key and ordered
            else rows
        )

    def arrays(
        self, table: Table, days: Days, axes: Sequence[Axis], columns: Sequence[str]
    ) -> Floats:
        """An upstream table's columns on these days, as (columns, *axes); NaN where absent."""
        return self.fetch(table, days, axes, columns)()

    def fetch(
        self, table: Table, days: Days, axes: Sequence[Axis], columns: Sequence[str]
    ) -> Callable[[], Floats]:
        """`arrays` as a task, so that a worker arranges what was read."""
        return self._database.fetch(self._declared(table), days.dates, axes, columns)

    def read_own(self, table: Table, days: Days) -> pl.DataFrame:
        """What one of the asset's own tables still holds on these days, which is outdated."""
        assert table in self._step.tables
        return self._database.read_days(table, days.dates)

    def query(self, sql: str, days: Days) -> pl.DataFrame:
        """A query's rows on these days. It must read only the asset's upstream and inputs."""
        return self._database.query(f"FROM ({sql}) WHERE {on_days(days.dates)}")

    def once(self, prepare: Callable[["Work"], T]) -> T:
        """`prepare(work)`, computed for the first chunk and kept for the others."""
        if prepare not in self._cache:
            self._cache[prepare] = prepare(self)
        prepared: T = self._cache[prepare]
        return prepared

    def per_run(self, prepare: Callable[[Project], T], settings: Sequence[str] = ()) -> T:
        """`prepare(project)`, computed for the first asset of a run that asks, and then shared.

        It can read only these `settings`, which every asset that asks must declare. It must read
        only inputs that they declare.
        """
        for name in settings:
            read = attrgetter(name)
            if read(self.settings) != read(self._project.settings):  # It lacks some of the keys.
                raise AttributeError(f"{name} is read, but is not among the asset's `settings`")
        return self._project.seeing_only(settings).once(prepare)

    def map(self, function: Callable[[T], R], items: Sequence[T], label: str) -> Iterator[R]:
        """For an asset computed as a whole: results in order, from the workers, with progress."""
        self._progress(label, 0, len(items))
        results: Iterator[R] = self._workers.run(partial(function, item) for item in items)
        for done, result in enumerate(results, start=1):
            self._progress(label, done, len(items))
            yield result

    def _read(self, table: Table, days: Days | None, columns: Sequence[str]) -> pl.DataFrame:
        if days is None:
            return self._database.read(self._declared(table), columns=columns)
        return self._database.read_days(self._declared(table), days.dates, columns)

    def _declared(self, table: Table) -> Table:
        if not any(table in step.tables for step in self.upstream):
            raise KeyError(f"{self._step.name} does not depend on {table.name}")
        return table
