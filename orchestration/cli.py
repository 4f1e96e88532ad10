"""The `srm` command. Each command imports what it needs, so that light ones start at once."""

import atexit
import gc
import io
import os
import sys
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from warehouse.errors import (
    INTERRUPTED,
    RunError,
    UserError,
    in_words,
    is_interrupt,
    is_storage_fault,
)

app = typer.Typer(
    help="Systemic risk of banks (MES, ΔCoVaR, SRISK), and how far the figures can be trusted.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


class ResultFormat(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"
    PARQUET = "parquet"
    XLSX = "xlsx"


class AnswerFormat(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


class StatusFormat(StrEnum):
    TABLE = "table"
    JSON = "json"


class InspectFormat(StrEnum):
    TABLE = "table"
    CSV = "csv"


def _date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text} is not a date such as 2016-12-30.") from None


def _date_option(name: str, text: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(name, parser=_date, metavar="DATE", help=text)
    return option


ProjectOption = Annotated[
    Path | None,
    typer.Option(
        "--project", metavar="DIR", help="The project folder; by default the current one."
    ),
]
Snapshot = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="Use what a tag, or the run of this number, published."),
]
Threads = Annotated[
    int | None, typer.Option(min=1, max=1024, help="Threads; by default one per core.")
]


def _show_version(asked: bool) -> None:
    if asked:
        from assets.version import code_version

        print(f"srm {code_version()}")
        raise typer.Exit


@app.callback()
def _common(
    context: typer.Context,
    project: ProjectOption = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    context.obj = project or Path()


@app.command()
def demo(
    folder: Annotated[Path, typer.Argument(metavar="DIR")] = Path("demo"),
    all_studies: Annotated[bool, typer.Option("--all-studies", help="Run every study.")] = False,
    threads: Threads = None,
) -> None:
    """Make a project with simulated banks, and run it."""
    from orchestration.commands import demo

    demo.demo(folder, all_studies, threads)


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    files: Annotated[list[Path] | None, typer.Argument(metavar="FILE")] = None,
    universe: Annotated[
        str | None, typer.Option(help="Set up `srm fetch` for a list of banks: ecb.")
    ] = None,
) -> None:
    """Make a project with a commented srm.toml, and copy files into its data/."""
    from orchestration.commands import init

    init.init(folder, files or [], universe)


@app.command()
def run(
    context: typer.Context,
    first: Annotated[date | None, _date_option("--from", "The first day to compute.")] = None,
    last: Annotated[date | None, _date_option("--to", "The last day to compute.")] = None,
    study: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Run only this study and what it needs. Repeatable."),
    ] = None,
    threads: Threads = None,
    accept: Annotated[
        bool, typer.Option("--accept", help="Publish a delivery that is held, and record that.")
    ] = False,
    project: ProjectOption = None,
) -> None:
    """Compute what is missing or outdated, and publish the warehouse."""
    from orchestration.unattended import unattended

    root = project or context.obj
    with unattended(root) as attempt:  # From before the imports, which take seconds.
        from assets.engine.plan import Span
        from orchestration.commands import run

        run.run(root, Span(first, last), study or [], threads, accept, attempt)


@app.command()
def stress(
    context: typer.Context,
    day: Annotated[
        date | None,
        _date_option("--date", "The day on which the crash starts; by default the last."),
    ] = None,
    fall: Annotated[
        float | None, typer.Option(metavar="SHARE", help="What the market loses, such as 0.3.")
    ] = None,
    capital_ratio: Annotated[
        float | None, typer.Option(metavar="SHARE", help="One ratio for all, such as 0.055.")
    ] = None,
    raises: Annotated[
        list[str] | None,
        typer.Option(
            "--raise",
            metavar="NAME=AMOUNT",
            help="New capital, in the unit of the market caps or as in 5bn. Repeatable.",
        ),
    ] = None,
    mergers: Annotated[
        list[str] | None,
        typer.Option("--merge", metavar="A+B", help="Institutions to merge. Repeatable."),
    ] = None,
    form: Annotated[
        AnswerFormat, typer.Option("--format", help="csv and json have a row per institution.")
    ] = AnswerFormat.TABLE,
    snapshot: Snapshot = None,
    project: ProjectOption = None,
) -> None:
    """Say who would be short of how much in a crash, and try other scenarios. Changes nothing."""
    from orchestration.commands import stress

    stress.stress(
        project or context.obj,
        day,
        form,
        snapshot,
        fall=fall,
        capital_ratio=capital_ratio,
        raises=raises or [],
        mergers=mergers or [],
    )


@app.command()
def changes(
    context: typer.Context,
    since: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="A day or a tag; by default the previous quarter's end."),
    ] = None,
    until: Annotated[
        date | None, _date_option("--until", "The later day; by default the last.")
    ] = None,
    snapshot: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Start from what a tag or a run published."),
    ] = None,
    form: Annotated[
        AnswerFormat, typer.Option("--format", help="csv and json have a row per institution.")
    ] = AnswerFormat.TABLE,
    project: ProjectOption = None,
) -> None:
    """Say what has changed between two days, and why."""
    from orchestration.commands import changes

    changes.changes(project or context.obj, since, until, snapshot, form)


@app.command()
def status(
    context: typer.Context,
    form: Annotated[
        StatusFormat, typer.Option("--format", help="json is for programs.")
    ] = StatusFormat.TABLE,
    check: Annotated[
        bool,
        typer.Option(
            "--check", help="Exit with 1 after a failed, held or killed run, or on stale data."
        ),
    ] = False,
    project: ProjectOption = None,
) -> None:
    """Show what is computed, missing, outdated or flagged."""
    from orchestration.commands import status

    status.status(project or context.obj, form == StatusFormat.JSON, check)


@app.command()
def rollback(
    context: typer.Context,
    run: Annotated[int | None, typer.Argument(metavar="RUN")] = None,
    project: ProjectOption = None,
) -> None:
    """Publish an earlier snapshot again; by default the one before the current."""
    from orchestration.commands import history

    history.rollback(project or context.obj, run)


@app.command()
def tag(
    context: typer.Context,
    name: Annotated[str | None, typer.Argument(metavar="NAME")] = None,
    snapshot: Snapshot = None,
    remove: Annotated[bool, typer.Option("--remove", "--delete", help="Remove the tag.")] = False,
    listing: Annotated[
        bool, typer.Option("--list", help="List the tags, as without a name.")
    ] = False,
    project: ProjectOption = None,
) -> None:
    """Keep the current publication for good, under a name."""
    from orchestration.commands import tag

    tag.tag(project or context.obj, name, snapshot, remove, listing)


@app.command()
def backup(context: typer.Context, file: Path, project: ProjectOption = None) -> None:
    """Save the published warehouse, its tags, the settings and the inputs in one file."""
    from orchestration.commands import history

    history.backup(project or context.obj, file)


@app.command()
def restore(context: typer.Context, file: Path, project: ProjectOption = None) -> None:
    """Publish the warehouse of a backup, and go on from its audit trail."""
    from orchestration.commands import history

    history.restore(project or context.obj, file)


@app.command()
def sql(
    context: typer.Context,
    query: str,
    form: Annotated[
        ResultFormat | None,
        typer.Option("--format", help="By default a table, or as the --output file's name says."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a .csv, .json, .parquet or .xlsx.")
    ] = None,
    snapshot: Snapshot = None,
    project: ProjectOption = None,
) -> None:
    """Query the warehouse, read-only."""
    from orchestration.commands import sql

    sql.sql(project or context.obj, query, form, output, snapshot)


@app.command()
def tables(
    context: typer.Context,
    name: Annotated[str | None, typer.Argument(metavar="NAME")] = None,
    study: Annotated[
        str | None, typer.Option(metavar="NAME", help="Say what each of a study's tables holds.")
    ] = None,
    everything: Annotated[bool, typer.Option("--all", help="Say what every table holds.")] = False,
    project: ProjectOption = None,
) -> None:
    """List the tables and views and which are filled, or describe one."""
    from orchestration.commands import tables

    tables.tables(project or context.obj, name, study, everything)


@app.command()
def inspect(
    context: typer.Context,
    file: Path,
    form: Annotated[
        InspectFormat, typer.Option("--format", help="csv gives the values as they were read.")
    ] = InspectFormat.TABLE,
    project: ProjectOption = None,
) -> None:
    """Show how an input file is understood."""
    from orchestration.commands import inspect
    from orchestration.settings_file import load_settings
    from warehouse.layout import Layout

    settings = load_settings(Layout(project or context.obj).settings)
    inspect.inspect(file, settings.input, "csv" if form == InspectFormat.CSV else "table")


@app.command()
def fetch(
    context: typer.Context,
    allow_partial: Annotated[
        bool,
        typer.Option(
            "--allow-partial", help="Exit with 0 if any ticker arrived, for `srm fetch && srm run`."
        ),
    ] = False,
    project: ProjectOption = None,
) -> None:
    """Download new prices and share counts from Yahoo Finance into data/."""
    from orchestration import fetch
    from orchestration.console.terminal import warn
    from orchestration.settings_file import load_settings
    from warehouse.layout import Layout

    layout = Layout(project or context.obj)
    fetch.fetch(layout.root, load_settings(layout.settings).fetch, warn if allow_partial else None)


@app.command()
def report(
    context: typer.Context,
    day: Annotated[
        date | None, _date_option("--date", "The day to report; by default the last.")
    ] = None,
    workbook: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Also write the briefing, the banks and the study capital as an .xlsx.",
        ),
    ] = None,
    model: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Write a validation report on this model instead, as report-NAME.html.",
        ),
    ] = None,
    snapshot: Snapshot = None,
    project: ProjectOption = None,
) -> None:
    """Write report.html, a self-contained page for a risk committee."""
    from orchestration.commands import report

    report.report(project or context.obj, day, workbook, snapshot, model)


@app.command()
def ui(
    context: typer.Context,
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port on 127.0.0.1.")] = 3000,
    project: ProjectOption = None,
) -> None:
    """Start the Dagster UI, with its schedule and sensor."""
    from orchestration.commands import ui

    ui.ui(project or context.obj, port)


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 on success, 2 for the user's mistake, and 1 otherwise."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(1_000_000)  # Imports and Dagster's events make many objects, little garbage.
    atexit.register(gc.freeze)  # Python would search them all again, several times, as it ends.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="srm")
    except UserError as error:
        _stop(str(error), 2)
    except RunError as error:
        _stop(str(error), 1)
    except SystemExit as stop:
        if stop.code == 130:  # Typer's word for Ctrl-C.
            _stop(INTERRUPTED, 1)
        raise
    except BaseException as error:
        if is_interrupt(error) or is_storage_fault(error):
            _stop(in_words(error), 1)
        if isinstance(error, PermissionError):
            _stop(in_words(error), 2)
        raise


def _stop(message: str, status: int) -> None:
    from orchestration.console.terminal import note

    note(message, "red")
    sys.exit(status)
