"""The program in which a user's class runs, so that nothing it does can stop a run.

It reads pickles from standard input: first a `Setup`, then a `Question` for each day. It answers
each with a `DayResult`. On a hang or a crash, it writes its stack to a file and ends.
"""

import copy
import faulthandler
import os
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial, reduce
from importlib import import_module
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any, NamedTuple

from srm_core.models.calling import CallStatus, DayResult, ask, result_of_error

IMPORT_SECONDS = 30
"""The least time that the first import is given, since it may load large libraries."""


class Setup(NamedTuple):
    folder: Path
    """The project's models/."""
    object: str
    options: dict[str, Any]
    frames: str
    time_limit: float
    stack_file: Path


def main() -> None:
    questions, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    setup: Setup = pickle.load(questions)
    import_module(setup.frames)
    with Path(os.devnull).open("r+b") as nowhere:
        for standard_stream in range(3):
            os.dup2(nowhere.fileno(), standard_stream)
    sys.path.insert(0, str(setup.folder))
    sys.dont_write_bytecode = True
    with setup.stack_file.open("w") as stack_file, suppress(EOFError):
        faulthandler.enable(stack_file, all_threads=False)
        task: Callable[[], DayResult] = partial(_first_import, setup)
        limit = max(setup.time_limit, IMPORT_SECONDS)
        while True:
            faulthandler.dump_traceback_later(limit, exit=True, file=stack_file)
            try:
                result = task()
            except BaseException as error:
                result = result_of_error(error)
            faulthandler.cancel_dump_traceback_later()
            pickle.dump(result, answers)
            answers.flush()
            task, limit = partial(_answer, setup, pickle.load(questions)), setup.time_limit


def _first_import(setup: Setup) -> DayResult:
    package = setup.object.partition(":")[0].partition(".")[0]
    if package in sys.modules and PathFinder.find_spec(package, [str(setup.folder)]):
        reason = f'Python has another module named "{package}". Rename yours in models/.'
        return DayResult(CallStatus.RAISED, None, reason)
    with _fresh_class(setup):
        return DayResult(CallStatus.OK)


def _answer(setup: Setup, question: Any) -> DayResult:
    version = None

    def create() -> Any:
        nonlocal version
        instance = model(**copy.deepcopy(setup.options))
        version = str(instance.version) if hasattr(instance, "version") else None
        return instance

    with _fresh_class(setup) as model:
        return ask(create, question)._replace(version=version)


@contextmanager
def _fresh_class(setup: Setup) -> Iterator[Any]:
    """Import the class, and afterwards forget the user's modules and any change of folder.

    What a model keeps in its class or module is then gone by the next day. Otherwise a day's
    figures would depend on the day on which the run began.
    """
    module, _, name = setup.object.partition(":")
    before, defining, working_folder = set(sys.modules), {module}, Path.cwd()
    try:
        model = reduce(getattr, name.split("."), import_module(module))
        defining.add(model.__module__)
        yield model
    finally:
        os.chdir(working_folder)
        new = set(sys.modules) - before
        in_folder = {own for own in new if _is_in(setup.folder, own.partition(".")[0])}
        # An installed package cannot be imported anew without its submodules, which may be many.
        parents = {other.rpartition(".")[0] for other in sys.modules}
        for own in in_folder | (defining & new) - parents:
            del sys.modules[own]


def _is_in(folder: Path, package: str) -> bool:
    spec = getattr(sys.modules.get(package), "__spec__", None)
    places = (spec.submodule_search_locations or [spec.origin or ""]) if spec else []
    return any(Path(place).parent == folder for place in places)


if __name__ == "__main__":
    main()
