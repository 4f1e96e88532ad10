"""The stated bounds agree with what the libraries themselves require."""

import os
import subprocess
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

REPOSITORY = Path(__file__).parents[1]
PROJECT = tomllib.loads((REPOSITORY / "pyproject.toml").read_text(encoding="utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]
STATED = [*PROJECT["dependencies"], *EXTRAS["dask"], *EXTRAS["fetch"], *EXTRAS["postgres"]]
BOUNDS = {each.name: each.specifier for each in map(Requirement, STATED)}


def test_every_python_that_we_allow_is_allowed_by_every_library():
    allowed = list(SpecifierSet(PROJECT["requires-python"]).filter(f"3.{n}.9" for n in range(30)))
    assert allowed[0] == "3.11.9"
    for name in BOUNDS.keys() - {"dagster-postgres"}:
        theirs = SpecifierSet(metadata.metadata(name).get("Requires-Python", ""))
        assert list(theirs.filter(allowed)) == allowed, name


@pytest.mark.parametrize(("name", "version"), [("duckdb", "2.0.0"), ("yfinance", "1.6.0")])
def test_releases_with_known_faults_are_ruled_out(name, version):
    assert version not in BOUNDS[name]
    assert metadata.version(name) in BOUNDS[name]


def test_dagster_postgres_starts_at_the_patch_number_of_dagster():
    [dagster], [postgres] = BOUNDS["dagster"], BOUNDS["dagster-postgres"]
    assert dagster.version.split(".")[2] == postgres.version.split(".")[2]


@pytest.mark.parametrize(
    ("pretence", "refusal"),
    [
        ("sys.version_info = (3, 10, 0)", "needs Python 3.11 to 3.14"),
        ("sys.version_info = (3, 15, 0)", "needs Python 3.11 to 3.14"),
        ("platform.system, platform.machine = lambda: 'Darwin', lambda: 'x86_64'", "Intel Macs"),
    ],
)
def test_make_refuses_a_python_on_which_the_libraries_do_not_install(tmp_path, pretence, refusal):
    (tmp_path / "sitecustomize.py").write_text(f"import platform, sys; {pretence}")
    (tmp_path / "venv.py").write_text("raise SystemExit('It went on to install.')")
    for name in ("pyproject.toml", "constraints.txt"):
        (tmp_path / name).touch()
    done = subprocess.run(
        ["make", "--file", REPOSITORY / "Makefile", "install", f"PYTHON={sys.executable}"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, refusal in done.stderr) == (2, True), done.stderr
