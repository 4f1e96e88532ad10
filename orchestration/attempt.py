"""How an attempt ends: on record and, unless it succeeded, with the user's command for failures."""

import json
import os
import subprocess
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from orchestration.console import terminal
from warehouse.errors import HeldError, UserError, in_words, is_interrupt
from warehouse.layout import Layout
from warehouse.records import attempts
from warehouse.records.attempts import Attempt

Warn = Callable[[str], None]

_COMMAND_SECONDS = 60
_COMMAND_SECONDS_WHEN_STOPPING = 0.5
_LONGEST_MESSAGE = 8000
"""Fits into a pipe, so that writing it never waits for the command."""


@contextmanager
def attempting(layout: Layout, attempt: Attempt, warn: Warn = terminal.warn) -> Iterator[None]:
    """Around all that a run does, its lock included, so that no other run waits for the alarm."""
    try:
        yield
    except BaseException as error:
        conclude(layout, attempt, error)
        raise
    finally:
        if attempt.status not in ("running", "succeeded"):
            alarm(layout, attempt, warn)


def conclude(layout: Layout, attempt: Attempt, error: BaseException | None) -> None:
    """Record how the attempt ended, unless that is done."""
    if attempt.status != "running":
        return
    if error is None:
        attempt.status = "incomplete" if attempt.message else "succeeded"
    else:
        attempt.status, attempt.message = _status(error, attempt), in_words(error)
    attempt.finished_at = attempts.now()
    attempts.record(layout, attempt)


def close_killed(layout: Layout) -> None:
    """The caller holds the run lock, so an attempt that is on record as running was killed."""
    last = attempts.latest(layout)
    if last and last.status == "running":
        attempts.record(layout, last.as_killed())
        alarm(layout, last.as_killed())


def alarm(layout: Layout, attempt: Attempt, warn: Warn = terminal.warn) -> None:
    """Start `[schedule] on_failure`, without a shell. The message reaches it only as data."""
    if not (command := _command(layout)):
        return
    message = (attempt.message or "").replace("\0", "")[:_LONGEST_MESSAGE]
    text = message.encode(errors="backslashreplace")
    facts = {"SRM_STATUS": attempt.status, "SRM_PROJECT": str(layout.root)}
    stopping = attempt.status == "interrupted"
    place = "srm.toml, [schedule] on_failure"
    try:
        process = subprocess.Popen(
            command,
            cwd=layout.root,
            env=os.environ | facts | {"SRM_MESSAGE": text.decode()},
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            start_new_session=True,  # A second Ctrl-C is not meant for it.
        )
    except (OSError, ValueError) as error:
        warn(f"{place}: {command[0]} cannot be started ({error}).")
        return
    try:
        wait = _COMMAND_SECONDS_WHEN_STOPPING if stopping else _COMMAND_SECONDS
        process.communicate(text + b"\n", timeout=wait)
    except subprocess.TimeoutExpired:
        if not stopping:
            process.kill()
            warn(f"{place}: {command[0]} was stopped after {_COMMAND_SECONDS} s.")
    else:
        if process.returncode:
            warn(f"{place}: {command[0]} exited with {process.returncode}.")


def _status(error: BaseException, attempt: Attempt) -> str:
    if is_interrupt(error):
        return "interrupted"
    if isinstance(error, HeldError):
        return "held"
    return "refused" if isinstance(error, UserError) and not attempt.run_id else "failed"


def _command(layout: Layout) -> list[str]:
    """Read on its own, since a mistake elsewhere in the file is one of the things to report."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        raw = layout.settings.read_bytes()
        text = raw.decode(json.detect_encoding(raw), errors="replace")  # By its byte order mark.
        command = tomllib.loads(text)["schedule"]["on_failure"]
        if isinstance(command, list):
            return [str(part) for part in command]
    return []
