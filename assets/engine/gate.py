"""Whether a run may take in the project's inputs and settings as they are now."""

import json
from contextlib import suppress
from dataclasses import astuple, dataclass, replace
from datetime import date
from math import ceil
from typing import Any

import polars as pl

from assets.judging import delivery_of, findings_of
from assets.project import Project, quoted_days
from srm_core.judging import changes
from srm_core.judging.delivery import Finding
from warehouse.database import Database
from warehouse.errors import UserError
from warehouse.judging import deliveries, endings
from warehouse.judging.withdrawals import Remains, remains
from warehouse.publishing.rollback import rollback_in_force
from warehouse.records import audit

_SHOWN = 4
_WAYS_ON = (
    "If this is right, `srm run --accept` publishes it, and so does the job accept_delivery in "
    "the Dagster UI. If not, put it right and run again."
)


@dataclass(frozen=True)
class Doubt:
    text: str
    input: str | None = None
    """The input that raised it; None if the settings did."""
    subject: str | None = None
    first: date | None = None
    last: date | None = None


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
        return " ".join(self._lines)

    @property
    def _lines(self) -> list[str]:
        """The first few doubts of each input, and how many more it has."""
        lines = []
        for input in dict.fromkeys(doubt.input for doubt in self.doubts):
            texts = [doubt.text for doubt in self.doubts if doubt.input == input]
            lines += texts[:_SHOWN]
            if len(texts) > _SHOWN:
                lines[-1] += f" There are {len(texts) - _SHOWN:,} more in this input."
        return lines

    @property
    def record(self) -> str | None:
        """The doubts about the data, for `runs.doubts`."""
        keys = "detail", "input", "subject", "first_date", "last_date"
        doubts = [dict(zip(keys, astuple(d), strict=True)) for d in self.doubts if d.input]
        return json.dumps(doubts, default=str) if self.doubts else None

    @property
    def refusal(self) -> str:
        lines = ["Held: nothing was computed, and the last publication stays in place."]
        return "\n".join([*lines, *(f"  {line}" for line in self._lines), _WAYS_ON])

    @property
    def warning(self) -> str:
        return (
            f"The delivery is suspect, and is published all the same. {self.text} "
            'deliveries = "hold" under [checks] in srm.toml would hold it.'
        )


def judge(project: Project, database: Database | None, source: str) -> Verdict:
    """Compare the project with what `database` last took in. `source` is its `Plan.source`."""
    accepted = audit.stored_inputs(database, project.inputs.frames) if database else {}
    options, doubts = project.settings.checks, doubts_about(project, accepted)
    if database and (before := audit.last_settings(database)):
        doubts += _cut_short(project, accepted, endings.terminated(database))
        doubts += map(Doubt, _short_history(project, before, accepted["prices"]))
    undoing, returning = _against_rollback(project, source)
    # A value that was withdrawn and is suspect as well is not excused by another's correction.
    strict = options.deliveries == "hold" or bool(returning)
    holds = bool(undoing) or (strict and bool(doubts))
    return Verdict([*undoing, *doubts], holds, accepted, returning)


def doubts_about(project: Project, accepted: deliveries.Frames) -> list[Doubt]:
    """What is suspect in the project's inputs, given those that were last accepted."""
    missing = deliveries.suspicions(accepted, project.inputs.frames, deliveries.utc_today())
    return _located(project, [*missing, *map(_suspicion, _faults(project, accepted))])


def _faults(project: Project, accepted: deliveries.Frames) -> list[Finding]:
    """What the rules hold the delivery for."""
    frames, options = project.inputs.frames, project.settings.checks
    is_first = "prices" not in accepted or accepted["prices"].is_empty()
    changed = deliveries.first_change(accepted, frames)
    if changed is None or not len(project.calendar):
        return []

    def held_in(version: Project) -> list[Finding]:
        given, found = version.once(delivery_of), version.once(findings_of)
        stated = "max_jump" in options.model_fields_set
        return changes.holding(given, found, options.max_jump, of_prices=stated)

    if is_first:
        return changes.at_first(project.once(delivery_of), held_in(project))
    stored = {name: accepted.get(name, rows.clear()) for name, rows in frames.items()}
    earlier = Project(project.layout, project.settings, replace(project.inputs, frames=stored))
    held = [finding for finding in held_in(project) if changes.last_seen(finding) >= changed]
    # It is judged again only if it must be. With today's base currency it may lack rates.
    with suppress(UserError):
        if held:
            held = changes.news(held, held_in(earlier), earlier.institutions.to_list())
        if deliveries.restates(accepted, frames):
            held += changes.restatements(
                earlier.once(delivery_of),
                project.once(delivery_of),
                lambda: (earlier.once(findings_of), project.once(findings_of)),
            )
    return held


def _suspicion(finding: Finding) -> deliveries.Suspicion:
    last = finding.last if finding.kind == "restated" else changes.last_seen(finding)
    when = f"on {last}" if last == finding.first else f"from {finding.first} to {last}"
    text = f"{finding.name} {when}: {finding.detail}."
    return deliveries.Suspicion(finding.input, text, finding.name, finding.first, last)


def _against_rollback(project: Project, source: str) -> tuple[list[Doubt], list[Doubt]]:
    """What would undo a rollback, and the withdrawn values that return beside a correction."""
    rollback = rollback_in_force(project.layout)
    if not rollback or not rollback.sources:
        return [], []
    kept, left = project.layout.kept_snapshots(), Remains([], [])
    if rollback.to in kept:
        withdrawn = rollback.later_snapshots(project.layout)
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
    def source(name: str) -> str:
        """A share count may be implied by a market cap."""
        is_implied = name == "shares" and project.inputs.frames[name].is_empty()
        return project.inputs.source("market_caps" if is_implied else name)

    return [
        Doubt(f"{source(s.input)}: {s.detail}", s.input, s.subject, s.first, s.last)
        for s in suspicions
    ]


def _cut_short(project: Project, accepted: deliveries.Frames, terminated: list[str]) -> list[Doubt]:
    frames = project.inputs.frames
    compared = set(terminated) & set(accepted) - deliveries.UNCOMPARED
    changed = {name for name in compared if not accepted[name].equals(frames[name])}
    files = {file.path: file for file in project.inputs.files if file.input in changed}
    ends = {
        name: frames[name]["date"][-1]
        for name in changed
        if "date" in frames[name] and len(frames[name])
    }
    return [
        Doubt(text, file.input, None, ends.get(file.input), ends.get(file.input))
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
