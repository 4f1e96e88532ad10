"""Text files that were cut short inside their last line, where what is left still reads well.

Many whole files lack a final line break. So that counts only for an input whose files all had one
when it was last accepted, and only if the last line is also shorter than those above it.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from statistics import median_low

from warehouse.database import Database
from warehouse.intake.inputs import InputFile
from warehouse.store import Store

_KEY = "terminated_inputs"
_TEXT = (".csv", ".tsv", ".tab", ".txt")
_TAIL_BYTES, _LINES = 2**18, 20


def terminated(database: Database) -> list[str]:
    """The inputs whose text files all ended with a line break when they were taken in."""
    names: list[str] = json.loads(database.meta(_KEY) or "[]")
    return names


def remember(store: Store, names: list[str]) -> None:
    store.set_meta(_KEY, json.dumps(names))


def terminated_now(root: Path, files: list[InputFile]) -> list[str]:
    tails = [(file.input, _tail(root, file)) for file in files]
    texts = {name for name, tail in tails if tail}
    return sorted(texts - {name for name, tail in tails if tail and not _is_terminated(tail)})


def cut_short(root: Path, files: list[InputFile]) -> Iterator[str]:
    """A sentence on each of these files that ends in the middle of a line."""
    for path, file in {file.path: file for file in files}.items():
        tail = _tail(root, file)
        if _is_terminated(tail) or len(lines := tail.splitlines()) < 2:
            continue
        # A decimal comma parts a number too, and its decimals are then what is compared.
        rows = [re.split(rb"[,;\t|]", line) for line in lines[-_LINES:]]
        *above, last = [(len(cells), len(cells[-1])) for cells in rows]
        headings = (above[0][0], 0)  # They tell how many cells there are, but not how long.
        if last < median_low(above[1:] or [headings]):
            yield (
                f"{path}: it seems to be cut short. Its last line is shorter than those above, and "
                "lacks the line break with which this input used to end."
            )


def _is_terminated(tail: bytes) -> bool:
    return tail.endswith((b"\n", b"\r"))


def _tail(root: Path, file: InputFile) -> bytes:
    """The end of a text file as it was read, although it may have grown since."""
    if not file.path.lower().endswith(_TEXT):
        return b""
    try:
        with (root / file.path).open("rb") as stream:
            start = stream.seek(max(file.size - _TAIL_BYTES, 0))
            return stream.read(file.size - start).replace(b"\0", b"").rstrip(b"\x1a")  # UTF-16.
    except OSError:
        return b""
