"""One run, from the lock to publishing. The CLI and the Dagster UI both go through it."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from itertools import pairwise
from math import ceil
from pathlib import Path

import duckdb
import numpy as np
import polars as pl
from filelock import FileLock, Timeout

from assets.engine.days import Days
from assets.engine.gate import Verdict, judge
from assets.engine.plan import Plan, Span
from assets.engine.results import Storable, storable
from assets.engine.step import Step
from assets.engine.work import Progress, Work
from assets.engine.workers import Workers, thread_count
from assets.project import MARKET, MARKET_INPUTS, Project
from assets.version import code_version, libraries
from srm_core.numerics.arrays import Ints
from warehouse.currency import base_currency
from warehouse.database import open_read_only
from warehouse.errors import DamageError, HeldError, in_words, is_interrupt
from warehouse.judging import endings
from warehouse.layout import Layout
from warehouse.publishing.publish import publish
from warehouse.publishing.recovery import fall_back, published_fault, recover
from warehouse.publishing.rollback import allow
from warehouse.records import audit, ledger
from warehouse.records.holes import Hole, describe_holes, read_holes, record_holes
from warehouse.store import open_store
from warehouse.tables.audit import RUN_TABLES


@contextmanager
def run_lock(layout: Layout, on_wait: Callable[[], None]) -> Iterator[bool]:
    """Hold the project's lock, and yield whether another run had to finish first.

    The system releases it when its process ends, however that happens.
    """
    layout.state.mkdir(exist_ok=True)
    lock, waited = FileLock(layout.lock, thread_local=False), False
    try:
        lock.acquire(timeout=0.5)
    except Timeout:
        on_wait()
        lock.acquire()
        waited = True
    try:
        yield waited
    finally:
        lock.release()


def published_content(layout: Layout) -> str | None:
    """The `Plan.content` of the published warehouse, if readable. Refuses a newer format."""
    with suppress(DamageError):
        if layout.published.exists():
            with open_read_only(layout.published) as published:
                return published.meta("content")
    return None


class Session:
    """Use it as a context manager, while holding `run_lock`."""

    def __init__(
        self,
        project: Project,
        steps: Sequence[Step],
        progress: Progress,
        warn: Callable[[str], None],
        chosen: Sequence[Step] = (),
    ) -> None:
        self.project, self.steps, self.progress, self.warn = project, steps, progress, warn
        self.run_id = 0
        """0 until `begin`."""
        self.published = published_content(project.layout)
        """The `Plan.content` that analysts see."""
        self._repair = recover(project.layout)
        if self._repair:
            warn(self._repair)
        self._resources = ExitStack()
        self.store = open_store(project.layout, thread_count(project.settings.compute))
        self._resources.callback(self.store.close)
        self.plan = Plan(project, ledger.read_stamps(self.store))
        self.error: BaseException | None = None
        """The first error that Dagster caught."""
        self.accepted = False
        """Whether the run was told to take in a suspect delivery."""
        self._wanted = set(chosen)
        """The steps that the project chooses, and those that this run was asked for."""
        self._recorded: set[Step] = set()

    def __enter__(self) -> "Session":
        return self

    def __exit__(self, _kind: object, raised: BaseException | None, _trace: object) -> None:
        error = raised or self.error
        with self._resources, suppress(duckdb.Error):  # A full disk may refuse even this.
            if self.run_id and error:
                status = "interrupted" if is_interrupt(error) else "failed"
                audit.end_run(self.store, self.run_id, status, in_words(error))
            elif self.run_id:
                audit.end_run(self.store, self.run_id, "succeeded")

    def fail(self, error: BaseException) -> None:
        """Note that the run failed, where Dagster catches the error."""
        self.error = self.error or error

    @cached_property
    def verdict(self) -> Verdict:
        """On the delivery, as it stood before `begin` took it in."""
        return judge(self.project, self.store, self.plan.source(self.steps))

    @cached_property
    def workers(self) -> Workers:
        workers = Workers(self.project.settings.compute)
        self._resources.callback(workers.close)
        return workers

    @property
    def unpublished(self) -> bool:
        """Whether publishing now would change what analysts see, or replace a damaged file."""
        if self.published and self.published == self.plan.content(self.steps):
            if not (fault := published_fault(self.project.layout)):
                return False
            self.warn(f"{fault} It is published anew.")
            self.published = None
        return True

    def hold(self) -> HeldError:
        """See that a sound publication stays in place, and give the error that ends the run."""
        if repair := fall_back(self.project.layout):
            self.warn(repair)
        return HeldError(self.verdict.refusal)

    def begin(self, dagster_run_id: str, span: Span, accept: bool = False) -> None:
        """Record the run and the inputs it sees, and drop the days that no longer exist.

        Raises `HeldError` for a delivery that is held, unless told to `accept` it.
        """
        project, verdict = self.project, self.verdict
        self.accepted = accept and bool(verdict.doubts)
        if verdict.holds and not accept:
            raise self.hold()
        for doubt in verdict.returning:
            self.warn(f"Published again beside a correction: {doubt.text}")
        if verdict.doubts:
            self.warn(f"Accepted: {verdict.text}" if accept else verdict.warning)
        self.run_id = audit.begin_run(
            self.store,
            project.layout,
            project.inputs,
            span.first,
            span.last,
            verdict.stored,
            dagster_run_id=dagster_run_id,
            # A command may hold a secret, and analysts read this.
            settings=project.settings.model_dump_json(
                exclude={"schedule": {"on_failure", "on_alert"}}
            ),
            code_version=code_version(),
            libraries=json.dumps(libraries()),
            message=self._repair,
            accepted=verdict.text if self.accepted else None,
            doubts=verdict.record,
        )
        files = project.inputs.files
        endings.remember(self.store, endings.terminated_now(project.layout.root, files))
        if self.accepted:
            allow(project.layout)
        for step in self.steps:
            held = self.plan.held(step.table)["date"]
            # With no prices at all, a delivery may have failed: the rows are only withheld.
            if step.daily and len(held) and len(self.project.calendar):
                wanted = self.plan.fingerprints.stamps(step)["date"]
                if len(gone := held.filter(~held.is_in(wanted.implode()))):
                    ledger.remove(self.store, step.tables, gone)
                    self.plan.stored |= ledger.read_stamps(self.store, step.tables)

    def materialize(self, step: Step, span: Span) -> None:
        """Make the step current within `span`, and its upstream as far as it needs."""
        self._wanted.add(step)
        for needed, due in self.plan.work([step], span).items():
            self._compute(needed, due)

    def restore_history(self) -> None:
        """Compute whatever has been published and is outdated now, so that none of it is lost."""
        stamps, holes = self._last_publication
        published = {*stamps, *(hole.table for hole in holes)}
        for step, stretch in self._lost([step for step in self.steps if step.name in published]):
            self.materialize(step, Span(stretch["date"][0], stretch["date"][-1]))

    def publish(self) -> Path | None:
        """Publish every current row and no outdated one. None if there is nothing new."""
        if not self.unpublished:
            return None
        project, content = self.project, self.plan.content(self.steps)
        holes = self._holes()
        with self.store.transaction():
            record_holes(self.store, holes)
            self.store.set_meta("content", content)
            self.store.set_meta("source", self.plan.source(self.steps))
            self.store.set_meta("data", "simulated" if project.settings.simulated else "supplied")
            currency = base_currency(project.inputs, project.settings.input)
            self.store.set_meta("currency", currency or "")
        withheld, keep = self.plan.withheld(self.steps), project.settings.retention.snapshots
        snapshot = publish(self.store, project.layout, self.run_id, withheld, keep)
        self.published = content
        if holes_in_words := describe_holes(holes):
            self.warn(holes_in_words)
        return snapshot

    @cached_property
    def _last_publication(self) -> tuple[dict[str, pl.DataFrame], list[Hole]]:
        """Its stamps and its holes."""
        with suppress(DamageError):
            if self.project.layout.published.exists():
                with open_read_only(self.project.layout.published) as published:
                    return ledger.read_stamps(published), read_holes(published)
        return {}, read_holes(self.store)

    def _lost(self, steps: Sequence[Step]) -> Iterator[tuple[Step, pl.DataFrame]]:
        """Each stretch of days that has been published, and that publishing now would lack."""
        for step in steps:
            if not (self.plan.can_run(step) and len(due := self.plan.due(step))):
                continue
            stamps, holes = self._last_publication
            shown = stamps.get(step.name, ledger.NONE)
            parts = [due.join(shown, on="date", how="semi", nulls_equal=True)]
            parts += [Span(h.first, h.last).select(due) for h in holes if h.table == step.name]
            if len(lost := pl.concat(parts).unique().sort("date")):
                yield from ((step, stretch) for stretch in self.plan.stretches(step, lost))

    def _holes(self) -> list[Hole]:
        """A study that is no longer chosen may lapse: that is no hole, unless it had one."""
        earlier = {hole.table for hole in read_holes(self.store)}
        steps = [step for step in self.steps if step in self._wanted or step.name in earlier]
        return [Hole(s.name, days["date"][0], days["date"][-1]) for s, days in self._lost(steps)]

    def _compute(self, step: Step, due: pl.DataFrame) -> None:
        if step not in self._recorded:
            self._record_method(step)
        work = Work(step, self.project, self.store, self.workers, self.progress)
        try:
            if step.daily:
                self._compute_days(step, due, work)
            else:
                [rows] = self.workers.run([storable(step.tables, None, step.compute(work))])
                ledger.replace(self.store, rows, due, self.run_id)
        except BaseException:
            with suppress(duckdb.Error):
                self.plan.stored |= ledger.read_stamps(self.store, step.tables)
            raise
        self.plan.stored |= {t.name: ledger.merged(self.plan.held(t), due) for t in step.tables}

    def _compute_days(self, step: Step, due: pl.DataFrame, work: Work) -> None:
        chunks = self._chunks(step, due)
        is_local = not self.project.settings.compute.scheduler
        threads = max(self.workers.count // len(chunks), 1) if is_local else 1
        days = (Days(chunk["date"], self._rows(chunk), threads) for chunk in chunks)
        done = 0
        self.progress(step.name, done, len(due))
        results: Iterator[Storable] = self.workers.run(
            storable(step.tables, chunk.dates, step.compute(chunk, work)) for chunk in days
        )
        for chunk, rows in zip(chunks, results, strict=True):
            ledger.replace(self.store, rows, chunk, self.run_id)
            done += len(chunk)
            self.progress(step.name, done, len(due))

    def _chunks(self, step: Step, due: pl.DataFrame) -> list[pl.DataFrame]:
        """Split the due days so that no chunk spans a day that is already current."""
        size, is_set = step.chunk_days(self.project), self.project.settings.compute.chunk_days
        if not is_set:
            size = min(size, ceil(len(due) / self.workers.count))  # So that every worker has some.
        chunks = []
        for stretch in self.plan.stretches(step, due):
            starts = np.arange(0, len(stretch), size)
            if step.fitted_on and not is_set:  # A cut moves back to where its fit begins to serve.
                fits = step.fitted_on(self.project)[self._rows(stretch)]
                starts = np.unique(np.searchsorted(fits, fits[starts]))
            chunks += [stretch[a:b] for a, b in pairwise([*starts.tolist(), len(stretch)])]
        return chunks

    def _rows(self, stamps: pl.DataFrame) -> Ints:
        return np.searchsorted(self.project.calendar.to_numpy(), stamps["date"].to_numpy())

    def _record_method(self, step: Step) -> None:
        """Note what the step depends on in this run."""
        inputs = {
            i for name in step.all_inputs for i in (MARKET_INPUTS if name == MARKET else [name])
        }
        rows = pl.DataFrame({"table_name": [table.name for table in step.tables]}).with_columns(
            run_id=self.run_id,
            method_version=step.version,
            settings=pl.lit(json.dumps(self.plan.fingerprints.settings(step.all_settings))),
            inputs=pl.lit(json.dumps(sorted(inputs))),
        )
        self.store.insert(RUN_TABLES, rows)
        self._recorded.add(step)
