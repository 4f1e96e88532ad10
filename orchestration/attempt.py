"""How an attempt ends: on record, and with the user's commands for failures and for new alerts."""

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
    if layout.published.exists():
        _tell_alerts(layout, warn)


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
    message = (attempt.message or "").replace("\0", "")[:_LONGEST_MESSAGE]
    _start(layout, "on_failure", attempt.status, message, message, warn)


def _tell_alerts(layout: Layout, warn: Warn) -> None:
    from warehouse.studies.watch.news import Alert, tell_news

    def show(alerts: list[Alert]) -> None:
        terminal.say("\nNew alerts", "bold")
        for alert in alerts:
            terminal.say(f"{alert['date']}  {alert['name']}: {alert['reason']}")

    def deliver(alerts: list[Alert]) -> bool:
        return _start(
            layout, "on_alert", "alert", f"New alerts: {len(alerts)}", json.dumps(alerts), warn
        )

    try:
        tell_news(layout, show, deliver)
    except (OSError, UserError) as error:  # The run has published, and the next one tries again.
        warn(f"New alerts could not be told. {in_words(error)}")


def _start(layout: Layout, key: str, status: str, message: str, data: str, warn: Warn) -> bool:
    """Start the command of a key of `[schedule]`, if any. False if that goes wrong."""
    if not (command := _command(layout, key)):
        return True
    facts = {"SRM_STATUS": status, "SRM_PROJECT": str(layout.root)}
    facts["SRM_MESSAGE"] = message.encode(errors="backslashreplace").decode()
    stopping = status == "interrupted"
    place = f"srm.toml, [schedule] {key}"
    try:
        process = subprocess.Popen(
            command,
            cwd=layout.root,
            env=os.environ | facts,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            start_new_session=True,  # A second Ctrl-C is not meant for it.
        )
    except (OSError, ValueError) as error:
        warn(f"{place}: {command[0]} cannot be started ({error}).")
        return False
    try:
        wait = _COMMAND_SECONDS_WHEN_STOPPING if stopping else _COMMAND_SECONDS
        process.communicate(f"{data}\n".encode(errors="backslashreplace"), timeout=wait)
    except subprocess.TimeoutExpired:
        if not stopping:
            process.kill()
            warn(f"{place}: {command[0]} was stopped after {_COMMAND_SECONDS} s.")
        return False
    if process.returncode:
        warn(f"{place}: {command[0]} exited with {process.returncode}.")
    return not process.returncode


def _status(error: BaseException, attempt: Attempt) -> str:
    if is_interrupt(error):
        return "interrupted"
    if isinstance(error, HeldError):
        return "held"
    return "refused" if isinstance(error, UserError) and not attempt.run_id else "failed"


def _command(layout: Layout, key: str) -> list[str]:
    """Read on its own, since a mistake elsewhere in the file is one of the things to report."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        raw = layout.settings.read_bytes()
        text = raw.decode(json.detect_encoding(raw), errors="replace")  # By its byte order mark.
        command = tomllib.loads(text)["schedule"][key]
        if isinstance(command, list):
            return [str(part) for part in command]
    return []
