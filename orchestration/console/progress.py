"""Progress with the time remaining: as bars in a terminal, and as lines in a log."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich import progress as bars
from rich.console import Console

from assets.engine.work import Progress
from orchestration.console.terminal import note

_SECONDS_BETWEEN_LINES = 10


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
    console = Console(stderr=True)
    if not console.is_terminal:
        yield LogProgress(note)
        return
    display = bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeElapsedColumn(),
        bars.TimeRemainingColumn(),
        bars.TextColumn("remaining"),
        console=console,
        refresh_per_second=4,
        redirect_stdout=False,
        transient=True,
    )
    tasks: dict[str, bars.TaskID] = {}

    def update(label: str, done: int, total: int) -> None:
        if done == 0:
            tasks[label] = display.add_task(label, total=total)
        display.update(tasks[label], completed=done)

    with display:
        yield update
