"""The catalogue, in SQL and on the command line.

Expected values: the assets' own declarations, DuckDB's parser, and counts of each table's rows.
"""

import json

import duckdb
import pytest

from assets.registry import groups
from tests.release.test_format_1 import unpack
from tests.support import Folder, simulated_prices, srm
from warehouse.database import Database
from warehouse.query import read_catalogue, tables_read
from warehouse.schema import Column, Table, View
from warehouse.storage import catalog, contents

FILL_SRISK = "srisk is empty. The study `dynamic` fills it: use `srm run --study dynamic`"


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("catalogue"), simulated_prices(60, "ABCDEF"))
    folder.compute()
    return folder


def test_it_lists_every_table_and_view_and_knows_which_have_rows(project):
    rows = project.query("FROM catalogue")
    assert rows["name"].sort().equals(project.query("SHOW TABLES")["name"].sort())
    filled = dict(rows["name", "filled"].rows())
    counts = " UNION ALL ".join(f"SELECT '{t}', count(*) > 0 FROM {t}" for t in catalog.tables())
    assert dict(project.query(counts).rows()).items() <= filled.items()
    assert (filled["bucket_ranges"], filled["noise"], filled["recommended"]) == (True, 0, 0)
    assert sorted(rows["start_here"].drop_nulls()) == list(range(1, 11))


def test_a_table_that_was_computed_and_had_nothing_to_hold_needs_no_filling(project):
    sql = "SELECT filled, how_to_fill FROM catalogue WHERE name = 'correlation_repairs'"
    assert project.query(sql).rows() == [(False, None)]


def test_each_table_names_the_study_whose_asset_writes_it():
    written = {table.name: group for step, group in groups().items() for table in step.tables}
    stated = {name: catalog.contents()[name].study for name in catalog.tables()}
    assert {name: study for name, study in stated.items() if study} == written


def test_every_views_tables_are_found_as_the_parser_finds_them():
    known = catalog.contents().keys()
    with duckdb.connect() as connection:
        for name, view in catalog.views().items():
            parsed = tables_read(Database(connection), view.sql) & known
            assert parsed <= contents.named_after_from(view.sql), name
            assert catalog.contents()[name].sources, name


def test_a_new_study_needs_nothing_but_its_declarations():
    table = Table("tails", "Tail means.", (Column("date", "DATE", "The day."),))
    view = View("tail_days", "Their days.", {"date": "The day."}, "SELECT date FROM tails")
    entries = contents.describe((relation, "tails", "tails") for relation in (table, view))
    with duckdb.connect() as db:
        db.execute(f"{table.ddl}; {entries['catalogue'].relation.ddl}")
        sql = "SELECT filled, how_to_fill FROM catalogue WHERE name = 'tail_days'"
        [(filled, advice)] = db.sql(sql).fetchall()
        assert not filled and "`srm run --study tails`" in advice
        db.execute("INSERT INTO tails VALUES ('2020-01-02')")
        assert db.sql(sql).fetchall() == [(True, None)]


def test_a_study_that_ran_without_a_table_is_not_merely_to_be_run_again():
    with duckdb.connect() as db:
        db.execute("CREATE TABLE lineage AS SELECT 'lrmes' AS table_name")
        [advice] = read_catalogue(Database(db), ["srisk"])["how_to_fill"]
    assert advice.startswith("Its study has run without it: `srm status` says what is missing.")


def test_an_empty_table_gives_no_rows_and_says_on_stderr_how_to_fill_it(project):
    outcome = project.srm("sql", "FROM srisk", "--format", "json")
    assert (outcome.status, json.loads(outcome.out)) == (0, [])
    assert outcome.err.startswith(FILL_SRISK)
    [(comment,)] = project.query(
        "SELECT comment FROM duckdb_tables() WHERE table_name = 'srisk'"
    ).rows()
    assert "`srm run --study dynamic`" in comment


@pytest.mark.parametrize(
    ("query", "advice"),
    [
        ('SELECT count(*) FROM prices p, main."SRISK" s WHERE p.date = s.date', FILL_SRISK),
        ("PIVOT srisk ON method USING sum(srisk)", FILL_SRISK),
        pytest.param(f"SELECT {' + '.join(['lrmes'] * 600)} FROM srisk", FILL_SRISK, id="deep"),
        ("FROM interval_summary", "interval_summary is empty. The study `intervals` fills it"),
        ("FROM input_liabilities", "input_liabilities is empty. Put the input `liabilities`"),
        ("WITH srisk AS (SELECT 'from lrmes' AS lrmes) FROM srisk", ""),
        ("FROM estimates WHERE false", ""),
    ],
)
def test_advice_is_for_what_the_query_reads(project, query, advice):
    outcome = project.srm("sql", query, "--format", "csv")
    assert outcome.status == 0 and "empty" not in outcome.out
    assert outcome.err.startswith(advice) and outcome.err.count("\n") == bool(advice)


def test_the_command_lists_everything_and_describes_one(project):
    overview = project.srm("tables").out
    assert [line.split()[0] for line in overview.splitlines()[3:13]] == [*contents.START_HERE]
    everything = project.srm("tables", "--all").out.splitlines()[2:]
    assert [line.split()[0] for line in everything] == [*catalog.contents()]
    one = project.srm("tables", "SRISK").out
    assert "a table of dynamic, empty" in one and "`srm run --study dynamic`" in one
    assert all(column in one for column in catalog.tables()["srisk"].names)
    assert "lrmes" in project.srm("tables", "--study", "dynamic").out


@pytest.mark.parametrize(
    ("name", "advice"), [("estimate", "Did you mean estimates"), ("dynamic", "--study dynamic")]
)
def test_an_unknown_name_gets_advice(tmp_path, name, advice):
    outcome = srm("tables", name, "--project", tmp_path)
    assert outcome.status == 2 and "nothing is filled" in outcome.err and advice in outcome.err


def test_a_released_warehouse_has_a_catalogue_on_the_command_line(tmp_path):
    unpack(tmp_path)
    assert (
        "estimates: a table of main, filled"
        in srm("tables", "estimates", "--project", tmp_path).out
    )
    assert "--study validation" in srm("tables", "recommended", "--project", tmp_path).out


def test_the_guides_line_keeps_no_run_out_and_sees_the_next_when_run_again(project):
    path = project.root / "warehouse.duckdb"
    with duckdb.connect(path, read_only=True) as db:
        project.configure(buckets={"count": 3})
        project.compute()
        assert db.sql("SELECT max(bucket) FROM buckets").fetchall() == [(5,)]
        with duckdb.connect(path, read_only=True) as newer:
            assert newer.sql("SELECT max(bucket) FROM buckets").fetchall() == [(2,)]
