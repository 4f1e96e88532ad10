"""The demo with every study, and the manual's examples run against it."""

import json
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from assets.registry import groups
from orchestration.demo import banks, credit
from orchestration.manual import PAGES
from tests.support import srm
from warehouse import catalog
from warehouse.database import open_read_only

REPOSITORY = Path(__file__).parents[2]
MANUAL = [REPOSITORY / "README.md", *sorted((REPOSITORY / "docs").rglob("*.md"))]
LIGHT = {
    "simulation.draws": 2000,
    "intervals.replicates": 39,
    "risk_ratios.portfolio_trials": 5,
    "quantile_covar.resamples": 200,
    "dynamic.paths": 2000,
    "challengers.replicates": 20,
}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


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


@pytest.mark.parametrize("page", [p for p in MANUAL if blocks(p, "sql")], ids=lambda p: p.name)
def test_every_query_in_the_manual_gives_rows(demo, page):
    for query in blocks(page, "sql"):
        outcome = srm("sql", query, "--format", "json", "--project", demo)
        assert outcome.status == 0, f"{query}\n{outcome.err}"
        assert json.loads(outcome.out), query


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


def test_the_librarys_examples_run(demo, tmp_path, monkeypatch):
    (tmp_path / "demo").symlink_to(demo)
    monkeypatch.chdir(tmp_path)
    scope = {}
    exec("\n".join(blocks(REPOSITORY / "docs/guides/python.md", "python")), scope)
    scope["db"].close()
    assert len(scope["result"].estimates) == 8 * 24 * 2
    assert scope["scores"].query("model == 'mine'")["status"].tolist() == ["few_events"]
    assert scope["risk"].delta_covar.shape == (16, 1, 10, 3)


@pytest.mark.parametrize("name", PAGES)
def test_generated_pages_are_current(name):
    assert (REPOSITORY / "docs" / name).read_text(encoding="utf-8") == PAGES[name](), "make docs"


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    for page in MANUAL:
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
    readme = MANUAL[0].read_text(encoding="utf-8")
    assert [p.name for p in MANUAL[1:] if f"({p.relative_to(REPOSITORY)})" not in readme] == []


def test_the_wheel_holds_every_source_file_and_the_command(tmp_path):
    from hatchling.builders.wheel import WheelBuilder

    [wheel] = WheelBuilder(str(REPOSITORY)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        packed = set(archive.namelist())
        [entry_points] = (name for name in packed if name.endswith("entry_points.txt"))
        assert b"srm = orchestration.cli:main" in archive.read(entry_points)
    for package in ("srm_core", "warehouse", "assets", "orchestration"):
        for path in (REPOSITORY / package).rglob("*.*"):
            assert path.suffix == ".pyc" or path.relative_to(REPOSITORY).as_posix() in packed
