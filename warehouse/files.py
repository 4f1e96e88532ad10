"""Writing a file so that no reader sees a part of it."""

import os
from pathlib import Path

from warehouse.errors import UserError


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
