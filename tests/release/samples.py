"""The sample files of the readers' tests, and what a checkout makes of one.

A sample has its `files`, with a character for each byte, and its `settings` of `[input]`. It is
read as a `data/` folder, or through `srm inspect` if it names a file to `inspect`.
"""

import json

from tests.support import srm
from warehouse.intake import InputSettings, read_inputs


def write(sample, root):
    for name, content in sample["files"].items():
        path = root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode("latin-1"))


def read(sample, root):
    """Each input that has rows, as {column: [its type, its values]}."""
    write(sample, root)
    inputs = read_inputs(root / "data", InputSettings(**sample["settings"]))
    frames = {
        name: {column.name: [str(column.dtype), column.to_list()] for column in frame}
        for name, frame in inputs.frames.items()
        if frame.height
    }
    return json.loads(json.dumps(frames, default=str))


def inspect(sample, root):
    write(sample, root)
    return srm("inspect", root / sample["inspect"], "--format", "csv", "--project", root)
