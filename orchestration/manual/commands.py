"""The reference of commands, from the declarations that `srm --help` prints."""

from typing import Any

import typer

from orchestration.cli import app
from orchestration.manual.markdown import Lines, fenced, grid, heading, paragraph

_INTRODUCTION = """\
A command acts on the current folder, or on `--project DIR`. Results go to standard output, and
progress and warnings to standard error. `srm COMMAND --help` prints what this page says of it."""
_STATUSES = {
    "0": "Success",
    "2": "A mistake in input, settings or arguments, or a held delivery",
    "1": "Anything else",
}


def pages() -> dict[str, Lines]:
    root: Any = typer.main.get_command(app)
    lines = heading(1, "Commands") + paragraph(_INTRODUCTION)
    lines += grid(
        ["Command", "Does"],
        ([f"[`srm {name}`](#srm-{name})", each.help] for name, each in root.commands.items()),
    )
    lines += grid(["Exit status", "Means"], _STATUSES.items())
    lines += _command("srm", root)
    for name, command in root.commands.items():
        lines += _command(f"srm {name}", command)
    return {"commands.md": lines}


def _command(name: str, command: Any) -> Lines:
    context = typer.Context(command)
    options = [p.get_help_record(context) for p in command.params if p.param_type_name == "option"]
    arguments = [_argument(p) for p in command.params if p.param_type_name == "argument"]
    if hasattr(command, "commands"):
        arguments.append("COMMAND ...")
    return [
        *heading(2, name),
        *paragraph(command.help),
        *fenced("text", " ".join([name, "[OPTIONS]", *arguments])),
        *grid(["Option", "Meaning"], ([f"`{flag}`", meaning] for flag, meaning in options)),
    ]


def _argument(parameter: Any) -> str:
    text: str = parameter.metavar or parameter.name.upper()
    if parameter.nargs < 0:
        text += "..."
    return text if parameter.required else f"[{text}]"
