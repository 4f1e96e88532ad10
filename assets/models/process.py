"""A user's class in a process of its own, which is started anew after a hang or a crash."""

import os
import pickle
import re
import signal
import subprocess
import sys
import tempfile
import threading
import weakref
from contextlib import suppress
from pathlib import Path

from assets.models.child import IMPORT_SECONDS, Setup
from assets.settings.models import ModelSettings
from srm_core.models.calling import CallStatus, CodeLine, DayResult, Question
from warehouse.layout import Layout

MOST_RESTARTS = 3
"""After so many hangs and crashes in one run, a model is not called again in that run."""
_GRACE_SECONDS = 30
"""The child keeps the time limit itself. If it cannot, it is ended from here that much later."""
_STACK_LINE = re.compile(r'^  File "(.+)", line (\d+) in ', re.MULTILINE)


class ModelProcess:
    """Call it for days in ascending order: it then never holds a return of a later day."""

    def __init__(self, model: ModelSettings, layout: Layout) -> None:
        self._root, self._scratch = layout.root, tempfile.TemporaryDirectory(prefix="srm-model-")
        self._setup = Setup(
            layout.models.resolve(),
            model.object,
            model.options,
            model.frames,
            model.time_limit,
            Path(self._scratch.name, "stack.txt"),
        )
        self._child: subprocess.Popen[bytes] | None = None
        self._restarts = 0
        self._lasting_failure: DayResult | None = None

    def __call__(self, question: Question) -> DayResult:
        if self._child is None and self._lasting_failure is None:
            imported = self._start()
            if imported.status != CallStatus.OK:
                reason = f"{self._setup.object} cannot be imported. {imported.reason}"
                self._lasting_failure = imported._replace(reason=reason)
        if self._lasting_failure:
            return self._lasting_failure
        result = self._exchange(question, self._setup.time_limit)
        if self._restarts == MOST_RESTARTS:
            reason = (
                f"It was not called, as it had hung or crashed {MOST_RESTARTS} times in the run."
            )
            self._lasting_failure = DayResult(CallStatus.NOT_CALLED, None, reason, result.stack)
        return result

    def _start(self) -> DayResult:
        self._setup.stack_file.write_text("")
        search_path = os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path)
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-m", "assets.models.child"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=self._root,
            env=os.environ | {"PYTHONPATH": search_path, "PYTHONHASHSEED": "0"},
            start_new_session=True,
        )
        self._stop = weakref.finalize(self, _stop, self._child)
        return self._exchange(self._setup, max(self._setup.time_limit, IMPORT_SECONDS))

    def _exchange(self, message: Setup | Question, limit: float) -> DayResult:
        child = self._child
        assert child and child.stdin and child.stdout
        backstop = threading.Timer(limit + _GRACE_SECONDS, _kill, [child])
        backstop.start()
        try:
            pickle.dump(message, child.stdin)
            child.stdin.flush()
            result: DayResult = pickle.load(child.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            self._stop()
            self._child, self._restarts = None, self._restarts + 1
            return self._cause_of_end(child.returncode, limit, backstop.finished.is_set())
        finally:
            backstop.cancel()
        return result

    def _cause_of_end(self, exit_status: int, limit: float, was_ended: bool) -> DayResult:
        dump = self._setup.stack_file.read_text(errors="replace")
        stack = [CodeLine(file, int(number)) for file, number in _STACK_LINE.findall(dump)]
        if was_ended or dump.startswith("Timeout"):
            reason = f"It took longer than its time_limit of {limit:g} s."
            return DayResult(CallStatus.TIMED_OUT, None, reason, stack)
        cause = dump.partition("\n")[0].removeprefix("Fatal Python error: ")
        reason = f"It ended Python ({cause or f'exit status {exit_status}'})."
        return DayResult(CallStatus.CRASHED, None, reason, stack)


def _stop(child: subprocess.Popen[bytes]) -> None:
    _kill(child)
    with suppress(OSError), child:  # This closes its pipes, and waits for it.
        pass


def _kill(child: subprocess.Popen[bytes]) -> None:
    """With any processes that the model has started."""
    with suppress(OSError):
        if sys.platform == "win32":
            child.kill()
        else:
            os.killpg(child.pid, signal.SIGKILL)
