"""Pieces of a page. Each is a list of lines that ends with a blank one."""

from collections.abc import Iterable

Lines = list[str]


def heading(level: int, text: str) -> Lines:
    return [f"{'#' * level} {text}", ""]


def paragraph(text: str) -> Lines:
    return [text, ""] if text else []


def fenced(language: str, code: str) -> Lines:
    return [f"```{language}", code, "```", ""]


def grid(header: list[str], rows: Iterable[Iterable[str]]) -> Lines:
    """A table, or nothing if there are no rows."""
    cells = [
        [" ".join(cell.split()).replace("|", r"\|") for cell in row] for row in (header, *rows)
    ]
    top, *body = (f"| {' | '.join(row)} |" for row in cells)
    return [top, "|" + "---|" * len(header), *body, ""] if body else []
