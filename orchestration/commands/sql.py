"""`srm sql`."""

import sys
from pathlib import Path

import polars as pl

from orchestration.console.terminal import note, show_table
from warehouse import export
from warehouse.errors import UserError
from warehouse.layout import Layout
from warehouse.publishing.tags import open_snapshot
from warehouse.query import run_query, unfilled

_TABLE_ROWS = 1000


def sql(
    root: Path, query: str, form: str | None, output: Path | None, snapshot: str | None
) -> None:
    layout = Layout(root)
    if output:
        form = _file_format(layout, output, form)
    elif form in ("parquet", "xlsx"):
        raise UserError(f"--format {form} is not text. Name a file with --output.")
    with open_snapshot(layout, snapshot) as db:
        result, advice = run_query(db, query), unfilled(db, query)
    if output and form:
        export.write_file(result, output, form)
        note(f"Wrote {len(result):,} row{'s' * (len(result) != 1)} to {output}.")
    elif form in ("csv", "json"):
        sys.stdout.write(export.to_csv(result) if form == "csv" else export.to_json(result))
    else:
        _show(result)
    for line in advice:
        note(line, "yellow")


def _file_format(layout: Layout, output: Path, form: str | None) -> str:
    target = output.parent.resolve() / output.name
    if (
        target == layout.root.resolve() / layout.published.name
        or layout.state.resolve() in target.parents
        or layout.tags.resolve() in target.parents
    ):
        raise UserError(f"--output {output} would overwrite the warehouse. Name another file.")
    form = form or output.suffix.lower().lstrip(".")
    if form not in export.FORMATS:
        endings = ", ".join(f".{name}" for name in export.FORMATS)
        raise UserError(
            f"--output {output}: end its name in one of {endings}, or give that --format."
        )
    return form


def _show(result: pl.DataFrame) -> None:
    show_table(result.columns, ([_text(v) for v in row] for row in result.head(_TABLE_ROWS).rows()))
    if len(result) > _TABLE_ROWS:
        note(f"The first {_TABLE_ROWS:,} of {len(result):,} rows. --format csv gives them all.")


def _text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if 1e6 <= abs(value) < 1e16 else f"{value:.6g}"
    if isinstance(value, bool):
        return str(value).lower()
    return "NULL" if value is None else str(value)
