"""Making Dagster's picture agree with `lineage`, which is the record of what is done.

Dagster knows only what its runs covered. It takes a partition for outdated when a parent's event is
later, and for failed when a run planned it in vain. So outdated partitions are taken back, and
current ones that it would not show as such are reported.
"""

import math
import time
from datetime import date

import dagster as dg
import numpy as np
import polars as pl

from assets.checks import DELIVERY
from assets.dagster_assets import input_key, model_key
from assets.engine.launch import CHECKED, PUBLISHED, REPORT
from assets.engine.plan import Plan
from assets.engine.step import Step
from assets.graph import Graph, is_dated
from assets.models.classes import model_versions
from assets.registry import all_steps
from orchestration.dagster_instance.instance import own_log
from orchestration.dagster_instance.ranges import DATA_VERSION, materialization_entry
from srm_core.numerics.arrays import Bools, Ints
from warehouse.database import open_read_only

_MATERIALIZED = dg.DagsterEventType.ASSET_MATERIALIZATION
_OBSERVED = dg.DagsterEventType.ASSET_OBSERVATION
_PLANNED = dg.DagsterEventType.ASSET_MATERIALIZATION_PLANNED
_STOCK_BATCH = 100
_STOCK_SECONDS = 20
"""A stock event log may take many minutes for a long history, so it is given some at a time."""


class Mirror:
    """Arrays here have an entry per partition: its latest event's id, or 0 if it has none."""

    def __init__(self, instance: dg.DagsterInstance, plan: Plan, graph: Graph) -> None:
        self._instance, self._plan, self._graph = instance, plan, graph
        self._days = pl.date_range(graph.first, graph.last, eager=True)
        self._log = own_log(instance)
        self._deadline = time.monotonic() + (math.inf if self._log else _STOCK_SECONDS)

    @property
    def out_of_time(self) -> bool:
        return time.monotonic() > self._deadline

    def observe(self) -> None:
        """Report each input and class that has changed, with a hash of it as the data version."""
        inputs = self._plan.project.inputs
        for name, version in model_versions(self._plan.project).items():
            if self._observed_version(model_key(name)) != version:
                self._instance.report_runless_asset_event(
                    dg.AssetObservation(model_key(name), tags={DATA_VERSION: version})
                )
        for name in self._graph.inputs:
            key, version = input_key(name), self._plan.input_version(name)
            if self._observed_version(key) == version:
                continue
            facts: dict[str, str | int] = {"files": inputs.source(name)}
            facts["dagster/row_count"] = len(inputs.frames[name])
            for day in [*self._restated(name), str(self._graph.last)] if is_dated(name) else [None]:
                self._instance.report_runless_asset_event(
                    dg.AssetObservation(
                        key, metadata=facts, partition=day, tags={DATA_VERSION: version}
                    )
                )

    def reflect(self, published: str | None) -> None:
        """`published` is the `Plan.content` of the published warehouse."""
        ids: dict[str | Step, Ints] = {
            name: self._observed(input_key(name), is_dated(name)) for name in self._graph.inputs
        }
        for step, parents in self._graph.parents.items():
            upstream: list[str | Step] = [*self._graph.inputs_of(step), *parents]
            if step.daily:
                classes = map(model_key, self._graph.classes.get(step, ()))
                events = [*(ids[parent] for parent in upstream), *map(self._observed, classes)]
                ids[step] = self._reflect_days(step, events)
            else:  # Dagster does not compare it with a parent that has partitions.
                later = [int(ids[parent][0]) for parent in upstream if not _has_days(parent)]
                ids[step] = np.full(len(self._days), self._reflect_whole(step, later))
        if published == self._plan.content(all_steps()):
            wholes = [int(ids[step][0]) for step in self._graph.ends if not step.daily]
            self._reflect_publishing(published, wholes)

    def _observed_version(self, key: dg.AssetKey) -> str | None:
        seen = self._instance.fetch_observations(key, limit=1).records
        last = seen[0].asset_observation if seen else None
        return last.tags.get(DATA_VERSION) if last else None

    def _restated(self, name: str) -> list[str]:
        """Where partitions cannot be taken back, observing them marks their readers as outdated."""
        if self._log:
            return []
        readers = [s for s in self._graph.steps if s.daily and name in self._graph.inputs_of(s)]
        days = {day for step in readers for day in self._plan.outdated(step, step.table)}
        return sorted(map(str, days & set(self._days[:-1])))

    def _observed(self, key: dg.AssetKey, dated: bool = False) -> Ints:
        """An input's first observation counts for all its partitions, as it is a new parent."""
        found = self._instance.fetch_observations(key, limit=1, ascending=dated).records
        everywhere = np.full(len(self._days), found[0].storage_id if found else 0)
        return np.maximum(everywhere, self._latest(key, _OBSERVED)) if dated else everywhere

    def _latest(self, key: dg.AssetKey, kind: dg.DagsterEventType) -> Ints:
        if self._log:
            keys, ids = self._log.partition_events(key, kind)
        else:
            known = self._instance.get_latest_storage_id_by_partition(key, kind)
            keys, ids = pl.Series(list(known), dtype=pl.String), pl.Series(list(known.values()))
        latest = np.zeros(len(self._days), np.int64)
        if len(keys):
            days = keys.str.to_date("%Y-%m-%d", strict=False, cache=False).to_numpy()
            places = (days - np.datetime64(self._graph.first)).astype(np.int64)
            shown = (places >= 0) & (places < len(latest))
            np.maximum.at(latest, places[shown], ids.to_numpy()[shown])
        return latest

    def _keys(self, which: Bools) -> list[str]:
        return self._days.filter(which).cast(pl.String).to_list()

    def _current(self, step: Step) -> Bools:
        """A day without rows, such as a Sunday, goes with the next day that has some."""
        wanted = self._plan.fingerprints.stamps(step)["date"]
        done = ~wanted.is_in(self._plan.due(step)["date"].implode()).to_numpy()
        if not len(wanted):
            return np.ones(len(self._days), np.bool_)
        current: Bools = done[np.minimum(wanted.search_sorted(self._days), len(wanted) - 1)]
        return current

    def _reflect_days(self, step: Step, upstream: list[Ints]) -> Ints:
        key, current = dg.AssetKey(step.name), self._current(step)
        own = self._latest(key, _MATERIALIZED)
        outdated = ~current & (own > 0)
        if self._log and outdated.any():
            self._log.forget_partitions(key, self._keys(outdated))
        behind = current & (own <= np.max([self._latest(key, _PLANNED), *upstream], axis=0))
        if not behind.any():
            return own * current
        days = self._keys(behind)
        self._report(step.name, self._plan.version(step, date.fromisoformat(days[-1])), days)
        return self._latest(key, _MATERIALIZED) * current

    def _reflect_whole(self, step: Step, upstream: list[int]) -> int:
        if not len(self._plan.due(step)):
            return self._renew(step.name, self._plan.version(step), upstream)
        if self._last_event(step.name):
            self._instance.wipe_assets([dg.AssetKey(step.name)])
        return 0

    def _reflect_publishing(self, content: str, upstream: list[int]) -> None:
        layout, before = self._plan.project.layout, self._last_event(CHECKED)
        if (checked := self._renew(CHECKED, content, upstream)) != before:
            self._report_checks()
        published = self._renew(PUBLISHED, content, [checked])
        written = layout.report.stat().st_mtime if layout.report.exists() else 0
        if written >= layout.published.stat().st_mtime:
            self._renew(REPORT, content, [published])

    def _report_checks(self) -> None:
        """As they were when the warehouse was published."""
        with open_read_only(self._plan.project.layout.published) as published:
            results = published.query(
                "SELECT name, passed, detail FROM checks "
                "WHERE run_id = (SELECT max(run_id) FROM checks) AND name <> ?",
                [DELIVERY],
            )
        for name, passed, detail in results.iter_rows():
            self._instance.report_runless_asset_event(
                dg.AssetCheckEvaluation(
                    dg.AssetKey(CHECKED),
                    name,
                    passed,
                    severity=dg.AssetCheckSeverity.WARN,
                    description=detail or None,
                )
            )

    def _renew(self, name: str, version: str, upstream: list[int]) -> int:
        """See that a current asset without partitions has an event later than its parents'."""
        planned = self._instance.get_latest_planned_materialization_info(dg.AssetKey(name))
        behind = self._last_event(name) <= max([planned.storage_id if planned else 0, *upstream])
        if behind and not self.out_of_time:
            facts = _current_facts(name, version)
            self._instance.event_log_storage.store_event(materialization_entry(facts))
        return self._last_event(name)

    def _last_event(self, name: str) -> int:
        records = self._instance.get_asset_records([dg.AssetKey(name)])
        return next((r.asset_entry.last_materialization_storage_id or 0 for r in records), 0)

    def _report(self, name: str, version: str, days: list[str]) -> None:
        """As `report_runless_asset_event` does, but many at a time."""
        facts = _current_facts(name, version)

        def entry(day: str) -> dg.EventLogEntry:
            return materialization_entry(facts._replace(partition=day))

        if self._log:
            if earlier := days[:-1]:
                self._log.store_copies(entry(earlier[0]), earlier)
            self._log.store_event(entry(days[-1]))
            return
        for start in range(0, len(days), _STOCK_BATCH):
            if self.out_of_time:
                return
            batch = [entry(day) for day in days[start : start + _STOCK_BATCH]]
            self._instance.event_log_storage.store_event_batch(batch)


def _current_facts(name: str, version: str) -> dg.AssetMaterialization:
    description = "Current, as the warehouse's `lineage` shows."
    return dg.AssetMaterialization(name, description, tags={DATA_VERSION: version})


def _has_days(parent: str | Step) -> bool:
    return is_dated(parent) if isinstance(parent, str) else parent.daily
