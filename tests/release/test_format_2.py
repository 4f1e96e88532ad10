"""What users stored with the second release opens whole, and goes on.

`format_2.tar.xz` is a project of simulated data that commit 747f2c8 ran with every study. Run 1
published. A new day came on which Ash's price was ten times too high: run 2 held it, run 3 accepted
it, and a rollback to run 1 withdrew it. The wrong price is still in `data/`, and was held again.
Dagster's event logs are left out, and its `dagster.yaml` was edited to place it in /srv/banks.

Expected values: those warehouses, read by DuckDB alone.
"""

import hashlib
import json
import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import dagster as dg
import duckdb
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from tests.release.test_format_1 import TRAIL, kept, rows
from tests.support import Folder
from warehouse.database import Database
from warehouse.layout import Layout
from warehouse.store import open_store

pytestmark = pytest.mark.slow

ARCHIVE = Path(__file__).with_name("format_2.tar.xz")
PACKED = ["estimates", "parameters", "attribution", "buckets", "bucket_shares"]
PACKED += [f"exact_{name}" for name in PACKED if name != "parameters"]
ONE_TABLE_OF_EACH_STUDY = [
    "exact_estimates",
    "intervals",
    "scenario_estimates",
    "risk_ratios",
    "quantile_covar",
    "dynamic_mes",
    "common_shock_losses",
    "entropy_bounds",
    "default_models",
    "reactive_forecasts",
    "spillover_index",
    "buffers",
]


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    root = tmp_path_factory.mktemp("format_2")
    with tarfile.open(ARCHIVE) as archive:
        archive.extractall(root, filter="tar")
    return Layout(root)


@pytest.fixture
def project(original, tmp_path):
    folder = Folder(tmp_path / "old")
    shutil.copytree(original.root, folder.root, symlinks=True, dirs_exist_ok=True)
    return folder


@pytest.fixture(scope="module")
def released(original):
    """Every public table of the working database, and the views that stand for packed rows."""
    with duckdb.connect(original.working, read_only=True) as connection:
        database = Database(connection)
        tables = database.query("SELECT table_name FROM duckdb_tables() WHERE schema_name = 'main'")
        return {name: rows(database, name) for name in [*tables.to_series(), *PACKED]}


def correct_the_price(folder):
    prices = pl.read_csv(folder.root / "data" / "prices.csv")
    folder.write("prices", prices.with_columns(Ash=prices["Ash"].scatter(len(prices) - 1, 86.6505)))


def test_the_project_never_changes_and_has_every_study_a_hold_and_a_rollback(released):
    assert hashlib.sha256(ARCHIVE.read_bytes()).hexdigest()[:16] == "104b07ced1f10a5b"
    assert dict(released["meta"].rows())["format_version"] == "2"
    assert [name for name in ONE_TABLE_OF_EACH_STUDY if released[name].is_empty()] == []
    assert released["runs"]["status"].to_list() == ["succeeded", "held", "succeeded", "rolled_back"]


def test_it_opens_with_every_row(project, released):
    store = open_store(Layout(project.root))
    for name in released.keys() - {"meta"}:
        assert_frame_equal(kept(store, name, released), released[name], check_exact=True)
    store.close()


@pytest.mark.parametrize(
    "command",
    [
        ["report"],
        ["report", "--date", "2020-07-15"],
        ["sql", "FROM spread_summary"],
        ["sql", "FROM model_forecasts", "--snapshot", "3"],
    ],
    ids=" ".join,
)
def test_it_is_read_before_any_new_run(project, command):
    outcome = project.srm(*command)
    assert outcome.status == 0, outcome.err


def test_what_it_withdrew_is_still_held(project):
    state = json.loads(project.srm("status", "--format", "json").out)
    assert (state["published_run"], state["last_attempt"]["status"]) == (1, "held")
    settings = Layout(project.root).settings  # Now only the rollback can hold the price.
    settings.write_text(settings.read_text().replace('"hold"', '"warn"'))
    outcome = project.srm("run")
    assert (outcome.status, "Held" in outcome.err) == (2, True), outcome.err
    assert project.query("SELECT max(date)::VARCHAR FROM prices").item() == "2020-07-30"


def test_it_goes_on_to_equal_a_fresh_run(project, released, tmp_path):
    correct_the_price(project)
    fresh = Folder(tmp_path / "fresh")
    shutil.copytree(project.root / "data", fresh.root / "data", dirs_exist_ok=True)
    shutil.copyfile(project.root / "srm.toml", fresh.root / "srm.toml")
    project.run()
    fresh.compute()
    results = project.results()
    for name, expected in fresh.results().items():
        # Rows that are kept came from another CPU, and the simulation has single precision.
        try:
            assert_frame_equal(results[name], expected, rel_tol=1e-3, abs_tol=1e-5)
        except AssertionError as error:
            raise AssertionError(f"{name} differs: was its version raised?") from error
    for name in TRAIL:
        columns = ", ".join(released[name].columns)
        trail = project.query(f"SELECT {columns} FROM {name} WHERE run_id <= 4 ORDER BY ALL")
        assert_frame_equal(trail, released[name])
    earlier = project.srm("sql", "SELECT count(*) FROM prices", "--snapshot", 3, "--format", "csv")
    assert int(earlier.out.split()[1]) == len(released["prices"])
    with dg.DagsterInstance.from_config(str(Layout(project.root).dagster_home)) as instance:
        assert instance.get_runs_count() == 4 + 1


def test_dagsters_own_command_goes_on_with_its_instance_and_its_runs(project):
    # Dagster opens the instance before any code of ours could bring its dagster.yaml up to date.
    home = Layout(project.root).dagster_home
    config = (home / "dagster.yaml").read_text().replace("/srv/banks", str(project.root))
    (home / "dagster.yaml").write_text(config)
    correct_the_price(project)
    command = ["job", "execute", "-m", "orchestration.definitions", "-j", "update_warehouse"]
    done = subprocess.run(
        [sys.executable, "-m", "dagster", *command],
        env=os.environ | {"SRM_PROJECT": str(project.root), "DAGSTER_HOME": str(home)},
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr[-3000:]
    with dg.DagsterInstance.from_config(str(home)) as instance:
        outcomes = [run.status.name for run in instance.get_runs()]
    assert outcomes == ["SUCCESS", "FAILURE", "SUCCESS", "FAILURE", "SUCCESS"]
