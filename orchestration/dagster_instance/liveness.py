"""Which of the project's Dagster runs were killed. Dagster's own launcher cannot tell."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from filelock import FileLock, Timeout

from warehouse.layout import Layout


@contextmanager
def alive(layout: Layout, run_id: str) -> Iterator[None]:
    """Leave a mark, under a lock that the system releases however the process ends."""
    layout.live_runs.mkdir(parents=True, exist_ok=True)
    mark = layout.live_runs / f"{run_id}.run"
    with FileLock(mark.with_suffix(".lock"), thread_local=False):
        mark.touch()
        try:
            yield
        finally:
            mark.unlink(missing_ok=True)
    mark.with_suffix(".lock").unlink(missing_ok=True)


def killed_runs(layout: Layout) -> Iterator[str]:
    """The runs that left a mark and hold no lock. Each mark is removed once it is dealt with."""
    for mark in sorted(layout.live_runs.glob("*.run")):
        with suppress(Timeout):
            with FileLock(mark.with_suffix(".lock"), timeout=0):
                if mark.exists():
                    yield mark.stem
                    mark.unlink()
            mark.with_suffix(".lock").unlink(missing_ok=True)
