"""The pages of the manual that `make docs` generates from declarations."""

import sys
from collections.abc import Iterable
from pathlib import Path

from orchestration.settings_file import default_text, sections
from warehouse import catalog
from warehouse.schema import Table

_GENERATED = "<!-- `make docs` generates this page. Edit the declarations. -->"


def tables_page() -> str:
    lines = [_GENERATED, "", "# Tables and views", ""]
    lines += [
        "Returns are decimals and losses are negative. Bold columns are a table's key. The same "
        "text is in the database: `FROM duckdb_columns()`. A study's tables exist, empty, before "
        "it has run.",
        "",
    ]
    topics = catalog.topics()
    lines += _grid(
        ["Topic", "Tables and views"],
        (
            [topic.title.rstrip("."), ", ".join(f"[{r.name}](#{r.name})" for r in topic.relations)]
            for topic in topics
        ),
    )
    for topic in topics:
        lines += ["", f"## {topic.title.rstrip('.')}"]
        for relation in topic.relations:
            lines += ["", f"### {relation.name}", ""]
            if isinstance(relation, Table):
                rows = (
                    [f"**{c.name}**" if c in relation.key else c.name, c.type, c.comment]
                    for c in relation.columns
                )
                lines += [relation.description, "", *_grid(["Column", "Type", "Meaning"], rows)]
            else:
                lines += [f"View. {relation.description}", ""]
                lines += _grid(["Column", "Meaning"], relation.columns.items())
    return "\n".join(lines) + "\n"


def settings_page() -> str:
    lines = [_GENERATED, "", "# Settings", ""]
    lines += [
        "`srm.toml` is optional: every setting has a default, and an unknown key is an error. "
        "`srm init` writes a copy with all of them as comments. After a change, `srm run` "
        "recomputes only the tables that depend on it."
    ]
    for name, model, fields in sections():
        lines += ["", f"## [{name}]" if name else "## Top level", ""]
        lines += [(model.__doc__ or "").splitlines()[0], ""]
        lines += _grid(
            ["Key", "Default", "Meaning"],
            (
                [f"`{key}`", f"`{default_text(field) or 'not set'}`", field.description or ""]
                for key, field in fields.items()
            ),
        )
    return "\n".join(lines) + "\n"


PAGES = {"reference/tables.md": tables_page, "reference/settings.md": settings_page}


def _grid(header: list[str], rows: Iterable[Iterable[str]]) -> list[str]:
    cells = [
        [" ".join(cell.split()).replace("|", r"\|") for cell in row] for row in (header, *rows)
    ]
    lines = [f"| {' | '.join(row)} |" for row in cells]
    return [lines[0], "|" + "---|" * len(header), *lines[1:]]


if __name__ == "__main__":
    for file, page in PAGES.items():
        Path(sys.argv[1], file).write_text(page(), encoding="utf-8")
