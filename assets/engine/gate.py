"""Whether a run may take in the project's inputs and settings as they are now."""

from dataclasses import dataclass
from math import ceil
from typing import Any

import polars as pl

from assets.project import Project, quoted_days
from warehouse.database import Database
from warehouse.judging import deliveries, endings
from warehouse.judging.withdrawals import Remains, remains
from warehouse.publishing.rollback import rollback_in_force
from warehouse.records import audit

_WAYS_ON = (
    "If this is right, `srm run --accept` publishes it, and so does the job accept_delivery in "
    "the Dagster UI. If not, put it right and run again."
)


@dataclass(frozen=True)
class Doubt:
    text: str
    input: str | None = None
    """The input that raised it; None if the settings did."""


@dataclass(frozen=True)
class Verdict:
    doubts: list[Doubt]
    holds: bool
    """Whether the run must stop, unless the doubts are accepted."""
    stored: deliveries.Frames
    """The inputs that the delivery was compared with."""
    returning: list[Doubt]
    """Withdrawn values that are taken in again, as their delivery has been corrected elsewhere."""

    @property
    def text(self) -> str:
        return " ".join(doubt.text for doubt in self.doubts)

    @property
    def refusal(self) -> str:
        lines = ["Held: nothing was computed, and the last publication stays in place."]
        return "\n".join([*lines, *(f"  {doubt.text}" for doubt in self.doubts), _WAYS_ON])

    @property
    def warning(self) -> str:
        return (
            f"The delivery is suspect, and is published all the same. {self.text} "
            'deliveries = "hold" under [checks] in srm.toml would hold it.'
        )


def judge(project: Project, database: Database | None, source: str) -> Verdict:
    """Compare the project with what `database` last took in. `source` is its `Plan.source`."""
    accepted = audit.stored_inputs(database, project.inputs.frames) if database else {}
    options, frames = project.settings.checks, project.inputs.frames
    suspicions = deliveries.suspicions(accepted, frames, deliveries.utc_today(), options.max_jump)
    doubts = _located(project, suspicions)
    if database and (before := audit.last_settings(database)):
        doubts += _cut_short(project, accepted, endings.terminated(database))
        doubts += map(Doubt, _short_history(project, before, accepted["prices"]))
    undoing, returning = _against_rollback(project, source)
    # A value that was withdrawn and is suspect as well is not excused by another's correction.
    strict = options.deliveries == "hold" or bool(returning)
    holds = bool(undoing) or (strict and bool(doubts))
    return Verdict([*undoing, *doubts], holds, accepted, returning)


def _against_rollback(project: Project, source: str) -> tuple[list[Doubt], list[Doubt]]:
    """What would undo a rollback, and the withdrawn values that return beside a correction."""
    rollback = rollback_in_force(project.layout)
    if not rollback or not rollback.sources:
        return [], []
    kept, left = project.layout.kept_snapshots(), Remains([], [])
    if rollback.to in kept:
        withdrawn = [path for run, path in kept.items() if run > rollback.to]
        left = remains(kept[rollback.to], withdrawn, project.inputs)
    undo = f"would undo the rollback to run {rollback.to}"
    doubts = [
        Doubt(f"{doubt.text} That {undo}.", doubt.input)
        for doubt in _located(project, left.uncorrected)
    ]
    if rollback.forbids_settings(source):
        doubts.append(Doubt(f"A run with these settings {undo}."))
    elif not doubts and rollback.forbids_inputs(source):  # Its snapshot is lost or damaged.
        doubts.append(Doubt(f"These inputs {undo}."))
    return doubts, _located(project, left.beside_a_correction)


def _located(project: Project, suspicions: list[deliveries.Suspicion]) -> list[Doubt]:
    return [
        Doubt(f"{project.inputs.source(found.input)}: {found.detail}", found.input)
        for found in suspicions
    ]


def _cut_short(project: Project, accepted: deliveries.Frames, terminated: list[str]) -> list[Doubt]:
    frames = project.inputs.frames
    compared = set(terminated) & set(accepted) - deliveries.UNCOMPARED
    changed = {name for name in compared if not accepted[name].equals(frames[name])}
    files = {file.path: file for file in project.inputs.files if file.input in changed}
    return [
        Doubt(text, file.input)
        for file in files.values()
        for text in endings.cut_short(project.layout.root, [file])
    ]


def _short_history(project: Project, before: dict[str, Any], prices: pl.DataFrame) -> list[str]:
    """A period too long for any estimate, if more are so than `before` or none is now left."""

    def too_long(settings: dict[str, Any], days: int) -> list[int]:
        coverage = settings["estimation"]["min_coverage"]
        return [p for p in settings["grid"]["periods"] if ceil(coverage * p - 1e-9) >= days]

    days = len(project.calendar)
    now = too_long(project.settings.model_dump(include={"grid", "estimation"}), days)
    earlier = too_long(before, len(quoted_days(prices)))
    had_estimates = len(earlier) < len(before["grid"]["periods"])
    loses_all = had_estimates and len(now) == len(project.settings.grid.periods)
    if not days or (len(now) <= len(earlier) and not loses_all):
        return []
    return [
        f"srm.toml, [grid] periods: {max(now):,} is too long for the {days:,} trading days of "
        f"{project.inputs.source('prices')}, so no institution would have all its estimates."
    ]
