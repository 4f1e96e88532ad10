"""Progress with the time remaining: as bars in a terminal, and as lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from tqdm import tqdm

from assets.engine.work import Progress
from orchestration.console.terminal import note

_SECONDS_BETWEEN_LINES = 10
_BAR = "{desc} {bar} {n:,}/{total:,}  {elapsed}, {remaining} remaining"


class LogProgress:
    """Writes a line now and then, and one when a task is done."""

    def __init__(self, write: Callable[[str], None]) -> None:
        self._write = write
        self._started: dict[str, float] = {}
        self._written = 0.0

    def __call__(self, label: str, done: int, total: int) -> None:
        now = time.monotonic()
        if done == 0:
            self._started[label] = self._written = now
            return
        elapsed = now - self._started[label]
        if done == total:
            self._write(f"{label}: {total:,} done in {elapsed:.1f} s")
        elif now - self._written >= _SECONDS_BETWEEN_LINES:
            remaining = timedelta(seconds=round(elapsed * (total - done) / done))
            self._write(f"{label}: {done:,} of {total:,}, {remaining} remaining")
            self._written = now


@contextmanager
def show_progress() -> Iterator[Progress]:
    if not sys.stderr.isatty():
        yield LogProgress(note)
        return
    bars: dict[str, tqdm] = {}

    def update(label: str, done: int, total: int) -> None:
        if label not in bars:
            bars[label] = tqdm(desc=label, total=total, leave=False, smoothing=0, bar_format=_BAR)
        bars[label].update(done - bars[label].n)
        if done == total:
            bars.pop(label).close()

    try:
        yield update
    finally:
        for bar in bars.values():
            bar.close()
