"""Packed tables. Expected values: the same rows as a plain frame, and `to_arrays` of those."""

import subprocess
import sys
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_array_equal
from polars.testing import assert_frame_equal

from tests.release.test_format_1 import unpack
from tests.support import cube_rows
from warehouse.database import open_read_only
from warehouse.frames import Cube, to_arrays
from warehouse.layout import Layout
from warehouse.records import ledger
from warehouse.schema import Column
from warehouse.storage import catalog
from warehouse.storage.packing import lists_name, pack, statements
from warehouse.store import Store, open_store
from warehouse.tables.audit import LINEAGE
from warehouse.tables.estimation import ESTIMATES, PARAMETERS
from warehouse.tables.model_risk import RISK

DAYS = pl.date_range(date(2020, 1, 1), date(2020, 1, 6), eager=True).alias("date")
BANKS = pl.Series("institution", ["O'Hare", "b", "Ünï"])
VALUES = [column.name for column in PARAMETERS.values]


def windows(*periods):
    rows = [(kind, period) for kind in ("rolling", "ewm") for period in periods]
    return pl.DataFrame(rows, {"window_type": pl.String, "period": pl.Int32}, orient="row")


def cube(days, periods, seed=0):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(len(VALUES), len(days), 2 * len(periods), len(BANKS)))
    values[:, rng.random(values.shape[1:]) < 0.3] = np.nan
    values[:, 0, :, 1] = np.nan
    return Cube([days, windows(*periods), BANKS], dict(zip(VALUES, values, strict=True)))


def plain(*cubes):
    frames = [cube_rows(c) for c in cubes]
    return pl.concat(frames).select(PARAMETERS.names).sort(PARAMETERS.names)


@pytest.fixture
def store(tmp_path):
    store = Store(tmp_path / "store.duckdb")
    store.connection.execute(";".join([*statements(PARAMETERS), LINEAGE.ddl]))
    yield store
    store.close()


def test_an_implied_column_is_shown_under_any_filter_and_not_stored(store):
    """Expected values: 1 and 3 votes of 4, by hand."""
    shares = RISK.bucket_shares
    store.connection.execute(";".join(statements(shares)))
    case = pl.DataFrame({"measure": ["mes"], "confidence": [0.95]})
    votes = np.array([1, np.nan, 3])
    buckets = pl.Series("bucket", range(3), pl.Int32)
    store.insert(
        shares,
        pack(shares, Cube([DAYS, BANKS, case, buckets], {"variants": votes, "share": votes / 4})),
    )
    shown = "SELECT DISTINCT bucket, share FROM bucket_shares WHERE bucket >= ? ORDER BY 1"
    assert store.query(shown, [0]).rows() == [(0, 0.25), (2, 0.75)]
    assert store.query(shown, [1]).rows() == [(2, 0.75)]
    assert "share" not in store.query(f"FROM {lists_name(shares)}").columns


@pytest.mark.parametrize("picked", [[0, 2, 3], [0, 5]])
def test_days_between_those_asked_for_are_left_out(store, picked):
    given = cube(DAYS, (20, 40))
    store.insert(PARAMETERS, pack(PARAMETERS, given))
    found = store.fetch(PARAMETERS, DAYS[picked], [DAYS[picked], *given.axes[1:]], ["nu"])()
    assert_array_equal(found[0], given.values["nu"][picked])


@pytest.mark.parametrize("as_rows", [False, True])
def test_days_with_different_layouts_read_back_as_rows_and_as_arrays(store, as_rows):
    cubes = [cube(DAYS[:2], (20, 40)), cube(DAYS[2:4], (40, 60, 5), 1), cube(DAYS[4:], (20, 40), 2)]
    for given in cubes:
        store.insert(PARAMETERS, cube_rows(given) if as_rows else pack(PARAMETERS, given))
    expected = plain(*cubes)
    assert_frame_equal(store.read(PARAMETERS).sort(PARAMETERS.names), expected, check_exact=True)
    days = DAYS[[1, 2, 5]]
    axes = [windows(60, 40, 7), pl.Series("institution", ["Ünï", "absent", "b"]), days]
    found = store.fetch(PARAMETERS, days, axes, ["nu", "mean"])()
    assert np.isfinite(found).any()
    assert_array_equal(found, to_arrays(expected, axes, ["nu", "mean"]))


def test_days_are_replaced_and_removed(store):
    old, new = cube(DAYS, (20,)), cube(DAYS[4:], (30,), 1)
    for given in (old, new):
        stamps = ledger.stamps(given.axes[0], np.arange(len(given.axes[0])))
        ledger.replace(store, {PARAMETERS: pack(PARAMETERS, given)}, stamps, 1)
    ledger.remove(store, [PARAMETERS], DAYS[[0, 2]])
    kept = plain(old).filter(pl.col("date").is_in([DAYS[1], DAYS[3]]))
    assert_frame_equal(store.read(PARAMETERS).sort(PARAMETERS.names), pl.concat([kept, plain(new)]))


def test_single_precision_is_used_only_where_it_loses_nothing(tmp_path):
    table, store = replace(PARAMETERS, single=True), Store(tmp_path / "store.duckdb")
    store.connection.execute(";".join(statements(table)))
    axes, values = cube(DAYS[:3], (20,))
    cubes = [Cube(axes, {k: v.astype("f4").astype("f8") for k, v in values.items()})]
    cubes.append(cube(DAYS[3:], (20,)))
    for given in cubes:
        store.insert(table, pack(table, given))
    assert_frame_equal(store.read(table).sort(table.names), plain(*cubes), check_exact=True)
    singles = "SELECT DISTINCT date FROM srm_private.packed_parameters WHERE nu NOT NULL ORDER BY 1"
    assert store.query(singles)["date"].equals(DAYS[:3])
    store.close()


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        (lambda rows: pl.concat([rows, rows[0]]), "repeat a key"),
        (lambda rows: rows.with_columns(nu=np.nan), "nu may not be NULL"),
        (lambda rows: rows.drop("nu"), "has the columns"),
    ],
)
def test_rows_that_a_plain_table_would_refuse_are_refused(spoil, complaint):
    with pytest.raises(ValueError, match=complaint):
        pack(PARAMETERS, spoil(plain(cube(DAYS, (20,)))))


def test_a_packed_table_gains_a_nullable_column(store, monkeypatch):
    store.insert(PARAMETERS, plain(cube(DAYS[:2], (20,))))
    added = Column("count", "INTEGER", "A later column.", nullable=True)
    wider = replace(PARAMETERS, values=(*PARAMETERS.values, added))
    monkeypatch.setattr(catalog, "tables", lambda: {wider.name: wider})
    store.connection.execute(";".join([*catalog.widening(store.stored_columns())]))
    store.connection.execute(";".join(statements(wider)))
    store.insert(wider, plain(cube(DAYS[2:4], (20,))).with_columns(count=7))
    counts = store.read(wider).group_by("date").agg(pl.col("count").max()).sort("date")
    assert counts["count"].to_list() == [None, None, 7, 7]
    found = store.fetch(wider, DAYS[1:3], [DAYS[1:3], BANKS, windows(20)], ["count"])()[0]
    assert np.isnan(found[0]).all() and np.nanmax(found[1]) == 7


def test_a_table_of_format_1_gives_way_to_the_view_of_its_name(tmp_path):
    layout, names = Layout(tmp_path), ["recommended", "recommended_ranges"]
    layout.state.mkdir()
    old = Store(layout.working)
    old.connection.execute(f"{catalog.tables()['meta'].ddl}; {LINEAGE.ddl}")
    old.set_meta("format_version", "1")
    for name in (*names, "prices"):
        old.insert_row(LINEAGE, table_name=name, date=DAYS[0], fingerprint=1, run_id=1)
    for name in names:
        old.connection.execute(f"CREATE TABLE {name} AS SELECT 1 AS stale")
    old.close()
    store = open_store(layout)
    for name in names:
        assert store.query(f"FROM {name}").columns == list(catalog.views()[name].columns)
    assert list(ledger.read_stamps(store)) == ["prices"]
    store.close()


KILLED = """
import os, sys
from pathlib import Path
from warehouse.storage import migrations
from warehouse.layout import Layout
from warehouse.store import open_store

def insert(connection, table, rows, real=migrations.insert, done=[]):
    real(connection, table, rows)
    done.append(table)
    if len(set(done)) == 4:
        os._exit(9)

migrations.insert = insert
open_store(Layout(Path(sys.argv[1])))
"""


@pytest.mark.slow
def test_a_migration_that_is_killed_is_done_again_and_snapshots_stay_readable(tmp_path):
    unpack(tmp_path)
    layout = Layout(tmp_path)
    assert subprocess.run([sys.executable, "-c", KILLED, tmp_path]).returncode == 9
    store = open_store(layout)
    assert store.meta("format_version") == "2"
    with open_read_only(layout.published) as old:
        assert old.meta("format_version") == "1"
        assert len(old.read(ESTIMATES))
        for table in (t for t in catalog.tables().values() if t.packed):
            if table.name in old.stored_columns():
                found, expected = (db.read(table).sort(table.names) for db in (store, old))
                assert_frame_equal(found, expected, check_exact=True)
        stamps = "FROM lineage ORDER BY ALL"  # So nothing counts as due that was not before.
        assert_frame_equal(store.query(stamps), old.query(stamps))
    store.close()
