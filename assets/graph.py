"""The lineage that Dagster shows: the assets that a project has, and the fewest edges."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from datetime import date

from assets.engine.plan import Plan
from assets.engine.step import Step
from assets.project import MARKET, MARKET_INPUTS
from assets.registry import MAIN, groups, steps_of
from assets.settings import Settings
from warehouse.errors import UserError
from warehouse.judging.deliveries import utc_today
from warehouse.tables.inputs import INPUT_TABLES


@dataclass(frozen=True)
class Graph:
    """An edge is left out where a longer path leads the same way."""

    parents: dict[Step, list[Step]]
    """Upstream first."""
    inputs: list[str]
    first: date
    last: date
    classes: dict[Step, list[str]] = field(default_factory=dict)
    """The names of the models whose classes a step runs."""

    @property
    def steps(self) -> list[Step]:
        return list(self.parents)

    @property
    def ends(self) -> list[Step]:
        """The steps that feed no other."""
        feeding = {parent for parents in self.parents.values() for parent in parents}
        return [step for step in self.parents if step not in feeding]

    def inputs_of(self, step: Step) -> list[str]:
        """The inputs that reach the step through none of its parents."""
        inherited = _files(name for parent in step.parents for name in parent.all_inputs)
        return [name for name in self.inputs if name in _files(step.inputs) - inherited]


def graph_of(plan: Plan, also: Collection[str] = ()) -> Graph:
    """The steps that can run, of the studies that are chosen or have run, and those named."""
    project = plan.project
    if project.calendar.is_empty() and not also:
        return graph_without_data(project.settings)
    names = {group for step, group in groups().items() if len(plan.held(step.table))}
    names |= {MAIN, *project.settings.studies}
    steps = [s for s, group in groups().items() if group in names and _can_run(plan, s)]
    steps = [step for step in steps if step.exists_in(project)]
    steps += [step for step in groups() if step.name in also]
    order = dict.fromkeys(s for step in steps for s in step.lineage_in(project))
    given = {name for name, frame in project.inputs.frames.items() if len(frame)}
    days = project.calendar if len(project.calendar) else [utc_today()]
    graph = _graph({s: s.parents + s.joined(project) for s in order}, given, days[0], days[-1])
    return replace(graph, classes={s: list(s.classes(project)) for s in order if s.classes})


def graph_without_data(settings: Settings) -> Graph:
    steps = [step for step in steps_of([MAIN, *settings.studies]) if step.classes is None]
    order = dict.fromkeys(s for step in steps for s in step.lineage)
    return _graph({step: step.parents for step in order}, None, utc_today(), utc_today())


def is_dated(name: str) -> bool:
    return name in INPUT_TABLES and INPUT_TABLES[name].dated


def _graph(
    parents: dict[Step, tuple[Step, ...]], given: set[str] | None, first: date, last: date
) -> Graph:
    above: dict[Step, set[Step]] = {}
    nearest: dict[Step, list[Step]] = {}

    def visit(step: Step) -> set[Step]:
        if step not in above:
            further = set().union(*map(visit, parents[step]))
            above[step] = further | set(parents[step])
            nearest[step] = [p for p in dict.fromkeys(parents[step]) if p not in further]
        return above[step]

    for step in sorted(parents, key=list(groups()).index):
        visit(step)
    read = _files(name for step in parents for name in step.inputs)
    return Graph(nearest, sorted(read if given is None else read & given), first, last)


def _files(names: Iterable[str]) -> set[str]:
    return {file for name in names for file in (MARKET_INPUTS if name == MARKET else [name])}


def _can_run(plan: Plan, step: Step) -> bool:
    try:
        return not plan.skipped(step)
    except UserError:  # It is meant to run, and will once the mistake is put right.
        return True
