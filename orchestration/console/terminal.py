"""Results go to standard output; progress and warnings go to standard error.

Nothing is read as markup, and control characters in users' text are shown, not obeyed.
"""

import re
import sys
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text
from tqdm import tqdm

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_NUMBER = re.compile(r"[~*]?[-+−]?([$€£¥]|[A-Z]{3} )?[\d,.]+(e[-+]?\d+)?(%|k|m|bn)?|NULL|–|")


def say(message: str = "", style: str = "") -> None:
    Console(soft_wrap=True).print(plain(message, style))


def note(message: str, style: str = "") -> None:
    with tqdm.external_write_mode(sys.stderr, nolock=True):  # Above any progress bar.
        Console(stderr=True, soft_wrap=True).print(plain(message, style))


def warn(message: str) -> None:
    note(f"Warning: {message}", "yellow")


def show_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Columns of numbers align right. Outside a terminal, no line is wrapped."""
    cells = list(rows)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for place, name in enumerate(header):
        numeric = all(_NUMBER.fullmatch(row[place]) for row in cells)
        table.add_column(plain(name), justify="right" if numeric else "left", overflow="fold")
    for row in cells:
        table.add_row(*map(plain, row))
    Console(width=None if sys.stdout.isatty() else 100_000).print(table)


def plain(text: str, style: str = "") -> Text:
    return Text(_CONTROL.sub(lambda match: repr(match[0])[1:-1], text), style)
