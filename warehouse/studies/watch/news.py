"""Which published alerts are new, so that each is told once and a backfill's are not."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from datetime import date, timedelta

from filelock import FileLock

from warehouse.database import open_read_only
from warehouse.files import replace_file
from warehouse.layout import Layout
from warehouse.studies.watch.words import NAME, WatchAnswer

Alert = dict[str, str | None]
"""A row of `alerts` with `name`, and with its date as text."""

_BACKFILL = timedelta(days=183)
"""A run that adds more than this to the results fills in history."""
_LATE = timedelta(days=14)
"""Late or restated data may raise an alert on a day that was published before."""
_SAME_CONDITION = timedelta(days=21)
"""Two alerts of one kind lie further apart, so a nearer one has only moved."""
_ALERTS = f"""
SELECT date::VARCHAR AS date, institution, kind, reason, {NAME}
FROM alerts LEFT JOIN input_institutions AS about USING (institution)
WHERE alerts.date > ? ORDER BY date, institution NULLS FIRST, kind
"""


@dataclass
class _Told:
    last_day: str | None = None
    seen: list[Alert] = field(default_factory=list)
    undelivered: list[Alert] = field(default_factory=list)


def tell_news(
    layout: Layout, show: Callable[[list[Alert]], None], deliver: Callable[[list[Alert]], bool]
) -> None:
    """`show` the new alerts, and `deliver` them with any that it has failed on before."""
    with FileLock(layout.alerts.with_suffix(".lock")):
        told = _read(layout)
        with open_read_only(layout.published) as db:
            if not (answer := WatchAnswer.up_to(db)):
                return
            previous = date.fromisoformat(told.last_day or str(date.min))
            is_backfill = answer.day - previous > _BACKFILL
            start = (answer.day if is_backfill else previous) - _LATE
            recent = db.query(_ALERTS, [start]).to_dicts()
        unseen = [a for a in recent if not any(_is_same(a, other) for other in told.seen)]
        new = [] if is_backfill else unseen
        kept = [alert for alert in told.seen if _day(alert) > start - _BACKFILL]
        told = _Told(str(answer.day), kept + unseen, told.undelivered + new)
        _write(layout, told)
        if new:
            show(new)
        if told.undelivered and deliver(told.undelivered):
            told.undelivered = []
            _write(layout, told)


def _is_same(one: Alert, other: Alert) -> bool:
    alike = all(one[column] == other[column] for column in ("institution", "kind"))
    return alike and abs(_day(one) - _day(other)) < _SAME_CONDITION


def _day(alert: Alert) -> date:
    return date.fromisoformat(str(alert["date"]))


def _read(layout: Layout) -> _Told:
    try:
        return _Told(**json.loads(layout.alerts.read_bytes()))
    except (FileNotFoundError, ValueError, TypeError):
        return _Told()


def _write(layout: Layout, told: _Told) -> None:
    replace_file(layout.alerts, json.dumps(asdict(told)).encode())
