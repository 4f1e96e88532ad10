"""A project's state, for people and for monitors."""

from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import polars as pl

from assets.checks import DELIVERY, staleness, stopped_feeds
from assets.engine.gate import judge
from assets.engine.plan import Plan
from assets.engine.session import published_content
from assets.engine.step import Step
from assets.project import Project
from assets.registry import MAIN, all_steps, groups
from orchestration.projects import chosen_steps, idle, load_project, project_layout, published_plan
from warehouse.database import Database, open_read_only
from warehouse.errors import UserError
from warehouse.layout import Layout
from warehouse.publishing.publish import published_run
from warehouse.publishing.recovery import history_is_lost, published_fault
from warehouse.publishing.rollback import rollback_in_force
from warehouse.publishing.soundness import damage
from warehouse.records import attempts, ledger
from warehouse.records.attempts import Attempt
from warehouse.records.holes import describe_holes, read_holes
from warehouse.report.model_failures import model_failures
from warehouse.tables.market import PRICES


@dataclass(frozen=True)
class Days:
    """A table that is computed as a whole has one day or none, without a date."""

    count: int
    first: date | None
    last: date | None


@dataclass(frozen=True)
class TableState:
    group: str
    table: str
    current: Days
    missing: Days
    outdated: Days


@dataclass(frozen=True)
class Problem:
    kind: str
    """An attempt's status, or `stale`, `damaged`, `unpublished`, or one of `PUBLISHED_PROBLEMS`."""
    message: str


@dataclass(frozen=True)
class Flag:
    name: str
    severity: str
    detail: str


@dataclass
class Health:
    """Its fields are the keys of `srm status --format json`."""

    problems: list[Problem] = field(default_factory=list)
    running: bool = False
    up_to_date: bool = False
    last_attempt: Attempt | None = None
    published_run: int | None = None
    published_until: date | None = None
    rolled_back: bool = False
    snapshots: list[int] = field(default_factory=list)
    tables: list[TableState] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)
    flags: list[Flag] = field(default_factory=list)

    def add(self, kind: str, message: str | None) -> None:
        if message:
            self.problems.append(Problem(kind, message))


_LAST_DAY = "SELECT max(date) FROM lineage WHERE table_name = ?"
_RECOMMENDED_FIGURES = [
    ("MES", "mes", "reactive_forecasts", "recommended"),
    ("SRISK", "srisk", "crash_shortfalls", "recommended_srisk"),
]
"""Each figure's name, its column, the table that stores it, and the view that users read."""


def _missing_figures(project: Project, published: Database) -> str:
    return " ".join(filter(None, [_missing_variants(project, published), *_ended(published)]))


def _ended(published: Database) -> Iterator[str]:
    """The recommended figures that there have been, and that the last day lacks for everyone."""
    for figure, column, table, view in _RECOMMENDED_FIGURES:
        if day := published.value(_LAST_DAY, [table]):
            end = published.value(f"SELECT max(date) FROM {table} WHERE {column} IS NOT NULL")
            if end and end < day:
                yield (
                    f"No institution has had a recommended {figure} since {end}. "
                    f"The column `status` of `{view}` says why."
                )


def _missing_variants(project: Project, published: Database) -> str | None:
    """The last day has no figures, or has lost too many. A new listing has had none to lose."""
    day = published.value(_LAST_DAY, ["model_risk"])
    if day is None:
        return None
    [(covered, expected)] = published.query(
        """SELECT count(*) FILTER (latest = $1), count(*) FILTER (
            latest = $1 OR institution IN (SELECT institution FROM constituents WHERE date = $1)
        ) FROM (SELECT institution, max(date) AS latest FROM model_risk GROUP BY institution)""",
        [day],
    ).iter_rows()
    if covered and covered >= project.settings.checks.min_coverage * expected:
        return None
    who = f"only {covered} of {expected} institutions have" if covered else "no institution has"
    return f"On {day}, the last day, {who} figures. The table `exclusions` says why."


PUBLISHED_PROBLEMS: dict[str, Callable[[Project, Database], str | None]] = {
    "holes": lambda _project, published: describe_holes(read_holes(published)),
    "missing_figures": _missing_figures,
    "stopped_feed": lambda project, _published: stopped_feeds(project),
    "models": lambda _project, published: "\n".join(model_failures(published)),
}
"""Each kind of problem with a sound publication, and the function that gives its message, if any.

The published warehouse may be an older release's, which lacks newer tables.
"""


def examine(root: Path) -> tuple[Health, Project | UserError]:
    """The state, and the project or why it cannot be read."""
    layout = project_layout(root)
    project = _load(layout)
    content = published_content(layout)
    health = Health(published_run=published_run(layout), snapshots=list(layout.kept_snapshots()))
    health.rolled_back = rollback_in_force(layout) is not None
    fault = published_fault(layout)
    health.add("damaged", history_is_lost(layout) or (fault and f"{fault} `srm run` repairs it."))
    if not fault and not layout.published.exists():
        health.add("unpublished", "Nothing has been published yet.")
    with idle(layout) as is_idle:
        health.running, health.last_attempt = not is_idle, attempts.latest(layout)
        paths = [layout.published] if layout.published.exists() and not fault else []
        if is_idle and layout.working.exists():
            if broken := damage(layout.working):
                cure = "`srm run` repairs it."
                health.add("damaged", f"The working database is damaged ({broken}). {cure}")
            else:
                paths.append(layout.working)
        with open_read_only(paths[-1]) if paths else nullcontext() as database:
            _add_last_attempt(health, layout, database)
            if isinstance(project, UserError):
                health.add("refused", f"`srm run` would refuse. {project}")
                return health, project
            plan = Plan(project, ledger.read_stamps(database) if database else {})
            health.flags = list(_flags(database)) if database else []
            due = _add_tables(health, plan)
            _add_next_run(health, plan, database)
    published = published_plan(project).held(PRICES)["date"]
    health.published_until = published[-1] if len(published) else None
    health.add("stale", staleness(project, published if len(published) else None))
    if layout.published.exists() and not fault:
        with open_read_only(layout.published) as database:
            for kind, find in PUBLISHED_PROBLEMS.items():
                health.add(kind, find(project, database))
    health.up_to_date = not due and not fault and plan.content(all_steps()) == content
    return health, project


def _load(layout: Layout) -> Project | UserError:
    try:
        project = load_project(layout.root)
    except UserError as error:
        return error
    if not project.inputs.files and not layout.published.exists():
        return UserError(f"{layout.data} holds no inputs. Make a project with `srm init`.")
    return project


def _add_last_attempt(health: Health, layout: Layout, database: Database | None) -> None:
    last = health.last_attempt or (_last_run(database) if database else None)
    if last and last.status == "running":
        # While a run is in progress, the one before it is the last word.
        last = (
            next(reversed(attempts.history(layout)), None) if health.running else last.as_killed()
        )
    health.last_attempt = last
    if last and last.status != "succeeded":
        health.add(last.status, last.message or f"The last run ended as {last.status}.")


def _last_run(database: Database) -> Attempt | None:
    """For a project that has no record of attempts: an older release's, or a copy."""
    rows = database.query("SELECT run_id, status, started_at FROM runs ORDER BY 1 DESC LIMIT 1")
    for run_id, status, started in rows.iter_rows():
        return Attempt("run", status, f"{started.isoformat()}+00:00", run_id=run_id, run_by=None)
    return None


def _add_next_run(health: Health, plan: Plan, database: Database | None) -> None:
    try:
        chosen_steps(plan.project)
    except UserError as error:
        health.add("refused", f"`srm run` would refuse. {error}")
        return
    if health.running:
        return
    verdict = judge(plan.project, database, plan.source(all_steps()))
    if verdict.holds:
        health.add("held", f"`srm run` would hold the delivery. {verdict.text}")
    elif verdict.doubts:
        health.flags.append(Flag(DELIVERY, "warning", verdict.text))


def _flags(database: Database) -> Iterator[Flag]:
    failed = database.query(
        "SELECT name, severity, detail FROM checks "
        "WHERE NOT passed AND run_id = (SELECT max(run_id) FROM checks) "
        "AND name NOT IN ('staleness', 'stopped_feeds', 'models')"  # These are told as problems.
    )
    return (Flag(*row) for row in failed.iter_rows())


def _add_tables(health: Health, plan: Plan) -> bool:
    """Add the steps that `srm run` runs or that hold rows; say if the former have work."""
    chosen, due = {MAIN, *plan.project.settings.studies}, False
    for step, group in groups().items():
        is_chosen = group in chosen and step.exists_in(plan.project)
        if not is_chosen and plan.held(step.table).is_empty():
            continue
        try:
            reason = plan.skipped(step)
        except UserError as error:
            reason = str(error)
        if reason:
            health.skipped[step.name] = reason
            continue
        due |= group in chosen and len(plan.due(step)) > 0
        health.tables.append(TableState(group, step.name, *map(_days, _states(plan, step))))
    return due


def _states(plan: Plan, step: Step) -> list[pl.Series]:
    due, outdated = plan.due(step)["date"], plan.outdated(step, step.table)
    wanted = plan.fingerprints.stamps(step)["date"]
    current, missing = (
        days.filter(~days.is_in(others.implode(), nulls_equal=True))
        for days, others in ((wanted, due), (due, outdated))
    )
    return [current, missing, outdated]


def _days(days: pl.Series) -> Days:
    return Days(len(days), *((days[0], days[-1]) if len(days) else (None, None)))
