"""Copying a large file over an earlier copy of it, writing only what differs."""

import os
import signal
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

_PIECE = 262_144


def unused(path: Path) -> bool:
    """Whether the file is known to have no other name, and to be open in no process.

    Only Linux can tell: it grants a write lease on no other file.
    """
    if sys.platform != "linux":
        return False
    import fcntl

    try:
        with path.open("rb") as file:
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)  # A broken lease must not end us.
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_WRLCK)
            return os.fstat(file.fileno()).st_nlink == 1
    except OSError:
        return False


def copy_over(source: Path, target: Path) -> None:
    """Make `target` equal to `source`. Every byte is compared, so it may hold anything."""
    size = source.stat().st_size
    os.truncate(target, size)
    in_parts(partial(_copy_pieces, source, target), -(-size // _PIECE))


def in_parts(task: Callable[[range], T], count: int) -> list[T]:
    """The task's results for consecutive parts of `range(count)`, each on a thread."""
    threads = min(os.cpu_count() or 1, 4)
    parts = [range(count * k // threads, count * (k + 1) // threads) for k in range(threads)]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(task, parts))


def _copy_pieces(source: Path, target: Path, pieces: range) -> None:
    with source.open("rb") as new, target.open("rb+") as old:
        for start in range(pieces.start * _PIECE, pieces.stop * _PIECE, _PIECE):
            wanted = os.pread(new.fileno(), _PIECE, start)
            if wanted != os.pread(old.fileno(), _PIECE, start):
                old.seek(start)
                old.write(wanted)
