"""What to launch: the assets that have work, and the range of partitions that covers it."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import polars as pl

from assets.engine.plan import Span
from assets.engine.step import Step

CHECKED, PUBLISHED, REPORT = "checked_warehouse", "published_warehouse", "report"
JOB, ACCEPT_JOB = "update_warehouse", "accept_delivery"
PARTITION = "dagster/partition"
RANGE_START, RANGE_END = "dagster/asset_partition_range_start", "dagster/asset_partition_range_end"
FIRST_DAY = "srm/first_day"
"""The start of a run's range, where its steps are shown a shorter one."""
OPEN_START, OPEN_END = "srm/open_start", "srm/open_end"
"""Run tags that extend a run's range of partitions to the data's first or last day."""
COMPLETE = "srm/complete"
"""A run with this tag computes all that is due, whichever assets were selected."""
ACCEPT = "srm/accept"
"""A run with this tag takes in a delivery that would be held."""


@dataclass(frozen=True)
class Launch:
    assets: list[str]
    tags: dict[str, str]


def launch_for(work: dict[Step, pl.DataFrame], span: Span) -> Launch:
    """A step whose work lies wholly before `span` is left to the downstream step that needs it."""
    within = {step: span.select(due)["date"] for step, due in work.items()}
    names = [step.name for step, days in within.items() if len(days)]
    ends: list[date] = [d for days in within.values() if len(days) for d in days[[0, -1]] if d]
    tags = {RANGE_START: str(min(ends)), RANGE_END: str(max(ends))} if ends else {}
    tags |= {
        tag: "true" for tag, end in ((OPEN_START, span.first), (OPEN_END, span.last)) if not end
    }
    return Launch([*names, CHECKED, PUBLISHED], tags)


def run_span(tags: Mapping[str, str]) -> Span:
    """The dates that a run was launched for. A run without partitions has no limits."""
    day = tags.get(PARTITION)
    first, last = tags.get(FIRST_DAY) or tags.get(RANGE_START, day), tags.get(RANGE_END, day)
    return Span(
        date.fromisoformat(first) if first and OPEN_START not in tags else None,
        date.fromisoformat(last) if last and OPEN_END not in tags else None,
    )
