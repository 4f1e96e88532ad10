"""Whether a run may take in the project's inputs and settings as they are now."""

from dataclasses import dataclass
from math import ceil
from typing import Any

import polars as pl

from assets.project import Project, quoted_days
from warehouse.database import Database
from warehouse.judging import deliveries, endings
from warehouse.publishing.rollback import rollback_in_force
from warehouse.records import audit

_WAYS_ON = (
    "If this is right, `srm run --accept` publishes it, and so does the job accept_delivery in "
    "the Dagster UI. If not, put it right and run again."
)


@dataclass(frozen=True)
class Verdict:
    doubts: list[str]
    holds: bool
    """Whether the run must stop, unless the doubts are accepted."""
    stored: deliveries.Frames
    """The inputs that the delivery was compared with."""

    @property
    def text(self) -> str:
        return " ".join(self.doubts)

    @property
    def refusal(self) -> str:
        lines = ["Held: nothing was computed, and the last publication stays in place."]
        return "\n".join([*lines, *(f"  {doubt}" for doubt in self.doubts), _WAYS_ON])

    @property
    def warning(self) -> str:
        return (
            f"The delivery is suspect, and is published all the same. {self.text} "
            'deliveries = "hold" under [checks] in srm.toml would hold it.'
        )


def judge(project: Project, database: Database | None, source: str) -> Verdict:
    """Compare the project with what `database` last took in. `source` is its `Plan.source`."""
    accepted = audit.stored_inputs(database, project.inputs.frames) if database else {}
    options, inputs, today = project.settings.checks, project.inputs, deliveries.utc_today()
    doubts = [
        f"{inputs.source(found.input)}: {found.detail}"
        for found in deliveries.suspicions(accepted, inputs.frames, today, options.max_jump)
    ]
    if database and (before := audit.last_settings(database)):
        doubts += _cut_short(project, accepted, endings.terminated(database))
        doubts += _short_history(project, before, accepted["prices"])
    rollback = rollback_in_force(project.layout)
    if rollback and rollback.forbids(source):
        undoing = f"These inputs and settings would undo the rollback to run {rollback.to}."
        return Verdict([undoing, *doubts], holds=True, stored=accepted)
    return Verdict(doubts, holds=bool(doubts) and options.deliveries == "hold", stored=accepted)


def _cut_short(project: Project, accepted: deliveries.Frames, terminated: list[str]) -> list[str]:
    frames = project.inputs.frames
    compared = set(terminated) & set(accepted) - deliveries.UNCOMPARED
    changed = {name for name in compared if not accepted[name].equals(frames[name])}
    files = [file for file in project.inputs.files if file.input in changed]
    return list(endings.cut_short(project.layout.root, files))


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
