"""A command that nobody watches: it stops promptly on a signal, and needs no one to listen."""

import io
import os
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FrameType
from typing import Any

from orchestration.attempt import alarm, attempting, conclude
from warehouse.errors import INTERRUPTED
from warehouse.layout import Layout
from warehouse.records.attempts import Attempt

STOP = threading.Event()
"""Set once Ctrl-C or SIGTERM has arrived."""
_STOPPING = (signal.SIGINT, signal.SIGTERM)
_GRACE_SECONDS = 2.5


@contextmanager
def unattended(root: Path) -> Iterator[Attempt]:
    layout, attempt = Layout(root.resolve()), Attempt()
    _forgive_streams()
    with _stopping_in_time(layout, attempt), attempting(layout, attempt):
        try:
            yield attempt
        except Exception:
            if STOP.is_set():  # A library that is interrupted may raise anything.
                raise KeyboardInterrupt from None
            raise


@contextmanager
def _stopping_in_time(layout: Layout, attempt: Attempt) -> Iterator[None]:
    """Treat SIGTERM as Ctrl-C, and end the process if either has not done so within the grace.

    Compiled code cannot be interrupted. Ending it is safe, as a kill is.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    ended = threading.Event()
    reader, writer = socket.socketpair()

    def watch() -> None:
        with reader:  # Open to the end, or Python would report each later signal as a broken pipe.
            end_if_late()

    def end_if_late() -> None:
        while (received := reader.recv(1)) and received[0] not in _STOPPING:
            pass
        if not received:
            return
        STOP.set()
        if ended.wait(_GRACE_SECONDS):
            return
        if attempt.status == "running":
            conclude(layout, attempt, KeyboardInterrupt())
            print(INTERRUPTED, file=sys.stderr, flush=True)
            alarm(layout, attempt)
        os._exit(int(attempt.status != "succeeded"))

    STOP.clear()
    writer.setblocking(False)
    threading.Thread(target=watch, name="watchdog", daemon=True).start()
    # A signal's number is written there even while the main thread is busy.
    wakeup = signal.set_wakeup_fd(writer.fileno(), warn_on_full_buffer=False)
    handler = signal.signal(signal.SIGTERM, _as_interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, handler)
        signal.set_wakeup_fd(wakeup)
        writer.close()
        # Python would wait for a thread that is still computing its chunk.
        if not any(thread.name.startswith("srm_") for thread in threading.enumerate()):
            ended.set()


def _as_interrupt(_number: int, frame: FrameType | None) -> None:
    handler = signal.getsignal(signal.SIGINT)  # Dagster has its own while it runs.
    (handler if callable(handler) else signal.default_int_handler)(signal.SIGINT, frame)


class _Forgiving(io.FileIO):
    def write(self, data: Any) -> int:
        try:
            return super().write(data) or len(data)
        except OSError:
            return len(data)


def _forgive_streams() -> None:
    """Drop what cannot be written: the reader has gone, or the log's disk is full."""
    for number in (0, 1, 2):
        try:
            os.fstat(number)
        except OSError:  # The next file to be opened would take its number, and its output.
            os.set_inheritable(os.open(os.devnull, os.O_RDWR), True)
    for number, name in ((1, "stdout"), (2, "stderr")):
        stream = getattr(sys, name)
        if stream is getattr(sys, f"__{name}__"):
            raw = _Forgiving(number, "w", closefd=False)
            encoding = stream.encoding if stream else "utf-8"
            forgiving = io.TextIOWrapper(
                io.BufferedWriter(raw), encoding, "backslashreplace", line_buffering=True
            )
            setattr(sys, name, forgiving)
