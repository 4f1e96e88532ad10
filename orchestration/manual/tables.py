"""The reference of tables and views: an index, and a page for each study."""

from orchestration.manual.markdown import Lines, grid, heading, paragraph
from warehouse.schema import Table, View
from warehouse.storage import catalog
from warehouse.storage.catalog import Topic
from warehouse.storage.contents import MAIN, START_HERE

_INTRODUCTION = """\
Returns are decimals, and losses are negative. A study's tables exist, empty, before it has run.
[`srm tables`](../../guides/query.md#finding-a-table) says which are filled in your project. The
same text is in the database: `FROM catalogue` and `FROM duckdb_columns()`."""
_LEGEND = "Bold columns are a table's key. The [index](README.md) lists all tables and views."


def pages() -> dict[str, Lines]:
    groups: dict[str, list[Topic]] = {}
    for topic in catalog.topics():
        own_page = topic.study is None or topic.name == "catalogue"
        groups.setdefault(topic.name if own_page else str(topic.study), []).append(topic)
    each = {f"tables/{name}.md": _page(name, topics) for name, topics in groups.items()}
    return {"tables/README.md": _index(groups)} | each


def _index(groups: dict[str, list[Topic]]) -> Lines:
    links = {
        name: {r.name: f"[{r.name}]({name}.md#{r.name})" for t in topics for r in t.relations}
        for name, topics in groups.items()
    }
    link = {table: text for group in links.values() for table, text in group.items()}
    entries = catalog.contents()
    return [
        *heading(1, "Tables and views"),
        *paragraph(_INTRODUCTION),
        *heading(2, "Ten to start with"),
        *grid(["Name", "Holds"], ([link[n], entries[n].relation.description] for n in START_HERE)),
        *heading(2, "All, by study"),
        *grid(
            ["Page", "Tables and views"],
            ([f"[**{name}**]({name}.md)", ", ".join(own.values())] for name, own in links.items()),
        ),
    ]


def _page(name: str, topics: list[Topic]) -> Lines:
    how = f"fills them, by [this method](../../methods/{name}.md). "
    if name == MAIN:
        title, about = "Tables: the main job", f"`srm run` {how}"
    elif name == topics[0].study:
        title, about = f"Tables: the study `{name}`", f"`srm run --study {name}` {how}"
    else:
        title, about = f"Tables: {name}", f"{topics[0].title} "
    lines = heading(1, title) + paragraph(about + _LEGEND)
    lines += paragraph(", ".join(f"[{r.name}](#{r.name})" for t in topics for r in t.relations))
    for topic in topics:
        if len(topics) > 1:
            lines += heading(2, topic.title.rstrip("."))
        for relation in topic.relations:
            lines += heading(3 if len(topics) > 1 else 2, relation.name) + _relation(relation)
    return lines


def _relation(relation: Table | View) -> Lines:
    if isinstance(relation, View):
        columns = grid(["Column", "Meaning"], relation.columns.items())
        return paragraph(f"View. {relation.description}") + columns
    rows = (
        [f"**{c.name}**" if c in relation.key else c.name, c.type, c.comment]
        for c in relation.columns
    )
    return paragraph(relation.description) + grid(["Column", "Type", "Meaning"], rows)
