"""What every run imports, whichever studies are chosen."""

import subprocess
import sys
from pathlib import Path

import pytest

HEAVY = {"pandas", "pyarrow", "plotly", "statsmodels", "dask", "yfinance", "openpyxl"}
HEAVY |= {f"scipy.{name}" for name in ("linalg", "optimize", "signal", "sparse", "stats")}
SCRIPT = """
import sys
import orchestration.cli, orchestration.commands.run
from assets.registry import all_steps
all_steps()
print(*sys.modules)
"""


@pytest.mark.slow
def test_heavy_libraries_are_imported_only_where_they_are_used():
    root = Path(__file__).parents[2]
    imported = set(
        subprocess.check_output([sys.executable, "-c", SCRIPT], cwd=root, text=True).split()
    )
    assert "polars" in imported
    assert not imported & {*HEAVY, "dagster"}  # A run with nothing to do needs no Dagster.
