"""The exponential windows of a recent day, kept in a file, so that a night goes on from there.

The file only saves time. It holds the bits that a pass over all history gives, and is passed over
unless it is whole and was made by this code from the same returns.
"""

import hashlib
import io
from contextlib import suppress
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from assets.version import code_version
from srm_core.estimation.history import Checkpoint, History
from warehouse.errors import UserError
from warehouse.files import replace_file

_INTERVAL = 64
"""Trading days from one checkpoint to the next."""
_MARGIN = 20
"""A checkpoint lies so many days back at least, which are those most often restated."""


class CheckpointFile:
    def __init__(self, path: Path, history: History) -> None:
        """Let `history` start from what the file holds, if that is still valid."""
        self._path, self._history, self._row = path, history, 0
        with (
            suppress(OSError, EOFError, ValueError, KeyError, BadZipFile),
            path.open("rb") as file,
            np.load(file) as saved,
        ):
            row = int(saved["row"])
            if str(saved["fingerprint"]) == self._fingerprint(row):
                history.keep(Checkpoint(row, saved["sums"], saved["squared_weights"]))
                self._row = row

    def advance(self, first: int, threads: int) -> None:
        """Renew the file on the way to the row `first`, if that is near the end of history."""
        row = (first - _MARGIN) // _INTERVAL * _INTERVAL
        if row <= self._row or first < len(self._history.returns) - 2 * _INTERVAL:
            return
        self._row, content = row, io.BytesIO()
        checkpoint = self._history.checkpoint(row, threads)
        np.savez(content, fingerprint=self._fingerprint(row), **checkpoint._asdict())
        with suppress(UserError):  # The disk may be full, and the run needs no checkpoint.
            replace_file(self._path, content.getbuffer())

    def _fingerprint(self, row: int) -> str:
        returns = self._history.returns[:row]
        digest = hashlib.sha256(
            f"{code_version()} {self._history.periods} {returns.shape}".encode()
        )
        digest.update(returns.data)
        return digest.hexdigest()
