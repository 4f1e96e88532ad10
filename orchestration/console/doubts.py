"""Doubtful data, beside the figures that rest on it."""

from collections.abc import Iterable

from orchestration.console.terminal import say
from warehouse.report.doubts import HOW_TO_CLEAR, DataDoubts
from warehouse.report.formats import listed

_MOST_MARKS = 8


def starred(doubts: DataDoubts, name: str) -> str:
    return f"{name} *" if doubts.of(name) else name


def show_doubts(doubts: DataDoubts, first: Iterable[str] = ()) -> None:
    """The newest mark of each institution, beginning with those that are `first`."""
    names = [name for name in dict.fromkeys([*first, *doubts.marks]) if name in doubts.marks]
    for warning in doubts.warnings():
        say(warning, "yellow")
    for name in names[:_MOST_MARKS]:
        newest, *older = doubts.marks[name]
        say(f"* {name}: {newest}" + (f" It has {len(older)} more." if older else ""), "yellow")
    if others := names[_MOST_MARKS:]:
        say(f"* Also marked: {listed(others)}. The table `marks` says why.", "yellow")
    if names or doubts.on_everyone:
        say(HOW_TO_CLEAR, "dim")
    if names or doubts.warnings():
        say()
