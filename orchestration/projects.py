"""Opening a project folder: its settings, its inputs, and a session on its warehouse."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from assets.engine.plan import Plan
from assets.engine.session import Session, run_lock
from assets.engine.step import Step
from assets.engine.work import Progress
from assets.engine.workers import thread_count
from assets.judging import delivery_of, findings_of, timetables_of
from assets.limits import MOST_VARIANTS, refuse_large_panel, refuse_oversized
from assets.market import universe_of
from assets.project import Project
from assets.quality import data_quality
from assets.registry import MAIN, all_steps, steps_of
from assets.settings import Settings
from orchestration.attempt import close_killed, conclude
from orchestration.settings_file import load_settings
from warehouse.database import open_read_only
from warehouse.errors import DamageError, UserError
from warehouse.intake import read_inputs
from warehouse.layout import Layout
from warehouse.records import attempts, ledger
from warehouse.records.attempts import Attempt
from warehouse.tables.market import PRICES

_MOST_CONFIDENCES = 100


def project_layout(root: Path) -> Layout:
    if not root.is_dir():
        raise UserError(f"{root} is not a folder. Make a project with `srm init`.")
    return Layout(root.resolve())


def project_settings(layout: Layout) -> Settings:
    settings = load_settings(layout.settings)
    home = settings.compute.dagster_home
    if home and not (layout.root / Path(home).expanduser()).is_dir():
        raise UserError(f"srm.toml, [compute] dagster_home: {home} is not a folder.")
    if (variants := settings.grid.build().size) > MOST_VARIANTS:
        raise UserError(
            f"srm.toml, [grid] periods: {len(settings.grid.periods):,} periods make {variants:,} "
            f"variants, each simulated for every day. The most is {MOST_VARIANTS:,}. List fewer."
        )
    if (levels := len(settings.simulation.confidences)) > _MOST_CONFIDENCES:
        raise UserError(
            f"srm.toml, [simulation] confidences: there are {levels:,}, and the most is "
            f"{_MOST_CONFIDENCES}. List fewer."
        )
    return settings


def load_project(root: Path) -> Project:
    """Read and validate the settings and inputs, changing nothing."""
    layout = project_layout(root)
    settings = project_settings(layout)
    project = Project(layout, settings, read_inputs(layout.data, settings.input))
    refuse_large_panel(project)
    return project


def chosen_steps(project: Project, studies: list[str] | None = None) -> list[Step]:
    """The steps of these studies or, by default, of the main job and the project's studies.

    Refuses a choice that is too large, or of which nothing can run.
    """
    steps = steps_of(studies or [MAIN, *project.settings.studies])
    refuse_oversized(project, steps)
    plan = Plan(project, {})
    reasons = [plan.skipped(step) for step in steps]
    if all(reasons):
        raise UserError(" ".join(dict.fromkeys(filter(None, reasons))))
    if not studies and project.calendar.is_empty() and len(published_plan(project).held(PRICES)):
        raise UserError(f"{reasons[0]} The warehouse has results from prices, and keeps them.")
    # Figures must not go out without their flags and marks, nor lose them when the data changes.
    if studies and ({"capital", "crash", "validation"} & {*studies} or _has_marks(project)):
        return [data_quality, *steps]
    return steps


def _has_marks(project: Project) -> bool:
    return not published_plan(project).held(data_quality.table).is_empty()


def published_plan(project: Project) -> Plan:
    """The plan as the published warehouse shows it, which needs no lock."""
    with suppress(DamageError):
        if project.layout.published.exists():
            with open_read_only(project.layout.published) as published:
                return Plan(project, ledger.read_stamps(published))
    return Plan(project, {})


@contextmanager
def idle(layout: Layout) -> Iterator[bool]:
    """Whether no run is in progress. If none is, none starts meanwhile."""
    with ExitStack() as stack:
        is_idle = True
        try:
            if layout.state.is_dir():
                stack.enter_context(FileLock(layout.lock, timeout=0.2))
        except Timeout:
            is_idle = False
        except OSError:  # This user may only read the project, and must take the record's word.
            last = attempts.latest(layout)
            is_idle = last is None or last.status != "running"
        yield is_idle


@contextmanager
def open_session(
    load: Callable[[], Project],
    progress: Progress,
    tell: Callable[[str], None],
    attempt: Attempt | None = None,
    warn: Callable[[str], None] | None = None,
) -> Iterator[Session]:
    """Wait for any other run, then open the warehouse. Bad input is refused before any change."""
    project, attempt = load(), attempt or Attempt()

    def keep(warning: str) -> None:
        attempt.warnings.append(warning)
        (warn or tell)(warning)

    @contextmanager
    def session_on(project: Project) -> Iterator[Session]:
        chosen = steps_of([MAIN, *project.settings.studies])
        with (
            project.preparing(*_passes_over_history(project)),
            Session(project, all_steps(), progress, keep, chosen) as session,
        ):
            yield session

    with (
        locked(project.layout, attempt, tell) as waited,
        session_on(load() if waited else project) as session,
    ):
        try:
            yield session
        finally:
            attempt.run_id = session.run_id or None
        if session.error:
            conclude(project.layout, attempt, session.error)


def _passes_over_history(project: Project) -> list[Callable[[Project], object]]:
    """What any new day needs, in order. Opening the warehouse and Dagster leaves a core idle."""
    if project.calendar.is_empty() or thread_count(project.settings.compute) == 1:
        return []
    return [delivery_of, findings_of, universe_of, timetables_of]


@contextmanager
def locked(layout: Layout, attempt: Attempt, tell: Callable[[str], None]) -> Iterator[bool]:
    """`run_lock`, with the attempt on record as running for just as long as the lock is held."""
    with run_lock(layout, lambda: tell("Another run is in progress. Waiting for it.")) as waited:
        close_killed(layout)
        attempt.started_at = attempts.now()
        attempts.record(layout, attempt)
        try:
            yield waited
        except BaseException as error:
            conclude(layout, attempt, error)
            raise
        conclude(layout, attempt, None)
