"""How the largest tables are stored: a row of lists for each day and institution.

The labels of 24 variants repeat for every day and institution, and cost DuckDB far more than the
numbers. So a table that is declared `packed` is a view over two tables of the schema `srm_private`:

- `packed_<name>` has `date`, `institution`, `layout` and a list for each value column;
- `cells_<name>` gives the rest of the key for each `position` in the lists of a `layout`.

A cell whose first value is NULL is no row. Days stored under other settings have other layouts.
A table that is declared `single` has two lists for a value. It fills that of FLOAT where this
loses nothing, and otherwise `<value>_double`.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from warehouse.frames import Axis, Cube, Floats, as_frame, offsets, to_arrays
from warehouse.schema import Column, Table, identifier

SCHEMA = "srm_private"
ROW = ("date", "institution")
_KINDS = {"DOUBLE": pl.Float64, "INTEGER": pl.Int32, "BIGINT": pl.Int64, "BOOLEAN": pl.Boolean}


@dataclass(frozen=True)
class Packed:
    """Rows for a packed table's two parts."""

    lists: pl.DataFrame
    cells: pl.DataFrame


def lists_name(table: Table) -> str:
    return f"{SCHEMA}.{identifier(f'packed_{table.name}')}"


def lists_sql(table: Table) -> str:
    """What to read the lists from, with their declared types."""
    if not table.single:
        return lists_name(table)
    lists = (
        f"coalesce({identifier(f'{c.name}_double')}, {identifier(c.name)}::DOUBLE[]) "
        f"AS {identifier(c.name)}"
        for c in table.stored
    )
    return f"(SELECT date, institution, layout, {', '.join(lists)} FROM {lists_name(table)})"


def from_list(table: Table, name: str, template: str) -> str:
    """SQL that takes one number from a value's list in `lists_name`, which `template` has as `{}`.

    After a join this is quicker than `lists_sql`, whose cast DuckDB may repeat for every cell.
    """
    lists = [f"{name}_double", name] if table.single else [name]
    return f"coalesce({', '.join(map(template.format, lists))})"


def list_columns(table: Table, column: Column) -> list[str]:
    """The DDL of the lists that hold a value column."""
    if table.single:
        return [
            f"{identifier(column.name)} FLOAT[]",
            f"{identifier(f'{column.name}_double')} DOUBLE[]",
        ]
    return [f"{identifier(column.name)} {column.type}[]"]


def cells_name(table: Table) -> str:
    return f"{SCHEMA}.{identifier(f'cells_{table.name}')}"


def holder(table: Table) -> str:
    """Where the table's dated rows are stored, as a name in SQL."""
    return lists_name(table) if table.packed else identifier(table.name)


def labels(table: Table) -> list[Column]:
    """The part of the key that a position in the lists stands for."""
    return [column for column in table.key if column.name not in ROW]


def statements(table: Table) -> list[str]:
    """SQL that adds the two parts if they are missing, and renews the view."""
    lists = [c.ddl for c in table.key if c.name in ROW] + ["layout BIGINT NOT NULL"]
    lists += [ddl for column in table.stored for ddl in list_columns(table, column)]
    cells = ["layout BIGINT NOT NULL", "position BIGINT NOT NULL", *(c.ddl for c in labels(table))]
    stored = [identifier(c.name) for c in table.key]
    stored += [f"{identifier(c.name)}[position] AS {identifier(c.name)}" for c in table.stored]
    shown = (f"{c.implied or identifier(c.name)} AS {identifier(c.name)}" for c in table.columns)
    return [
        f"CREATE SCHEMA IF NOT EXISTS {SCHEMA}",
        f"CREATE TABLE IF NOT EXISTS {lists_name(table)} ({', '.join(lists)})",
        f"CREATE TABLE IF NOT EXISTS {cells_name(table)} ({', '.join(cells)})",
        f"""CREATE OR REPLACE VIEW {identifier(table.name)} AS SELECT {", ".join(shown)} FROM (
            SELECT {", ".join(stored)}
            FROM {lists_sql(table)} JOIN {cells_name(table)} USING (layout)
        ) WHERE {identifier(table.values[0].name)} IS NOT NULL""",
    ]


def pack(table: Table, rows: pl.DataFrame | Cube) -> Packed:
    """A day and institution without any value get no row of lists."""
    cube = rows if isinstance(rows, Cube) else _cube(table, rows)
    axes = [as_frame(axis) for axis in cube.axes]
    table.require_columns([*(name for axis in axes for name in axis.columns), *cube.values])
    outer = [[axis.columns for axis in axes].index([name]) for name in ROW]
    inner = [place for place in range(len(axes)) if place not in outer]
    keys, cells = (_product([axes[place] for place in places]) for places in (outer, inner))
    shape, columns = [len(axis) for axis in axes], table.stored
    values = [
        np.broadcast_to(cube.values[column.name], shape)
        .transpose(*outer, *inner)
        .reshape(len(keys), len(cells))
        for column in columns
    ]
    absent = np.isnan(values[0])
    for column, array in zip(columns[1:], values[1:], strict=True):
        if not column.nullable and (np.isnan(array) & ~absent).any():
            raise ValueError(f"{table.name}.{column.name} may not be NULL")
    kept = ~absent.all(axis=1)
    cells = cells.select(column.name for column in labels(table))
    layout = pl.lit(_layout(cells), pl.Int64)
    lists = [_lists(table, c, array[kept]) for c, array in zip(columns, values, strict=True)]
    return Packed(
        keys.filter(kept).with_columns(*lists, layout=layout),
        cells.with_row_index("position", 1).with_columns(layout=layout),
    )


def unpack(stored: Packed, axes: Sequence[Axis], columns: Sequence[str]) -> Floats:
    """What `to_arrays` gives for the table's rows. `date` and `institution` are axes apart."""
    axes = [as_frame(axis) for axis in axes]
    shape = tuple(len(axis) for axis in axes)
    # A last cell takes what lies off the axes.
    arrays = np.full((len(columns), int(np.prod(shape)) + 1), np.nan)
    for (layout,), lists in stored.lists.partition_by("layout", as_dict=True).items():
        cells = stored.cells.filter(layout=layout).sort("position")
        across = offsets(cells, axes)
        wanted = np.flatnonzero(across >= 0)
        down = offsets(lists, axes)
        places = down[:, None] + across[wanted]
        places[down < 0] = -1
        for array, column in zip(arrays, columns, strict=True):
            block = lists[column].list.to_array(len(cells)).cast(pl.Array(pl.Float64, len(cells)))
            numbers = block.to_numpy()
            array[places] = numbers if len(wanted) == len(cells) else numbers[:, wanted]
    return arrays[:, :-1].reshape(len(columns), *shape)


def _cube(table: Table, rows: pl.DataFrame) -> Cube:
    table.require_columns(rows.columns)
    parts = [[name] for name in ROW] + [[column.name for column in labels(table)]]
    rows = rows.with_columns(pl.col(pl.Enum).cast(pl.String))
    axes = [rows.select(part).unique().sort(part) for part in parts]
    names = [column.name for column in table.values]
    arrays = to_arrays(rows, axes, names)
    if (~np.isnan(arrays[0])).sum() != len(rows):
        raise ValueError(f"{table.name} has rows that repeat a key, or lack {names[0]}")
    return Cube(axes, dict(zip(names, arrays, strict=True)))


def _product(axes: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """Every combination, the last axis running fastest."""
    places = np.indices([len(axis) for axis in axes]).reshape(len(axes), -1)
    return pl.DataFrame([c.gather(p) for axis, p in zip(axes, places, strict=True) for c in axis])


def _layout(cells: pl.DataFrame) -> int:
    """A number that workers agree on without asking the store."""
    return int.from_bytes(hashlib.sha256(repr(cells.rows()).encode()).digest()[:7])


def _lists(table: Table, column: Column, values: Floats) -> pl.Series:
    name, kind = column.name, _KINDS[column.type]
    if table.single:
        with np.errstate(over="ignore"):
            fits = np.array_equal(values.astype(np.float32), values, equal_nan=True)
        name, kind = (name, pl.Float32) if fits else (f"{name}_double", kind)
    flat = pl.Series(name, values.ravel(), nan_to_null=True).cast(kind)
    return flat.reshape((-1, values.shape[1]))
