"""Every table and view, found in `warehouse.tables`, `warehouse.views` and `warehouse.studies`."""

import hashlib
import importlib
import pkgutil
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from graphlib import TopologicalSorter
from types import ModuleType

from warehouse.discovery import study_modules, study_names
from warehouse.schema import Table, View, identifier, literal
from warehouse.storage import packing
from warehouse.storage.contents import MAIN, CatalogueEntry, describe, named_after_from

# The main job comes first, since studies build on it, and the records of the job come last.
_FIRST = ("market", "estimation", "model_risk", "spread", "buckets", "quality", "models")
_LAST = ("audit", "inputs")


@dataclass(frozen=True)
class Topic:
    """The declarations of the modules that share a name, under that module's docstring."""

    name: str
    title: str
    relations: list[Table | View]

    @property
    def study(self) -> str | None:
        """What fills its tables. A topic of views alone is about the main job's."""
        if self.name in _LAST:
            return None
        has_tables = any(isinstance(relation, Table) for relation in self.relations)
        return self.name if has_tables and self.name not in _FIRST else MAIN


def topics() -> list[Topic]:
    return [*_topics(), Topic("catalogue", "The catalogue.", [contents()["catalogue"].relation])]


@cache
def contents() -> dict[str, CatalogueEntry]:
    """Every table and view, with what fills it."""
    return describe((r, topic.name, topic.study) for topic in _topics() for r in topic.relations)


@cache
def _topics() -> list[Topic]:
    modules: dict[str, list[ModuleType]] = {}
    for kind in ("tables", "views"):
        package = importlib.import_module(f"warehouse.{kind}")
        for module in pkgutil.iter_modules(package.__path__):
            imported = importlib.import_module(f"{package.__name__}.{module.name}")
            modules.setdefault(module.name, []).append(imported)
    modules |= {study: study_modules(study, "tables", "views") for study in study_names()}
    seen: dict[str, Table | View] = {}
    found = []
    for name in (*_FIRST, *sorted(modules.keys() - {*_FIRST, *_LAST}), *_LAST):
        sources = modules[name]
        relations = []
        for relation in _declared([list(vars(source).values()) for source in sources]):
            if relation.name not in seen:
                relations.append(relation)
            if seen.setdefault(relation.name, relation) != relation:
                raise ValueError(f"{relation.name} is declared twice")
        if relations:
            found.append(Topic(name, (sources[0].__doc__ or name).splitlines()[0], relations))
    return found


def tables() -> dict[str, Table]:
    return {r.name: r for topic in topics() for r in topic.relations if isinstance(r, Table)}


@cache
def views() -> dict[str, View]:
    """Each comes after the views that it reads, which may be another study's."""
    found = {r.name: r for topic in topics() for r in topic.relations if isinstance(r, View)}
    reads = {
        name: sorted(named_after_from(v.sql + v.quick) & found.keys() - {name})
        for name, v in found.items()
    }
    return {name: found[name] for name in TopologicalSorter(reads).static_order()}


@cache
def statements() -> list[str]:
    """SQL that adds missing tables, renews the views, and comments on everything."""
    sql = []
    relations: list[Table | View] = [*tables().values(), *views().values()]
    for relation in relations:
        name = identifier(relation.name)
        kind, ddl = "VIEW", [relation.ddl]
        if isinstance(relation, Table):
            kind, ddl = (kind, packing.statements(relation)) if relation.packed else ("TABLE", ddl)
            comment = relation.comment
            columns = {column.name: column.comment for column in relation.columns}
        else:
            comment, columns = relation.description, relation.columns
            ddl += [f"CREATE OR REPLACE MACRO {relation.macro}"] if relation.macro else []
        comment = contents()[relation.name].commented(comment)
        sql += [*ddl, f"COMMENT ON {kind} {name} IS {literal(comment)}"]
        sql += [
            f"COMMENT ON COLUMN {name}.{identifier(column)} IS {literal(meaning)}"
            for column, meaning in columns.items()
        ]
    return sql


def widening(stored: Mapping[str, Mapping[str, bool]]) -> Iterator[str]:
    """SQL that gives stored tables the nullable columns they lack, and allows NULL as declared."""
    for name, table in tables().items():
        alter = f"ALTER TABLE {packing.holder(table)}"
        for column in table.columns if name in stored else ():
            if column.nullable and column.name not in stored[name]:
                plain = f"{column.ddl} DEFAULT {column.in_older_rows}"
                added = packing.list_columns(table, column) if table.packed else [plain]
                yield from (f"{alter} ADD COLUMN {ddl}" for ddl in added)
            elif column.nullable and not stored[name][column.name]:
                yield f"{alter} ALTER COLUMN {identifier(column.name)} DROP NOT NULL"


def digest() -> str:
    return hashlib.sha256("\n".join(statements()).encode()).hexdigest()[:16]


def _declared(value: object) -> Iterator[Table | View]:
    if isinstance(value, Table | View):
        yield value
    elif isinstance(value, tuple | list):
        for item in value:
            yield from _declared(item)
    elif isinstance(value, dict) and all(isinstance(v, Table | View) for v in value.values()):
        yield from value.values()
