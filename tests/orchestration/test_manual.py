"""The demo with every study, and the manual's examples run against it."""

import json
import os
import re
import shutil
import subprocess
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from assets.registry import groups
from orchestration.demo import banks, credit
from tests.manual import REPOSITORY, WRITTEN, commands
from tests.support import srm
from warehouse.database import open_read_only
from warehouse.storage import catalog

pytestmark = pytest.mark.slow

LIGHT = {
    "simulation.draws": 2000,
    "intervals.replicates": 39,
    "risk_ratios.portfolio_trials": 5,
    "quantile_covar.resamples": 200,
    "dynamic.paths": 2000,
    "challengers.replicates": 20,
}


def examples(page):
    return [block for block in page.blocks("sh", "sql", "python") if block.runs]


def execute(words, place):
    """A command of the manual, which must succeed. A query must give rows."""
    program, *arguments = words
    if program == "cd":
        os.chdir(*arguments)
        return
    assert program == "srm", f"{place}: put <!-- not run: REASON --> before the block"
    prints_a_table = arguments[0] == "sql" and not {"--format", "--output"} & {*arguments}
    outcome = srm(*arguments, *["--format", "json"] * prints_a_table)
    assert outcome.status == 0, f"{place}\n{outcome.err}"
    assert not prints_a_table or json.loads(outcome.out), f"{place}: no rows"


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    root = tmp_path_factory.mktemp("demo")
    with pytest.MonkeyPatch.context() as patch:  # Fewer banks and draws, to keep the test short.
        patch.setattr(banks, "NAMES", ["Alder", "Birch", "Holly", "Oak", "Olive", "Poplar", "Yew"])
        patch.setattr(credit, "SETTINGS", credit.SETTINGS | LIGHT)
        outcome = srm("demo", root, "--all-studies")
    assert outcome.status == 0, outcome.err
    assert "SIMULATED DATA" in outcome.out
    assert outcome.out.splitlines()[-1].endswith(str(root / "report.html"))
    return root


def test_the_demo_exercises_every_study_and_has_an_eventful_history(demo):
    with open_read_only(demo / "warehouse.duckdb") as db:
        filled = {
            group for step, group in groups().items() if db.value(f"FROM {step.name} LIMIT 1")
        }
        assert filled == set(groups().values())
        assert db.value("SELECT institution FROM exclusions WHERE reason = 'left_market'")
        assert db.value("SELECT max(members) - min(members) FROM market_index") == 3
        assert db.value("SELECT median(nu) FROM parameters") < 10
    assert "Nothing to do" in srm("run", "--project", demo).out


@pytest.mark.parametrize("page", [p for p in WRITTEN if examples(p)], ids=lambda page: page.name)
def test_a_pages_examples_run_in_order(demo, page):
    scope = {}
    with TemporaryDirectory() as folder:
        copy = shutil.copytree(demo, Path(folder, "demo"), symlinks=True)
        names_it = any(re.search(r"\bdemo\b", block.code) for block in examples(page))
        with chdir(folder if names_it else copy):
            for block in examples(page):
                if block.language == "python":
                    exec(compile(block.code, block.place, "exec"), scope)
                    continue
                query = [["srm", "sql", block.code]]
                for words in query if block.language == "sql" else commands(block.code):
                    execute(words, block.place)
        if page.name == "docs/guides/python.md":
            scope["db"].close()
            assert len(scope["result"].estimates) == 8 * 24 * 2
            assert scope["scores"].query("model == 'mine'")["status"].tolist() == ["few_events"]
            assert scope["risk"].delta_covar.shape == (16, 1, 10, 3)


def test_every_table_and_figure_of_the_papers_has_a_query_with_rows_or_a_reason(demo):
    page = (REPOSITORY / "docs/methods/papers.md").read_text(encoding="utf-8")
    cells = re.findall(r"(?m)\| ([^|]+) \|$", page)
    queries = [cell.strip("`") for cell in cells if not cell.startswith(("Query", "None: "))]
    assert queries
    with open_read_only(demo / "warehouse.duckdb") as db:
        assert [query for query in queries if db.query(f"FROM ({query}) LIMIT 1").is_empty()] == []


def test_duckdb_1_2_reads_every_table_and_view(demo):
    client = Path(sys.prefix, "duckdb-1.2")
    if not client.is_dir():
        pytest.skip("`make test` installs DuckDB 1.2 where it has a wheel")
    code = """
import duckdb, sys
db = duckdb.connect(sys.argv[1], read_only=True)
db.execute("SET enable_progress_bar = false")
for name in sys.argv[2:]:
    db.execute(f"FROM {name} LIMIT 1").fetchall()
print(duckdb.__version__, db.sql("SELECT min(mes) FROM estimates").fetchall()[0][0])
"""
    command = [sys.executable, "-c", code, demo / "warehouse.duckdb"]
    names, environment = [*catalog.tables(), *catalog.views()], os.environ | {"PYTHONPATH": client}
    version, lowest = subprocess.check_output([*command, *names], env=environment).split()
    with open_read_only(demo / "warehouse.duckdb") as db:
        assert (version, float(lowest)) == (b"1.2.0", db.value("SELECT min(mes) FROM estimates"))
