"""The commands as a user meets them."""

import json
import subprocess
import sys
import tomllib

import openpyxl
import polars as pl
import pytest

from assets.settings import Settings
from orchestration.settings_file import load_settings, template
from tests.support import Folder, simulated_prices, srm
from warehouse.records import ledger
from warehouse.tables.model_risk import RISK

NAMES = ["=1+1", "O'Neil [bold]", 'Société "Générale"', "@x"]
PRICES = simulated_prices(45, NAMES)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("it's here"), PRICES, buckets={"count": 4})
    folder.first_run = folder.run()
    return folder


def contents(root):
    return {path: path.is_file() and path.read_bytes() for path in root.rglob("*")}


def test_a_run_ends_with_its_result_and_keeps_progress_apart(project):
    out, err = project.first_run.out, project.first_run.err
    sql = "FROM daily_spread WHERE measure = 'mes' ORDER BY date DESC, confidence"
    assert f"differ by {project.query(sql)['median_spread'][0]:.0%} of their mean" in out
    assert "estimates: 45 done" in err
    assert "The last price is of 2020-03-03" in err  # A warning does not block publishing.


def test_with_nothing_changed_a_run_says_so_and_does_nothing(project):
    before = (project.root / "warehouse.duckdb").resolve()
    outcome = project.run()
    assert "Nothing to do" in outcome.out
    assert "staleness" in outcome.err
    assert (project.root / "warehouse.duckdb").resolve() == before
    assert "Everything is up to date" in project.srm("status").out


def test_a_number_can_be_traced_to_its_settings_files_and_code(project):
    [row] = project.query("FROM provenance WHERE table_name = 'model_risk'").to_dicts()
    assert json.loads(row["settings"])["simulation"]["draws"] == 2000
    assert [file.split()[0] for file in row["files"]] == ["data/prices.csv", "data/shares.csv"]
    assert srm("--version").out == f"srm {row['code_version']}\n"
    assert project.query("SELECT status FROM runs").item() == "succeeded"


def test_sql_keeps_users_text_as_text_in_every_format(project, tmp_path):
    query = 'SELECT institution, -1.5 AS "-x", min(date) AS day FROM prices GROUP BY ALL ORDER BY 1'
    assert all(name in project.srm("sql", query).out for name in NAMES)
    rows = json.loads(project.srm("sql", query, "--format", "json").out)
    assert rows == [{"institution": n, "-x": -1.5, "day": "2020-01-01"} for n in sorted(NAMES)]
    lines = project.srm("sql", query, "--format", "csv").out.splitlines()
    assert lines[:3] == ["institution,'-x,day", "'=1+1,-1.5,2020-01-01", "'@x,-1.5,2020-01-01"]
    for ending in ("parquet", "xlsx"):
        assert project.srm("sql", query, "--output", tmp_path / f"out.{ending}").status == 0
    assert pl.read_parquet(tmp_path / "out.parquet")["institution"].to_list() == sorted(NAMES)
    name, number, day = openpyxl.load_workbook(tmp_path / "out.xlsx").active[2]
    assert (name.value, name.data_type, number.value, day.value.year) == ("=1+1", "s", -1.5, 2020)


@pytest.mark.parametrize(
    "query",
    [
        "SELECT INTERVAL 1 DAY, uuid(), [1], {'a': 1}, NULL, sum(1), 1 AS a, 2 AS a, now()",
        "DESCRIBE estimates",
        "SHOW TABLES",
        "SUMMARIZE agreement",
        "EXPLAIN FROM prices",
        "PIVOT agreement ON measure USING avg(percent_agreement) GROUP BY confidence",
    ],
)
@pytest.mark.parametrize("form", ["table", "csv", "json"])
def test_sql_answers_any_query_that_reads(project, query, form):
    outcome = project.srm("sql", query, "--format", form)
    assert (outcome.status, outcome.err) == (0, "")
    assert len(outcome.out) > 20


@pytest.mark.parametrize(
    "query",
    [
        "DELETE FROM prices",
        "SELECT 1; DROP TABLE prices",
        "CREATE TABLE t AS SELECT 1; SELECT 1",
        "COPY (SELECT 1) TO '{snapshot}' (FORMAT csv)",
        "EXPLAIN ANALYZE COPY (SELECT 1) TO '{snapshot}' (FORMAT csv)",
        "COPY (PIVOT prices ON institution USING max(price)) TO '{snapshot}'",
        "ATTACH '{snapshot}.new'",
        "FROM no_such_table",
        "",
    ],
)
def test_sql_cannot_change_the_warehouse(project, query):
    before = contents(project.root)
    snapshot = str((project.root / "warehouse.duckdb").resolve()).replace("'", "''")
    assert project.srm("sql", query.format(snapshot=snapshot)).status == 2
    output = ["--output", project.root / "warehouse.duckdb", "--format", "csv"]
    assert project.srm("sql", "SELECT 1", *output).status == 2
    assert contents(project.root) == before


def test_help_and_sql_import_neither_dagster_nor_numba(project):
    for arguments in (["--help"], ["sql", "SELECT 1", "--project", project.root]):
        command = [sys.executable, "-X", "importtime", "-m", "orchestration", *arguments]
        imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
        assert "typer" in imports
        assert "dagster" not in imports
        assert "numba" not in imports


@pytest.mark.parametrize(
    ("file", "text", "expected"),
    [
        ("data/prices.csv", None, ["data/prices.csv", "no prices"]),
        ("data/shares.csv", None, ["data/prices.csv", "no share counts"]),
        ("data/shares.csv", "date,institution,shares\n2020-01-01,Z,5", ["data/shares.csv"]),
        ("data/prices.csv", "date,A\n2020-01-01,1\n2020-01-02,-2", ["prices.csv, line 3", "-2"]),
        ("data/prices.csv", "date,A\n2020-01-01,1\n2020-01-02,x2", ["prices.csv, line 3", "x2"]),
        ("srm.toml", "[simulation]\ndrwas = 1", ["srm.toml, line 2", "Did you mean draws?"]),
        ("srm.toml", "seed = 1", ["line 1", "under [simulation]"]),
        ("srm.toml", "[simulatoin]\nseed = 1", ["line 1", "Did you mean simulation?"]),
        ("srm.toml", "[simulation]\nepsilon = 0.02", ["[simulation]", "wider than the tail"]),
        ("srm.toml", "[simulation]\nconfidences = [95]", ["line 2", "less than 1"]),
        ("srm.toml", "[grid]\nperiods = [20, 20]", ["[grid] periods", "twice"]),
        pytest.param(
            "srm.toml",
            f"[grid]\nperiods = {list(range(5, 10_005))}",
            ["10,000 periods make 80,000 variants", "2,000"],
            id="absurd grid",
        ),
        ("srm.toml", "[grid]\nperiods = 20", ["[grid] periods", "a list"]),
        ("srm.toml", "studies = ['exakt']", ["line 1", "'exact'", "exakt"]),
        ("srm.toml", "[schedule]\ncron = 'nightly'", ["[schedule] cron"]),
        ("srm.toml", "[schedule]\ncron = 02:00:00", ["[schedule] cron", "02:00:00"]),
        ("srm.toml", "[compute]\ndagster_home = 'nowhere'", ["dagster_home", "not a folder"]),
        ("srm.toml", "[grid", ["srm.toml", "TOML"]),
    ],
)
def test_bad_input_gets_one_message_and_changes_nothing(tmp_path, file, text, expected):
    folder = Folder(tmp_path, PRICES)
    (tmp_path / file).unlink() if text is None else (tmp_path / file).write_text(text)
    before = contents(tmp_path)
    outcome = folder.srm("run")
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert all(part in outcome.err for part in expected), outcome.err
    assert contents(tmp_path) == before


@pytest.mark.parametrize("command", ["run", "ui"])
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("storage: [", "line 1"),
        ("storge: {}", "storge"),
        ("storage: {sqlite: {base_dir: {env: SRM_NOT_SET}}}", "SRM_NOT_SET"),
        ("run_storage: {module: not_installed, class: Storage}", "not_installed"),
    ],
)
def test_a_faulty_dagster_instance_gets_one_message(tmp_path, command, text, expected):
    folder = Folder(tmp_path, PRICES, compute={"dagster_home": "team"})
    (tmp_path / "team").mkdir()
    (tmp_path / "team/dagster.yaml").write_text(text)
    outcome = folder.srm(command)
    assert (outcome.status, outcome.err.count("\n")) == (2, 1), outcome.err
    assert "team/dagster.yaml" in outcome.err and expected in outcome.err
    assert ".py" not in outcome.err


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["run", "--from", "2020-13-01"], "not a date"),
        (["run", "--from", "2020-02-02", "--to", "2020-02-01"], "is after"),
        (["run", "--from", "2030-01-01"], "2020-01-01 to 2020-03-03"),
        (["run", "--study", "nothing"], "no such study"),
        (["sql", "SELECT 1", "--snapshot", "9"], "Runs with a snapshot: 1"),
        (["sql", "SELECT 1", "--output", "x.doc"], ".xlsx"),
    ],
)
def test_bad_arguments_are_explained(project, arguments, expected):
    outcome = project.srm(*arguments)
    assert outcome.status == 2
    assert expected in outcome.err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("check", "spoil"),
    [
        ("unique_keys", lambda rows: pl.concat([rows, rows])),
        ("finite_values", lambda rows: rows.with_columns(percent_agreement=float("inf"))),
    ],
)
def test_a_failed_error_blocks_publishing_until_it_is_put_right(
    tmp_path, monkeypatch, check, spoil
):
    folder = Folder(tmp_path, PRICES[:44])
    folder.compute()
    folder.write("prices", PRICES)
    replace = ledger.replace

    def faulty(store, rows, *rest):
        replace(store, {t: spoil(r) if t == RISK.agreement else r for t, r in rows.items()}, *rest)

    with monkeypatch.context() as patch:
        patch.setattr(ledger, "replace", faulty)
        outcome = folder.srm("run")
    assert outcome.status == 1
    assert f"the check {check} failed: agreement has 4 rows" in outcome.err
    assert len(folder.query("FROM market_index")) == 44
    assert list(folder.compute()) == ["agreement"]
    assert folder.query("SELECT status FROM runs ORDER BY run_id")["status"][1] == "failed"


def test_init_copies_files_and_overwrites_nothing(tmp_path):
    PRICES.write_csv(tmp_path / "prices.csv")
    assert srm("init", tmp_path / "p", tmp_path / "absent.csv").status == 2
    assert not (tmp_path / "p").exists()
    assert srm("init", tmp_path / "p", tmp_path / "prices.csv").status == 0
    assert (tmp_path / "p/data/prices.csv").read_bytes() == (tmp_path / "prices.csv").read_bytes()
    assert load_settings(tmp_path / "p/srm.toml").checks.deliveries == "hold"
    assert srm("init", tmp_path / "p").status == 2
    assert srm("demo", tmp_path / "p").status == 2


def test_init_sets_up_a_universe_to_fetch(tmp_path):
    assert srm("init", tmp_path, "--universe", "mars").status == 2
    assert srm("init", tmp_path, "--universe", "ecb").status == 0
    assert "BNP.PA" in load_settings(tmp_path / "srm.toml").fetch.tickers


def test_the_templates_comments_are_the_defaults():
    lines = template().splitlines()
    keys = [line[2:] if line.split()[2:3] == ["="] and line[0] == "#" else line for line in lines]
    assert "draws = 20000" in keys
    assert Settings.model_validate(tomllib.loads("\n".join(keys))) == Settings()
