"""Damage to real files, and the ways back: repair, backup and restore."""

import shutil
import zipfile
from datetime import timedelta

import duckdb
import numpy as np
import pytest

from assets.engine.session import run_lock
from orchestration.automation import file_state
from tests.orchestration.test_deliveries import copy_of
from tests.support import Folder, assert_identical, simulated_prices, srm
from warehouse.errors import HeldError, RunError
from warehouse.layout import Layout
from warehouse.publishing import publish
from warehouse.publishing.soundness import checksums_hold, damage

PRICES = simulated_prices(47)
BLOCK, FIRST_BLOCK = 262_144, 12_288


def overwrite(path, offset):
    path.chmod(0o644)
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(np.random.default_rng(offset).bytes(4096))


def spoil(path, table="srm_private.packed_estimates"):
    """Overwrite 4 KB in a block that holds a part of the table."""
    with duckdb.connect(path, read_only=True) as connection:
        where = f"SELECT max(block_id) FROM pragma_storage_info('{table}')"
        [(block,)] = connection.sql(where).fetchall()
    overwrite(path.resolve(), FIRST_BLOCK + block * BLOCK + 4096)


def truncate(path):
    path.chmod(0o644)
    with path.open("r+b") as file:
        file.truncate(FIRST_BLOCK + 3 * BLOCK)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """Published twice: without the last day, and with it."""
    folder = Folder(tmp_path_factory.mktemp("original"), PRICES[:46], checks={"stale_days": 10**5})
    folder.compute()
    folder.write("prices", PRICES)
    folder.compute()
    folder.published = folder.results()
    return folder


@pytest.fixture
def project(original, tmp_path):
    folder = copy_of(original, tmp_path)
    folder.layout = Layout(folder.root)
    return folder


def test_the_checksums_fail_for_just_the_blocks_that_duckdb_uses(project, tmp_path):
    # Expected: DuckDB's own count of the blocks in use.
    used = project.query("SELECT max(used_blocks) FROM pragma_database_size()").item()
    sound, copy = project.layout.published.read_bytes(), tmp_path / "copy.duckdb"
    assert checksums_hold(project.layout.published)
    failed = 0
    for offset in range(FIRST_BLOCK, len(sound), BLOCK):
        copy.write_bytes(sound)
        overwrite(copy, offset + 8192)
        failed += not checksums_hold(copy)
    assert failed == used < len(sound) // BLOCK


@pytest.mark.slow
@pytest.mark.parametrize("harm", [spoil, truncate, lambda path: overwrite(path, 0)])
def test_a_damaged_working_database_is_reported_and_repaired(project, original, harm, capsys):
    harm(project.layout.working)
    status = project.srm("status", "--check")
    assert (status.status, "working database is damaged" in status.out) == (1, True)
    assert project.compute() == {}
    assert "goes on from run-2" in capsys.readouterr().out
    assert damage(project.layout.working) is None
    assert_identical(project.results(), original.published)


@pytest.mark.slow
def test_damage_in_the_snapshot_too_is_not_copied_back(project, original):
    spoil(project.layout.published)
    project.layout.working.unlink()
    assert project.compute()["estimates"] == 1  # From the snapshot before.
    assert_identical(project.results(), original.published)
    assert project.query("FROM runs ORDER BY run_id")["run_id"].to_list() == [1, 2, 3]


@pytest.mark.slow
def test_with_no_sound_copy_all_is_computed_again(project, original, capsys):
    for path in (project.layout.working, *project.layout.kept_snapshots().values()):
        truncate(path)
    assert project.compute()["estimates"] == 47
    assert "audit trail after run 0 could not be read" in capsys.readouterr().out
    assert_identical(project.results(), original.published)
    assert project.query("FROM runs")["run_id"].to_list() == [3]


@pytest.mark.slow
@pytest.mark.parametrize("harm", [spoil, truncate, lambda path: path.unlink()])
def test_a_damaged_snapshot_is_published_anew(project, original, harm):
    harm(project.layout.published.resolve())
    assert "`srm run` repairs it" in project.srm("status").out
    query = project.srm("sql", "SELECT sum(hash(COLUMNS(*))) FROM estimates")
    assert (query.status, "`srm run`" in query.err) == (2, True)
    assert project.compute() == {}
    assert_identical(project.results(), original.published)


def test_while_a_delivery_is_held_a_damaged_snapshot_gives_way_to_an_earlier(project):
    spoil(project.layout.published)
    project.configure(checks={"deliveries": "hold"})
    project.write("prices", PRICES[:20])
    with pytest.raises(HeldError):
        project.compute()
    assert len(project.results()["market_index"]) == 46


@pytest.mark.slow
def test_a_withdrawn_snapshot_never_stands_in_for_a_damaged_one(project):
    project.srm("rollback")
    project.write("prices", PRICES[1:-1])  # Without the withdrawn day.
    project.compute()
    spoil(project.layout.published)
    project.configure(checks={"deliveries": "hold"})
    project.write("prices", PRICES[:20])
    with pytest.raises(HeldError):
        project.compute()
    assert publish.published_run(project.layout) == 1


def test_a_linked_folder_of_inputs_is_backed_up_and_watched(project, tmp_path):
    drop, backup = tmp_path / "drop", tmp_path / "backup.zip"
    drop.mkdir()
    (project.layout.data / "prices").symlink_to(drop)
    before = file_state(project.layout)[0]
    (drop / "new.csv").write_text("date,A\n")
    assert file_state(project.layout)[0] != before
    assert project.srm("backup", backup).status == 0
    with zipfile.ZipFile(backup) as archive:
        assert archive.read("data/prices/new.csv") == b"date,A\n"


def test_damage_during_a_run_is_never_published(project, original, monkeypatch):
    finish = publish._finish
    monkeypatch.setattr(publish, "_finish", lambda path, *rest: (finish(path, *rest), spoil(path)))
    project.configure(simulation={"seed": 1})
    with pytest.raises(RunError, match="new snapshot is damaged"):
        project.compute()
    assert_identical(project.results(), original.published)


@pytest.mark.slow
def test_deleting_the_state_is_said_and_a_backup_undoes_it(project, original, tmp_path):
    backup, runs = tmp_path / "backup.zip", project.query("FROM runs")
    with run_lock(project.layout, print):  # As during a run.
        assert project.srm("backup", backup).status == 0
    shutil.rmtree(project.layout.state)
    assert "audit trail" in project.srm("status").out
    assert "start anew" in project.run().err
    assert "start anew" in project.query("SELECT message FROM runs").item()

    assert "replaced-" in project.srm("restore", backup).out
    assert project.query("FROM runs").equals(runs)
    assert project.compute() == {}
    project.root = tmp_path / "elsewhere"
    assert project.srm("restore", backup).status == 0
    assert project.compute() == {}
    assert_identical(project.results(), original.published)


@pytest.mark.slow
def test_withdrawn_values_hold_the_next_days_file_after_a_restore(project, tmp_path):
    project.srm("rollback")
    project.srm("backup", tmp_path / "backup.zip")
    project.root = tmp_path / "elsewhere"
    assert project.srm("restore", tmp_path / "backup.zip").status == 0
    next_day = PRICES[-2].with_columns(date=PRICES["date"][-1] + timedelta(days=1))
    project.write("prices", PRICES.vstack(next_day))
    with pytest.raises(HeldError, match="as in the withdrawn delivery"):
        project.compute()
    project.run("--accept")
    assert project.query("SELECT max(date) FROM estimates").item() == next_day["date"].item()
    assert "run 1 again" in project.srm("rollback").out


@pytest.mark.slow
def test_a_run_that_confirms_a_rollback_does_not_claim_to_publish(project):
    project.configure(simulation={"seed": 1})
    project.compute()
    project.srm("rollback")
    project.configure(simulation={"seed": 0})
    assert project.run().out.startswith("Nothing new to publish")
    assert publish.published_run(project.layout) == 2


def test_a_bad_backup_is_neither_made_nor_restored(project, original, tmp_path):
    backup = tmp_path / "backup.zip"
    for target in (project.layout.published, project.layout.data / "x.zip", tmp_path / "no/x"):
        assert project.srm("backup", target).status == 2
    project.srm("backup", backup)
    overwrite(backup, 100_000)
    zipfile.ZipFile(tmp_path / "empty.zip", "w").close()
    for file in (backup, tmp_path / "empty.zip", tmp_path / "absent", project.layout.settings):
        outcome = srm("restore", file, "--project", project.root)
        assert (outcome.status, str(file) in outcome.err) == (2, True)
    assert_identical(project.results(), original.published)
    spoil(project.layout.published)
    assert project.srm("backup", tmp_path / "second.zip").status == 1
    assert not (tmp_path / "second.zip").exists()
