"""Fingerprints: 64-bit hashes of everything that can affect an asset's rows on a day.

A day's fingerprint covers the asset's method version and settings, its inputs up to that day, and
its upstream's fingerprints up to that day. So a new day leaves all earlier ones as they were, and
a corrected price changes every one from its date on. The hashes are the same on every machine.
"""

import hashlib
import json
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from assets.engine.step import Step
from assets.project import MARKET, Market, Project
from srm_core.numerics.jit import kernel
from warehouse.records import ledger
from warehouse.tables.inputs import INPUT_TABLES

Hashes = NDArray[np.uint64]


class Fingerprints:
    """Arrays here have an entry per trading day, and a last one that covers everything."""

    def __init__(self, project: Project) -> None:
        self._project = project
        self._settings = project.settings.model_dump(mode="json")
        self._inputs: dict[str, Hashes] = {}
        self._steps: dict[Step, tuple[pl.DataFrame, Hashes]] = {}

    def stamps(self, step: Step) -> pl.DataFrame:
        """The days that the step should have, with their fingerprints."""
        return self._of(step)[0]

    def settings(self, names: list[str]) -> dict[str, Any]:
        """The values of these sections and keys."""
        paths = {name: name.partition(".") for name in sorted(names)}
        return {
            name: self._settings[section][key] if key else self._settings[section]
            for name, (section, _, key) in paths.items()
        }

    def of_input(self, name: str) -> Hashes:
        if name not in self._inputs:
            project = self._project
            self._inputs[name] = (
                self._market(project.market) if name == MARKET else self._frame(name)
            )
        return self._inputs[name]

    def _of(self, step: Step) -> tuple[pl.DataFrame, Hashes]:
        """The step's stamps, and the running hash of them that its downstream takes in."""
        if step in self._steps:
            return self._steps[step]
        calendar = self._project.calendar
        method = [step.name, step.version, self.settings(list(step.settings))]
        if step.classes:
            method.append(step.classes(self._project))
        hashes = np.full(len(calendar) + 1, _text_hash(json.dumps(method, sort_keys=True)))
        parents = step.parents + step.joined(self._project)
        for source in [*map(self.of_input, step.inputs), *(self._of(p)[1] for p in parents)]:
            hashes = _mix(hashes ^ source)
        for market in step.hindsight(self._project):
            hashes = _mix(hashes ^ self._market(market))
        if not step.daily or step.looks_ahead(self._project):
            hashes[:] = hashes[-1]
        if step.daily:
            chosen = step.days(self._project)
            hashes = _mix(hashes[:-1] ^ _column_hashes(calendar))
            stamps = ledger.stamps(calendar.filter(chosen), hashes[chosen].view(np.int64))
            hashes = np.cumsum(np.append(hashes * chosen, np.uint64(0)))
        else:
            stamps = ledger.stamps(None, hashes[-1:].view(np.int64))
        self._steps[step] = stamps, hashes
        return stamps, hashes

    def _frame(self, name: str) -> Hashes:
        frame, calendar = self._project.inputs.frames[name], self._project.calendar
        declared = INPUT_TABLES.get(name)
        added = [c.name for c in declared.columns if c.added_later] if declared else []
        frame = frame.drop(column for column in added if frame[column].is_null().all())
        rows = np.full(len(frame), _text_hash(json.dumps([name, *frame.columns])))
        # The order of a free-form input's rows is part of it.
        for column in frame if declared else frame.with_row_index("\0"):
            rows = _mix(rows ^ _column_hashes(column))
        known = np.full(len(calendar) + 1, len(frame))
        if declared and declared.dated:
            known[:-1] = np.searchsorted(frame["date"].to_numpy(), calendar.to_numpy(), "right")
        running: Hashes = np.cumsum(np.append(np.uint64(0), rows))[known]
        return running

    def _market(self, market: Market) -> Hashes:
        project = self._project
        cells = _mix(_column_hashes(project.calendar))[:, None] ^ _column_hashes(
            project.institutions
        )
        for panel in (market.price, market.close, market.shares, market.delisted):
            cells = _mix(cells ^ _number_hashes(panel))
        # Nothing about an institution matters before its first quote.
        cells *= np.logical_or.accumulate(~np.isnan(market.price), axis=0)
        return np.cumsum(np.append(cells.sum(axis=1), np.uint64(0)))


def _mix(x: Hashes) -> Hashes:
    mixed: Hashes = _mix_all(np.ravel(x)).reshape(x.shape)
    return mixed


@kernel
def _mix_all(values: Hashes) -> Hashes:
    """The output function of SplitMix64 (Steele, Lea and Flood, 2014)."""
    mixed = np.empty_like(values)
    for i in range(len(values)):
        x = values[i] + np.uint64(0x9E3779B97F4A7C15)
        x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        mixed[i] = x ^ (x >> np.uint64(31))
    return mixed


def _text_hash(text: str) -> np.uint64:
    return np.uint64(int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest()))


def _number_hashes(values: NDArray[Any]) -> Hashes:
    numbers = values.astype(np.float64, copy=False)
    return _mix(np.where(np.isnan(numbers), np.uint64(1), numbers.view(np.uint64)))


def _column_hashes(column: pl.Series) -> Hashes:
    if column.dtype != pl.String:
        return _number_hashes(column.to_physical().to_numpy())
    texts = column.drop_nulls().unique()
    hashes = np.array([*map(_text_hash, texts), 0], dtype=np.uint64)
    codes = column.cast(pl.Enum(texts)).to_physical().cast(pl.Int64).fill_null(len(texts))
    return hashes.take(codes.to_numpy())
