"""Writing a file so that no reader sees a part of it, and copying one cheaply."""

import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path

from warehouse.errors import UserError

_FICLONE = 0x40049409
"""Linux's request for a clone. Python has a name for it from 3.12 on."""


def replace_file(path: Path, content: bytes | memoryview) -> None:
    """Write the whole file or, on failure, leave what was there."""
    # Hidden, so that a run which starts now does not read it.
    draft = path.with_name(f".{path.name}.{os.getpid()}.draft")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise UserError(f"{path} cannot be written: {error.strerror}.") from None
    finally:
        if draft.exists():
            draft.unlink()


def copy_file(source: Path, target: Path) -> None:
    """Copy to a new file. On Btrfs, XFS and the like, the two share each block until it changes."""
    if sys.platform == "linux":
        import fcntl

        with source.open("rb") as original, target.open("xb") as clone, suppress(OSError):
            fcntl.ioctl(clone, _FICLONE, original.fileno())
            return
    shutil.copyfile(source, target)
