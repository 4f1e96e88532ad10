"""The study and the model in CONTRIBUTING.md work as they are printed."""

import subprocess
import sys

import numpy as np
import pytest

from tests.manual import PAGES, REPOSITORY
from tests.support import Folder, simulated_prices

# The example's folders join the packages, as if they had been made in the checkout.
SRM_WITH_THE_EXAMPLE = """
import importlib, sys
example = sys.argv[1]
for package in ("srm_core", "srm_core.models", "warehouse.studies", "assets.studies"):
    importlib.import_module(package).__path__.append(f"{example}/{package.replace('.', '/')}")
from srm_core.models.built_in import CLASSES
CLASSES["historical"] = "srm_core.models.historical:Historical"
from tests.support import srm
for command in ("run", "report"):
    outcome = srm(command, "--project", sys.argv[2])
    assert outcome.status == 0, outcome.err
"""


@pytest.mark.slow
def test_the_example_fills_its_table_view_section_and_forecasts(tmp_path):
    example = tmp_path / "example"
    for block in PAGES[REPOSITORY / "CONTRIBUTING.md"].blocks("python"):
        path = example / block.code.splitlines()[0].removeprefix("# ")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(block.code, encoding="utf-8")
        (path.parent / "__init__.py").touch()
    prices = simulated_prices(days=45)
    folder = Folder(tmp_path / "project", prices, studies=["worst_days"], worst_days={"window": 10})

    command = [sys.executable, "-c", SRM_WITH_THE_EXAMPLE, example, folder.root]
    subprocess.run(command, cwd=REPOSITORY, check=True)

    # The expected values are NumPy's, straight from the prices. 2020-01-31 is the 23rd day.
    returns = np.diff(np.log(prices.drop("date").to_numpy()), axis=0)
    worst = folder.query("SELECT worst FROM mean_worst_days WHERE date = '2020-01-31'").item()
    assert worst == pytest.approx(returns[12:22].min(axis=0).mean())
    var = folder.query(
        "SELECT value FROM model_forecasts WHERE model = 'historical' AND institution = 'A' "
        "AND confidence = 0.95 ORDER BY date DESC LIMIT 1"
    ).item()
    assert var == pytest.approx(np.quantile(returns[:, 0], 0.05))
    assert "Worst days" in (folder.root / "report.html").read_text(encoding="utf-8")
