"""What reading `data/` gives."""

from dataclasses import dataclass, field

import polars as pl

from warehouse.tables.inputs import INPUT_TABLES

FREE_FORM = ("obligors", "macro_scenario")
INPUT_NAMES = (*INPUT_TABLES, *FREE_FORM)
PER_INSTITUTION = {
    name: table.names[2]
    for name, table in INPUT_TABLES.items()
    if table.names[:2] == ["date", "institution"] and table.names[3:] in ([], ["currency"])
}
"""The inputs of one dated amount per institution, with its column. Its table is all one needs."""

_TYPES: dict[str, pl.DataType] = {"DATE": pl.Date(), "VARCHAR": pl.String(), "DOUBLE": pl.Float64()}


@dataclass(frozen=True)
class InputFile:
    """A file that fed an input. `path` is relative to the project, with forward slashes."""

    input: str
    path: str
    sha256: str
    size: int


@dataclass(frozen=True)
class Inputs:
    """Every input as a frame, which is empty if the input is absent.

    Frames have the columns of `INPUT_TABLES`, unique keys in sorted order, and no NaN.
    The free-form inputs keep the columns and the row order of their files.
    """

    frames: dict[str, pl.DataFrame]
    files: list[InputFile] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    index_name: str = ""
    """What the file of the input `index` calls its series, if it says."""

    def source(self, name: str) -> str:
        """The files of an input, for messages; where it is absent, the file it would be in."""
        return name_some([f.path for f in self.files if f.input == name]) or f"data/{name}.csv"


def empty_frame(name: str) -> pl.DataFrame:
    """The frame of an absent input."""
    if name in FREE_FORM:
        return pl.DataFrame()
    return pl.DataFrame(schema={c.name: _TYPES[c.type] for c in INPUT_TABLES[name].columns})


def name_some(names: list[str], most: int = 4) -> str:
    """A list short enough for a message."""
    if len(names) <= most + 1:
        return ", ".join(names)
    return f"{', '.join(names[:most])} and {len(names) - most} more"
