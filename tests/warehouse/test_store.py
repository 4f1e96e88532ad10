"""The store, its formats, and publishing."""

import shutil
from dataclasses import replace
from datetime import date
from pathlib import Path

import duckdb
import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_array_equal

from tests.support import Folder, assert_identical, cube_rows, simulated_prices
from warehouse.frames import Cube, to_arrays
from warehouse.layout import Layout
from warehouse.publishing.publish import publish, snapshots
from warehouse.records import ledger
from warehouse.schema import Column
from warehouse.storage import catalog, migrations
from warehouse.store import Store, open_store
from warehouse.tables.market import PRICES

DAY = pl.Series("date", [date(2020, 1, 1)])


@pytest.fixture
def project(tmp_path):
    folder = Folder(tmp_path / "project", simulated_prices(45))
    folder.compute()
    return folder


@pytest.mark.parametrize("repeats", [1, 1000])
def test_frames_and_arrays_convert_both_ways(repeats):
    axes = [pl.DataFrame({"a": ["x", "y", "x"], "b": [2, 1, 1]}), pl.Series("c", [0.95, 0.99])]
    values = np.array([[1, np.nan], [3, 4], [5, 6]])
    frame = cube_rows(Cube(axes, {"v": values}))
    assert frame.rows()[:2] == [("x", 2, 0.95, 1), ("y", 1, 0.95, 3)]
    strays = pl.DataFrame([("z", 1, 0.95, 9.0), ("y", 2, 0.95, 9.0)], frame.schema, orient="row")
    rows = pl.concat([frame.reverse(), strays, strays.with_columns(c=0.5, a=pl.lit("x"))] * repeats)
    assert_array_equal(to_arrays(rows, axes, ["v"])[0], values)


def test_a_failed_write_keeps_the_old_rows_and_columns_go_by_name(tmp_path):
    store = open_store(Layout(tmp_path))
    rows = pl.DataFrame({"log_return": np.nan, "price": 2.0, "institution": "A", "date": DAY})
    ledger.replace(store, {PRICES: rows}, ledger.stamps(DAY, np.array([1])), 1)
    with pytest.raises(duckdb.ConstraintException):
        broken = rows.with_columns(price=np.nan)
        ledger.replace(store, {PRICES: broken}, ledger.stamps(DAY, np.array([2])), 2)
    assert store.read(PRICES).rows() == [(DAY[0], "A", 2.0, None)]
    assert ledger.read_stamps(store)["prices"].rows() == [(DAY[0], 1)]
    store.close()


def test_a_rewritten_database_is_compacted_with_its_comments(tmp_path):
    layout = Layout(tmp_path)
    store = open_store(layout)
    comments = "SELECT count(comment) FROM duckdb_columns()"
    before = store.value(comments)
    store.connection.execute(
        "CREATE TABLE junk AS SELECT random() FROM range(5000000); CHECKPOINT; "
        "CREATE TABLE kept AS SELECT random() FROM range(500000); CHECKPOINT; DROP TABLE junk"
    )
    assert publish(store, layout, 1, {}, 0).stat().st_size < 12e6
    assert (store.value("SELECT count(*) FROM kept"), store.value(comments)) == (500_000, before)
    store.close()


def test_old_clients_can_open_the_published_file(project):
    sql = "SELECT tags['storage_version'] FROM duckdb_databases() WHERE database_name = 'warehouse'"
    assert project.query(sql).item() == "v1.2.0+"


def test_a_few_snapshots_are_kept_and_can_be_queried(project):
    project.configure(retention={"snapshots": 1})
    for days in (44, 43):
        project.write("prices", simulated_prices(45)[:days])
        project.compute()
    assert list(snapshots(Layout(project.root))) == [2, 3]
    count = ["sql", "SELECT count(*) FROM market_index", "--format", "csv"]
    assert project.srm(*count, "--snapshot", 2).out.split()[1] == "44"
    assert project.srm(*count).out.split()[1] == "43"


def test_a_project_can_be_moved_and_can_lose_its_private_state(project, tmp_path):
    results = project.results()
    project.root = project.root.rename(tmp_path / "moved")
    assert_identical(project.results(), results)
    project.root = shutil.copytree(project.root, tmp_path / "copy", ignore=lambda *_: [".srm"])
    assert project.compute() == {}
    assert project.query("SELECT count(*) FROM runs").item() == 1


def test_publishing_works_without_symbolic_links(project, monkeypatch):
    def refuse(*_):
        raise OSError("not allowed")

    monkeypatch.setattr(Path, "symlink_to", refuse)
    project.write("prices", simulated_prices(45)[:44])
    project.compute()
    assert not (project.root / "warehouse.duckdb").is_symlink()
    assert len(project.query("FROM market_index")) == 44


@pytest.mark.parametrize("command", [["run"], ["status"], ["sql", "SELECT 1"], ["report"]])
def test_a_newer_format_is_refused_by_name(tmp_path, command):
    folder = Folder(tmp_path, simulated_prices(5))
    store = Store(tmp_path / "warehouse.duckdb")
    store.connection.execute("CREATE TABLE meta AS SELECT 'format_version' AS key, '99' AS value")
    store.close()
    outcome = folder.srm(*command)
    assert outcome.status == 2
    assert "warehouse.duckdb has warehouse format 99" in outcome.err


@pytest.fixture
def format_1(tmp_path):
    """A warehouse as format 1 lays it out, with a row in it."""
    store = Store(tmp_path / "warehouse.duckdb")
    store.connection.execute(Path(__file__).with_name("format_1.sql").read_text())
    store.close()
    return Layout(tmp_path)


def test_a_format_1_warehouse_opens_whole_with_the_declared_tables(format_1):
    store = open_store(format_1)
    assert store.read(PRICES).rows() == [(DAY[0], "A", 2.0, None)]
    columns = (
        "SELECT column_name, data_type, is_nullable FROM duckdb_columns() WHERE table_name = ?"
    )
    for table in catalog.tables().values():
        declared = [(c.name, c.type, c.nullable or table.packed) for c in table.columns]
        assert store.query(columns, [table.name]).rows() == declared, "a migration is missing"
    store.close()


def test_migrations_run_in_order_and_a_failed_one_is_undone(format_1, monkeypatch):
    def step(sql):
        return lambda connection: connection.execute(sql)

    steps = [*migrations.MIGRATIONS, step("UPDATE prices SET price = price + 1")]
    failing = step("UPDATE prices SET price = 0; DROP TABLE absent")
    monkeypatch.setattr(migrations, "MIGRATIONS", [*steps, failing])
    with pytest.raises(duckdb.CatalogException):
        open_store(format_1)
    monkeypatch.setattr(
        migrations, "MIGRATIONS", [*steps, step("UPDATE prices SET price = price * 10")]
    )
    store = open_store(format_1)
    assert store.value("SELECT price FROM prices") == 30
    assert store.meta("format_version") == str(len(steps) + 2)
    store.close()


def test_a_table_gains_nullable_columns_and_keeps_its_rows(format_1, monkeypatch):
    price, log_return = PRICES.values
    added = Column("note", "VARCHAR", "A later column.", nullable=True)
    wider = replace(PRICES, values=(replace(price, nullable=True), log_return, added))
    declared = catalog.tables() | {"prices": wider}
    monkeypatch.setattr(catalog, "tables", lambda: declared)
    store = open_store(format_1)
    store.insert_row(wider, date=DAY[0], institution="B", note="x")
    assert store.read(wider).rows() == [
        (DAY[0], "A", 2.0, None, None),
        (DAY[0], "B", None, None, "x"),
    ]
    store.close()
