"""`srm tag`, and `--snapshot` with a tag's name. All data is simulated."""

import shutil

import pytest

from tests.release.test_format_1 import unpack
from tests.support import Folder, simulated_prices, srm

PRICES = simulated_prices(30)
LAST_DAY = "SELECT max(date) FROM prices"


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    settings = {"studies": ["crash"], "grid": {"periods": [10]}, "retention": {"snapshots": 1}}
    folder = Folder(tmp_path_factory.mktemp("tags"), PRICES[:25], **settings)
    folder.compute()
    assert folder.srm("tag", "2020Q1").status == 0
    return folder


@pytest.fixture
def folder(template, tmp_path):
    own = Folder(tmp_path / "project", **template.settings)
    shutil.copytree(template.root, own.root, symlinks=True, dirs_exist_ok=True)
    return own


def last_day(folder, snapshot):
    return folder.srm("sql", LAST_DAY, "--format", "csv", "--snapshot", snapshot).out.split()[-1]


def night(folder, days):
    folder.write("prices", PRICES[:days])
    folder.compute("crash")


@pytest.mark.slow
def test_a_tag_outlasts_retention_and_a_rollback(folder):
    for days in (26, 27):
        night(folder, days)
    assert folder.srm("tag", "later").status == 0
    assert folder.srm("rollback").status == 0
    assert folder.srm("sql", LAST_DAY, "--snapshot", 1).status == 2
    assert [last_day(folder, name) for name in ("2020q1", 2, "later")] == [
        str(day) for day in PRICES["date"][24:27]
    ]
    assert "2020Q1   2020-02-04" in folder.srm("tag").out
    assert "4 February 2020" in folder.srm("stress", "--snapshot", "2020Q1").out
    assert folder.srm("report", "--snapshot", "2020Q1").status == 0
    assert "4 February 2020" in (folder.root / "report.html").read_text()


@pytest.mark.parametrize("name", ["2020q1", "7", "../x", "a/b", ".x", "", "a b", "x\n", "x" * 300])
def test_a_name_that_is_taken_or_unsafe_is_refused(template, name):
    assert template.srm("tag", name).status == 2
    assert [path.name for path in (template.root / "tags").iterdir()] == ["2020Q1.duckdb"]


def test_only_remove_removes_a_tag(folder):
    file = folder.root / "tags" / "2020Q1.duckdb"
    assert folder.srm("sql", "SELECT 1", "--format", "csv", "--output", file).status == 2
    assert folder.srm("backup", file).status == 2
    assert folder.srm("tag", "--remove", "../warehouse").status == 2
    assert folder.srm("tag", "--remove", "2020Q1").status == 0
    assert "There are no tags" in folder.srm("tag", "--list").out


def test_a_restore_brings_tags_back_and_overwrites_no_sound_one(folder, tmp_path):
    backup, file = tmp_path / "backup.zip", folder.root / "tags" / "2020Q1.duckdb"
    assert folder.srm("backup", backup).status == 0
    file.chmod(0o644)
    file.write_bytes(file.read_bytes()[:20_000])
    assert "`srm restore FILE`" in folder.srm("sql", LAST_DAY, "--snapshot", "2020Q1").err
    assert folder.srm("restore", backup).status == 0
    assert last_day(folder, "2020Q1") == "2020-02-04"
    night(folder, 26)
    folder.srm("tag", "--remove", "2020Q1")
    folder.srm("tag", "2020q1")
    for _ in range(2):
        assert "the backup's is now 2020Q1.2" in folder.srm("restore", backup).err
    assert [last_day(folder, name) for name in ("2020Q1.2", "2020q1")] == [
        "2020-02-04",
        "2020-02-05",
    ]
    assert len(list(file.parent.iterdir())) == 2


@pytest.mark.slow
def test_a_tag_of_an_earlier_release_outlasts_the_upgrade(tmp_path):
    unpack(tmp_path)
    query = ["sql", "SELECT sum(mes) FROM estimates", "--project", tmp_path]
    before = srm(*query).out
    assert srm("tag", "old", "--project", tmp_path).status == 0
    assert srm("run", "--study", "crash", "--project", tmp_path).status == 0
    assert srm(*query, "--snapshot", "old").out == before
    assert srm("report", "--snapshot", "old", "--project", tmp_path).status == 0
    assert "The code was" in srm("changes", "--snapshot", "old", "--project", tmp_path).err
