"""`srm tables`."""

import difflib
import re
import shutil
import textwrap
from collections.abc import Iterable
from pathlib import Path

import duckdb
import polars as pl

from orchestration.console.terminal import note, say, show_table
from warehouse.database import OFFLINE, Database, open_read_only
from warehouse.errors import UserError
from warehouse.layout import Layout
from warehouse.query import read_catalogue
from warehouse.schema import Table
from warehouse.storage import catalog


def tables(root: Path, name: str | None, study: str | None, everything: bool) -> None:
    if sum((name is not None, study is not None, everything)) > 1:
        raise UserError("Give one of NAME, --study and --all.")
    rows = _catalogue(Layout(root).published)
    rows = rows.with_columns(group=pl.coalesce("study", "topic"))
    if name is not None:
        _describe(rows.row(by_predicate=pl.col("name") == _known(name, rows, "name"), named=True))
    elif study is not None:
        rows = rows.filter(group=_known(study, rows, "group"))
        _list(rows)
        for advice in rows["how_to_fill"].drop_nulls().unique(maintain_order=True):
            say(f"\n{advice}")
    elif everything:
        _list(rows)
    else:
        _overview(rows)


def _catalogue(path: Path) -> pl.DataFrame:
    if path.exists():
        with open_read_only(path) as database:
            return read_catalogue(database)
    note(f"There is no {path} yet, so nothing is filled. Use `srm run`, or name a --project.")
    with duckdb.connect(config=OFFLINE) as nothing:
        return read_catalogue(Database(nothing))


def _known(asked: str, rows: pl.DataFrame, column: str) -> str:
    known = rows[column].unique(maintain_order=True).to_list()
    if asked.lower() in known:
        return asked.lower()
    if column == "group":
        raise UserError(f"There is no study {asked}. There are {', '.join(known)}.")
    if asked.lower() in rows["group"]:
        raise UserError(f"{asked} is no table. `srm tables --study {asked}` lists its tables.")
    close = difflib.get_close_matches(asked.lower(), known)
    advice = f"Did you mean {' or '.join(close)}?" if close else "`srm tables` lists them."
    raise UserError(f"There is no table or view {asked}. {advice}")


def _overview(rows: pl.DataFrame) -> None:
    say("Start with these ten", "bold")
    _list(rows.drop_nulls("start_here").sort("start_here"))
    groups = rows.group_by("group", maintain_order=True).agg(
        pl.format("{} of {}", pl.col("filled").sum(), pl.len()), pl.col("name").head(3)
    )
    say(f"\nAll {len(rows)}, by what fills them", "bold")
    show_table(
        ["study", "filled", "such as"],
        ([group, filled, ", ".join(names)] for group, filled, names in groups.rows()),
    )
    say()
    _paragraph(
        "`srm tables NAME` describes one, `--study NAME` lists a study's, and `--all` lists all. "
        "`srm run --study NAME` fills a study's. In SQL: FROM catalogue."
    )


def _list(rows: pl.DataFrame) -> None:
    show_table(
        ["name", "study", "filled", "holds"],
        (
            [name, group, "yes" if filled else "no", re.split(r"(?<!\bal)\. ", text)[0].rstrip(".")]
            for name, group, filled, text in rows["name", "group", "filled", "description"].rows()
        ),
    )


def _describe(row: dict[str, str]) -> None:
    relation = catalog.contents()[row["name"]].relation
    state = "filled" if row["filled"] else "empty"
    say(f"{row['name']}: a {row['kind']} of {row['group']}, {state}", "bold")
    cells: Iterable[Iterable[str]]
    if isinstance(relation, Table):
        text, header = relation.comment, ["column", "type", "meaning"]
        cells = ((column.name, column.type, column.comment) for column in relation.columns)
    else:
        text, header, cells = relation.description, ["column", "meaning"], relation.columns.items()
    _paragraph(text)
    if row["how_to_fill"]:
        say(row["how_to_fill"], "yellow")
    say()
    show_table(header, map(list, cells))


def _paragraph(text: str) -> None:
    say(textwrap.fill(text, min(shutil.get_terminal_size((100, 0)).columns, 100)))
