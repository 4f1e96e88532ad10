"""The pages of the manual that `make docs` generates from the code."""

from pathlib import Path

from orchestration.manual import api, commands, glossary, settings, tables

GENERATED = "<!-- `make docs` generates this page. Edit the code that it describes. -->"


def pages() -> dict[str, str]:
    """Each page's text, by its path within docs/."""
    lines = commands.pages() | settings.pages() | tables.pages() | api.pages() | glossary.pages()
    return {
        f"reference/{path}": "\n".join([GENERATED, "", *page]).rstrip() + "\n"
        for path, page in lines.items()
    }


def written(docs: Path) -> dict[str, str]:
    """The generated pages that `docs` holds, as `pages` gives them."""
    texts = {path: path.read_text(encoding="utf-8") for path in docs.rglob("*.md")}
    return {
        path.relative_to(docs).as_posix(): text
        for path, text in texts.items()
        if text.startswith(GENERATED)
    }


def write(docs: Path) -> None:
    """Write every page, and delete generated ones whose subject has gone."""
    current = pages()
    for path in written(docs).keys() - current.keys():
        (docs / path).unlink()
    for path, text in current.items():
        (docs / path).parent.mkdir(parents=True, exist_ok=True)
        (docs / path).write_text(text, encoding="utf-8")
