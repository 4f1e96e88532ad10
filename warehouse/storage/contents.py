"""The view `catalogue`: what each table and view holds, what fills it, and whether it is filled."""

import re
from collections.abc import Container, Iterable, Mapping, Sequence
from typing import NamedTuple

from warehouse.schema import Table, View, identifier, literal
from warehouse.tables.inputs import INPUT_TABLES
from warehouse.tables.models import CLASS_CALLS, CLASS_FORECASTS

MAIN = "main"
START_HERE = (
    "recommended_srisk",
    "recommended",
    "estimates",
    "model_risk",
    "attribution",
    "bucket_ranges",
    "agreement",
    "model_scores",
    "exclusions",
    "data_quality",
)
_DESCRIPTION = "Every table and view: what it holds, what fills it, and which ten to start with."
_COLUMNS = {
    "name": "The table or view.",
    "kind": "`table` or `view`.",
    "topic": "The study, or a part of the main job, `inputs`, `audit` or `catalogue`.",
    "study": (
        "The study that fills the table or view, or `main` for the main job. NULL for inputs "
        "and audit."
    ),
    "start_here": "From 1 to 10 for the ten to start with, and otherwise NULL.",
    "filled": "Whether it has rows. For a view, whether one of its study's tables behind it has.",
    "how_to_fill": "NULL if it is filled, or was computed and had nothing to hold.",
    "description": "What the table or view holds.",
}
_INPUTS = {table.name: name for name, table in INPUT_TABLES.items()}
_READ = re.compile(r'\b(?:FROM|JOIN|(?:UN)?PIVOT)\s+"?(\w+)', re.IGNORECASE)


class CatalogueEntry(NamedTuple):
    relation: Table | View
    topic: str
    study: str | None
    sources: tuple[str, ...]
    """The tables whose rows make it count as filled."""

    @property
    def how_to_fill(self) -> str | None:
        if self.relation.name in _INPUTS:
            return f"Put the input `{_INPUTS[self.relation.name]}` in data/, and use `srm run`."
        if self.relation in (CLASS_FORECASTS, CLASS_CALLS):
            return "Name a class under `[[models]]` in srm.toml, and use `srm run`."
        if self.study is None:
            return None
        if self.study == MAIN:
            return "`srm run` fills it."
        return (
            f"The study `{self.study}` fills it: use `srm run --study {self.study}`, or add it to "
            "`studies` in srm.toml."
        )

    def commented(self, comment: str) -> str:
        """Its comment in the database, which for one that may be empty says how to fill it."""
        advice = None if self.study == MAIN else self.how_to_fill
        return f"{comment} {advice}" if advice else comment


def describe(declared: Iterable[tuple[Table | View, str, str | None]]) -> dict[str, CatalogueEntry]:
    """From each relation with its topic and study. The catalogue's own entry comes last."""
    entries = {r.name: CatalogueEntry(r, topic, study, (r.name,)) for r, topic, study in declared}
    behind: dict[str, set[str]] = {}
    for name, entry in entries.items():
        if isinstance(entry.relation, View):
            read = named_after_from(entry.relation.sql) & entries.keys()
            behind[name] = set().union(*(behind.get(other, {other}) for other in read))
            own = {table for table in behind[name] if entries[table].study == entry.study}
            entries[name] = entry._replace(sources=tuple(sorted(own or behind[name])))
    itself = CatalogueEntry(
        View("catalogue", _DESCRIPTION, _COLUMNS, ""), "catalogue", None, ("meta",)
    )
    view = View("catalogue", _DESCRIPTION, _COLUMNS, query([*entries.values(), itself], entries))
    return entries | {view.name: itself._replace(relation=view)}


def named_after_from(sql: str) -> set[str]:
    """The tables that a query reads, without the cost of a parser, and perhaps other words."""
    return {name.lower() for name in _READ.findall(sql)}


def query(listed: Sequence[CatalogueEntry], stored: Container[str]) -> str:
    """The catalogue's rows for some entries, in a warehouse that has the `stored` tables."""
    sources = dict.fromkeys(name for entry in listed for name in entry.sources if name in stored)
    held = [f"(SELECT {literal(name)} FROM {identifier(name)} LIMIT 1)" for name in sources]
    computed = "SELECT DISTINCT table_name FROM lineage" if "lineage" in stored else "SELECT ''"
    return f"""
    WITH listed(place, name, kind, topic, study, start_here, advice, description, sources) AS (
        VALUES {", ".join(_row(place, entry) for place, entry in enumerate(listed))}
    ), held(name) AS ({" UNION ALL ".join(["SELECT ''", *held])}
    ), computed(name) AS ({computed}
    ), found AS (
        SELECT *, list_has_any(sources, (SELECT list(name) FROM held)) AS filled,
            coalesce(list_has_any(sources, (SELECT list(name) FROM computed)), false) AS done
        FROM listed
    )
    SELECT name, kind, topic, study::VARCHAR AS study, start_here::INTEGER AS start_here, filled,
        CASE WHEN filled OR (done AND study IS NOT NULL) THEN NULL
            WHEN study IS NOT NULL AND bool_or(done) OVER (PARTITION BY study)
            THEN 'Its study has run without it: `srm status` says what is missing. ' || advice
            ELSE advice::VARCHAR END AS how_to_fill,
        description
    FROM found ORDER BY place
    """


def of_the_same_studies(
    entries: Mapping[str, CatalogueEntry], names: Container[str]
) -> list[CatalogueEntry]:
    """What `query` must list to tell, for each of `names`, whether its study has run."""
    studies = {entry.study for name, entry in entries.items() if name in names} - {None}
    return [entry for name, entry in entries.items() if name in names or entry.study in studies]


def _row(place: int, entry: CatalogueEntry) -> str:
    name, kind = entry.relation.name, type(entry.relation).__name__.lower()
    start = START_HERE.index(name) + 1 if name in START_HERE else None
    texts = [entry.topic, entry.study, start, entry.how_to_fill, entry.relation.description]
    cells = ["NULL" if text is None else literal(str(text)) for text in (name, kind, *texts)]
    return f"({place}, {', '.join(cells)}, [{', '.join(map(literal, entry.sources))}])"
