"""Small simulated projects, run through the real command line inside the test's process."""

import io
import os
import tempfile
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl
from polars.testing import assert_frame_equal

from assets.engine.plan import Span
from assets.judging import findings_of
from assets.project import Project
from assets.settings import Settings
from orchestration.cli import main
from orchestration.projects import chosen_steps, load_project, open_session
from orchestration.settings_file import as_toml
from srm_core.judging import rules
from srm_core.judging.delivery import Finding
from srm_core.labelled import Labelled
from srm_core.rows import to_rows
from warehouse.database import open_read_only
from warehouse.frames import as_frame
from warehouse.intake.inputs import INPUT_NAMES, Inputs, empty_frame
from warehouse.judging.listings import reported_splits, unmatched
from warehouse.layout import Layout
from warehouse.storage import catalog
from warehouse.store import open_store
from warehouse.tables.quality import DATA_QUALITY

SMALL = {"studies": [], "grid": {"periods": [20, 40]}, "simulation": {"draws": 2000}}
AUDIT = {"meta", "runs", "run_files", "run_tables", "lineage", "input_changes", "checks"}
AUDIT |= {"scenario_timings"}  # Measured times.


def simulated_prices(days=90, names="ABCD", seed=0, start=date(2020, 1, 1)):
    """A wide frame of weekday prices from a one-factor model with t(5) shocks."""
    rng = np.random.default_rng(seed)
    returns = 0.01 * (rng.standard_t(5, (days, 1)) + rng.standard_t(5, (days, len(names))))
    dates = np.busday_offset(np.datetime64(start), np.arange(days), roll="forward")
    prices = pl.DataFrame((50 * np.exp(returns.cumsum(axis=0))).round(4), list(names), orient="row")
    return prices.insert_column(0, pl.Series("date", dates))


@dataclass
class Outcome:
    status: int
    out: str
    err: str


def srm(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            return Outcome(stop.code, out.getvalue(), err.getvalue())


@cache
def _empty_store():
    """Declaring every table and view takes a second, which most tests can spare."""
    with tempfile.TemporaryDirectory() as scratch:
        layout = Layout(Path(scratch))
        open_store(layout).close()
        return layout.working.read_bytes()


@cache
def _empty_instance():
    """The databases of a new Dagster instance, which take half a second to set up."""
    from orchestration.dagster_instance.instance import open_instance

    with tempfile.TemporaryDirectory() as scratch:
        open_instance(Layout(Path(scratch)), Settings()).dispose()
        return {p.relative_to(scratch): p.read_bytes() for p in Path(scratch).rglob("*.db")}


def cube_rows(cube):
    axes = [as_frame(axis).to_dict() for axis in cube.axes]
    return to_rows(Labelled(axes, cube.values))


class Folder:
    """A project folder. `prices` brings share counts with it; `settings` override `SMALL`."""

    def __init__(self, root, prices=None, **settings):
        self.root = root
        (root / "data").mkdir(parents=True)
        self.settings = dict(SMALL)
        self.configure(**settings)
        if prices is not None:
            names = prices.columns[1:]
            counts = [1e6 * (1 + i) for i in range(len(names))]
            self.write("prices", prices)
            shares = {"date": prices["date"][0], "institution": names, "shares": counts}
            self.write("shares", pl.DataFrame(shares))

    def write(self, name, frame):
        frame.write_csv(self.root / "data" / f"{name}.csv")

    def configure(self, **settings):
        for key, value in settings.items():
            merge = isinstance(value, dict)
            self.settings[key] = self.settings.get(key, {}) | value if merge else value
        text = "".join(f"{key} = {as_toml(value)}\n" for key, value in self.settings.items())
        (self.root / "srm.toml").write_text(text, encoding="utf-8")

    def srm(self, *arguments):
        return srm(*arguments, "--project", self.root)

    def run(self, *arguments):
        """`srm run`, which must succeed."""
        if self._start():
            for path, content in _empty_instance().items():
                (self.root / path).parent.mkdir(parents=True, exist_ok=True)
                (self.root / path).write_bytes(content)
        outcome = self.srm("run", *arguments)
        assert outcome.status == 0, outcome.err
        return outcome

    def compute(self, *studies, first=None, last=None):
        """What `run` computes and publishes, without Dagster and the checks: much quicker.

        Returns how many days of each asset were computed.
        """
        span = Span(first, last)
        self._start()
        with open_session(lambda: load_project(self.root), lambda *_: None, print) as session:
            steps = chosen_steps(session.project, list(studies))
            work = session.plan.work(steps, span)
            session.begin("test", span)
            for step in steps:
                session.materialize(step, span)
            session.publish()
        return {step.name: len(due) for step, due in work.items()}

    def _start(self):
        """Give a project that has never run an empty store, and say whether it was one."""
        layout = Layout(self.root)
        if is_new := not any(map(os.path.lexists, (layout.state, layout.published))):
            layout.state.mkdir()
            layout.working.write_bytes(_empty_store())
        return is_new

    def query(self, sql, *parameters):
        with open_read_only(self.root / "warehouse.duckdb") as database:
            return database.query(sql, parameters)

    def results(self, until=None):
        """Every published table but the audit trail, sorted; with `until`, dated rows up to it."""
        tables = [t for t in catalog.tables().values() if t.name not in AUDIT]
        with open_read_only(self.root / "warehouse.duckdb") as database:
            return {
                table.name: database.read(table, last=until).sort(table.names)
                for table in tables
                if table.dated or until is None
            }


def assert_identical(left, right):
    """Two projects' `results` are the same, bit for bit."""
    assert left.keys() == right.keys()
    for name in left:
        try:
            assert_frame_equal(left[name], right[name], check_exact=True)
        except AssertionError as error:
            raise AssertionError(f"{name} differs") from error


def project_of(frames, **settings):
    """A project without a folder. The inputs that `frames` lacks are empty."""
    empty = {name: empty_frame(name) for name in INPUT_NAMES}
    inputs = Inputs(
        empty | {k: pl.concat([empty[k], v], how="diagonal") for k, v in frames.items()}
    )
    return Project(Layout(Path("nowhere")), Settings(**settings), inputs)


def find_flags(frames):
    """The rows of `data_quality`, without those on thin days and closing times."""
    project = project_of(frames)
    listed = [Finding(*row) for rule in (reported_splits, unmatched) for row in rule(frames)]
    found = rules.flags([*listed, *findings_of(project)])
    rows = [(f.first, f.name, f.kind, f.detail) for f in found]
    schema = dict.fromkeys(DATA_QUALITY.names, pl.String) | {"date": pl.Date}
    return pl.DataFrame(rows, schema, orient="row").sort("institution", "date", "flag")
