"""How an asset is declared: what it writes, what it depends on, and the function between.

A declaration needs no Dagster. `assets.dagster_assets` turns it into a Dagster asset.
The function's last argument is a `Work`, which is made from the declaration and so unknown here.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from math import ceil
from typing import Any, TypedDict, Unpack

import polars as pl

from assets.engine.days import Days, every_day
from assets.project import Market, Project
from srm_core.labelled import Labelled
from srm_core.numerics.arrays import Bools, Ints
from warehouse.schema import Table

TableRows = Labelled | list[Labelled] | pl.DataFrame
Rows = TableRows | Mapping[Any, TableRows]
"""The asset's table, or each of its tables by `Table` or name. One left out gets no rows."""
Result = Rows | Callable[[], Rows]
"""The rows, or a `functools.partial` that gives them, to be called on a thread or a Dask worker."""


@dataclass(frozen=True, eq=False)
class Ranked:
    """A figure by date and institution that is larger for the riskier.

    `measure` and `model` say, as text, which ranking a row of the table belongs to. A ranking has
    one row for a date and an institution. A row for which either is NULL belongs to none.
    """

    table: Table
    column: str
    measure: pl.Expr
    model: pl.Expr


class Options(TypedDict, total=False):
    """The optional fields of `Step`."""

    also: Iterable[Table]
    deps: Iterable["Step"]
    history: Iterable["Step"]
    find_optional: Callable[[Project], Iterable["Step"]]
    ranks: Iterable[Ranked]
    comparable: Callable[[Project], bool]
    classes: Callable[[Project], Mapping[str, str]]
    inputs: Iterable[str]
    settings: Iterable[str]
    version: int
    fitted_on: Callable[[Project], Ints]
    skip_reason: Callable[[Project], str | None]
    looks_ahead: Callable[[Project], bool]
    hindsight: Callable[[Project], Iterable[Market]]


@dataclass(frozen=True, eq=False, kw_only=True)
class Step:
    table: Table
    compute: Callable[..., Any]
    daily: bool
    also: tuple[Table, ...] = ()
    """Further tables that the same computation fills."""
    deps: tuple["Step", ...] = ()
    """Assets that it reads on the days it computes. An asset that is not daily reads all days."""
    history: tuple["Step", ...] = ()
    """Assets that it reads on earlier days too."""
    find_optional: Callable[[Project], Iterable["Step"]] = lambda _: ()
    """Finds other assets in a project, by what they declare. They join its `history`."""
    ranks: tuple[Ranked, ...] = ()
    """Its figures that join the test of whether a ranking foresaw a crisis."""
    comparable: Callable[[Project], bool] = lambda _: True
    """Whether the registry's models in its tables forecast what the others do, and are scored."""
    classes: Callable[[Project], Mapping[str, str]] | None = None
    """For an asset that runs models' classes, the name and version of each."""
    inputs: tuple[str, ...] = ()
    """Inputs that it reads itself."""
    settings: tuple[str, ...] = ()
    """Sections ("grid") or keys ("simulation.seed") that it reads, beyond its upstream's."""
    version: int = 1
    """Raise it when the numbers change, so that stored rows count as outdated."""
    days: Callable[[Project], Bools] = every_day
    """Which trading days have rows."""
    chunk: int = 64
    """Days computed and stored at a time, for up to 50 institutions; fewer for more."""
    fitted_on: Callable[[Project], Ints] | None = None
    """For each trading day, the row of the fit that it rests on. A fit's days stay in one chunk."""
    skip_reason: Callable[[Project], str | None] = lambda _: None
    """Why the asset is skipped in a project, if it is. May raise `UserError` to refuse the run."""
    looks_ahead: Callable[[Project], bool] = lambda _: False
    """Whether rows use later data, so that any change outdates them all."""
    hindsight: Callable[[Project], Iterable[Market]] = lambda _: ()
    """Markets altered with later data, for rows that look ahead only through these.

    A day's rows may read them up to that day, and are outdated when that part of one changes.
    """

    @property
    def name(self) -> str:
        return self.table.name

    @property
    def tables(self) -> tuple[Table, ...]:
        return (self.table, *self.also)

    @property
    def parents(self) -> tuple["Step", ...]:
        return self.deps + self.history

    @cached_property
    def lineage(self) -> tuple["Step", ...]:
        """Everything upstream, in an order in which it can run, and then this step."""
        upstream = (step for parent in self.parents for step in parent.lineage)
        return (*dict.fromkeys(upstream), self)

    def exists_in(self, project: Project) -> bool:
        """An asset that runs classes is no part of a project that has none."""
        return self.classes is None or bool(self.classes(project))

    def chunk_days(self, project: Project) -> int:
        """The most days that it computes and stores at a time in this project."""
        crowding = max(len(project.institutions) / 50, 1)
        return project.settings.compute.chunk_days or ceil(self.chunk / crowding)

    def joined(self, project: Project) -> tuple["Step", ...]:
        """The optional assets that it reads in this project."""
        return tuple(
            step
            for step in self.find_optional(project)
            if not any(s.skip_reason(project) for s in step.lineage)
        )

    def lineage_in(self, project: Project) -> tuple["Step", ...]:
        """`lineage`, with the optional assets that this project joins to it."""
        joined = [step for own in self.lineage for step in own.joined(project)]
        upstream = [s for step in joined for s in step.lineage_in(project)]
        return tuple(dict.fromkeys([*upstream, *self.lineage]))

    @cached_property
    def all_inputs(self) -> list[str]:
        return sorted({name for step in self.lineage for name in step.inputs})

    @cached_property
    def all_settings(self) -> list[str]:
        return sorted({name for step in self.lineage for name in step.settings})


def daily_asset(
    table: Table,
    *,
    days: Callable[[Project], Bools] = every_day,
    chunk: int = 64,
    **options: Unpack[Options],
) -> Callable[[Callable[[Days, Any], Result]], Step]:
    """Declare a date-partitioned asset. Its function is called for one chunk of days at a time."""
    return lambda compute: Step(
        table=table, compute=compute, daily=True, days=days, chunk=chunk, **_frozen(options)
    )


def whole_asset(
    table: Table, **options: Unpack[Options]
) -> Callable[[Callable[[Any], Result]], Step]:
    """Declare an asset that is computed as a whole, whenever anything it depends on has changed."""
    return lambda compute: Step(table=table, compute=compute, daily=False, **_frozen(options))


def _frozen(options: Options) -> dict[str, Any]:
    return {k: tuple(v) if isinstance(v, Iterable) else v for k, v in options.items()}
