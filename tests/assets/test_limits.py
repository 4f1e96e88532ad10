"""A run that is too large is refused before it starts, and the message names the cause."""

import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from assets.engine.launch import JOB
from assets.limits import estimate, refuse_oversized
from assets.registry import MAIN, steps_of
from assets.settings import STUDIES, Settings
from assets.study import studies
from orchestration.definitions import build_definitions
from orchestration.projects import chosen_steps, load_project
from tests.support import Folder, simulated_prices
from warehouse.errors import UserError
from warehouse.layout import Layout
from warehouse.records import attempts

PRICES = simulated_prices()


def spaced(count, low, high):
    return np.linspace(low, high, count).tolist()


def names(count):
    return [f"B{number}" for number in range(count)]


def with_panel(project, banks, days, **settings):
    """The project with as many institutions and days, each of which has one quote."""
    cells = np.arange(max(banks, days))
    dates = np.busday_offset(np.datetime64("2000-01-03"), cells % days)
    prices = pl.DataFrame({"date": dates, "institution": np.take(names(banks), cells % banks)})
    frames = project.inputs.frames | {"prices": prices.with_columns(price=1.0, close=1.0)}
    inputs = replace(project.inputs, frames=frames)
    return replace(
        project, inputs=inputs, settings=Settings(index={"weights": "equal"}, **settings)
    )


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    return load_project(Folder(tmp_path_factory.mktemp("limits"), PRICES).root)


NETWORKS = {"windows": [*range(20, 220)], "lags": [*range(1, 26)], "horizons": [*range(1, 101)]}
POLICIES = {"capital_ratios": spaced(3000, 0.01, 0.5), "crash_thresholds": spaced(3000, -0.9, -0.1)}
SCENARIO = {"name": "many", "source": "dataset", "settings": {"simulation": {"draws": 10**7}}}
OVERSIZED = [
    ("networks", NETWORKS, r"\[networks\] windows: 200 values, with .*horizons \(100 .*lags \(25"),
    ("entropy", {"budgets": spaced(50_000, 0, 1)}, r"\[entropy\] budgets: 50,000 values"),
    ("capital", POLICIES, r"\[capital\] capital_ratios: 3,000 values, with .*crash_thresholds"),
    ("intervals", {"periods": [*range(30, 3000)]}, r"\[intervals\] periods: 2,970 values"),
    ("capital", {"windows": [*range(300, 900)]}, r"\[capital\] windows: 600 values"),
    ("dynamic", {"horizons": [*range(1, 2500)]}, r"\[dynamic\] horizons: 2,499 values"),
    ("dynamic", {"paths": 10**7, "crash_horizon": 2520}, r"\[dynamic\] paths: 10,000,000, with"),
    ("common_shock", {"confidences": spaced(5000, 0.6, 0.9)}, r"confidences: 5,000 values"),
    ("challengers", {"default_models": {"predictors": names(200)}}, r"predictors: 200 values"),
]


@pytest.mark.parametrize(("study", "section", "named"), OVERSIZED)
def test_settings_that_are_too_large_on_any_data_are_named(project, study, section, named):
    oversized = replace(project, settings=Settings(**{study: section}))
    chosen_steps(oversized)  # The study is not chosen, so it does not matter.
    with pytest.raises(UserError, match=named):
        chosen_steps(oversized, [study])


@pytest.mark.parametrize(
    ("banks", "days", "settings", "named"),
    [
        (9000, 30, {}, r"prices.*: 9,000 institutions would need about .* GB"),
        (200, 300, {"simulation": {"draws": 10**7}}, r"\[simulation\] draws: 10,000,000"),
        (1000, 5000, {"compute": {"chunk_days": 5000}}, r"\[compute\] chunk_days: 5,000"),
        (1000, 5000, {"simulation": {"confidences": spaced(20, 0.9, 0.99)}}, "confidences"),
        (1000, 5000, {"compute": {"max_rows": 10**9}}, "raise max_rows"),
        (
            300,
            600,
            {
                "studies": ["networks"],
                "networks": {"floor_draws": 999, "horizons": [*range(1, 20)]},
            },
            "floor_draws",
        ),
        (
            200,
            300,
            {"studies": ["sensitivity"], "sensitivity": {"scenarios": [SCENARIO]}},
            '"many"',
        ),
        (
            400,
            300,
            {"studies": ["challengers"], "challengers": {"replicates": 10**6}},
            "replicates",
        ),
    ],
)
def test_what_is_too_large_for_the_panel_is_named(project, banks, days, settings, named):
    large = with_panel(project, banks, days, **settings)
    with pytest.raises(UserError, match=named):
        refuse_oversized(large, steps_of([MAIN, *large.settings.studies]))


@pytest.mark.parametrize(
    ("banks", "days", "settings"),
    [
        (1000, 5000, {}),
        (300, 10_000, {"studies": STUDIES}),
        (9000, 30, {"compute": {"max_memory_gb": 64}}),
    ],
)
def test_real_use_passes(project, banks, days, settings):
    large = with_panel(project, banks, days, **settings)
    refuse_oversized(large, steps_of([MAIN, *large.settings.studies]))


def test_too_many_counterparties_are_named(tmp_path):
    folder = Folder(tmp_path, studies=["common_shock"])
    folder.write("counterparties", pl.DataFrame({"name": names(20_000), "pd": 0.01, "lgd": 1.0}))
    with pytest.raises(UserError, match=r"counterparties.*: 20,000 rows would need"):
        chosen_steps(load_project(folder.root))


def test_a_study_without_a_rule_is_judged_by_its_lists(project, monkeypatch):
    monkeypatch.setitem(studies(), "entropy", replace(studies()["entropy"], size=None))
    oversized = replace(project, settings=Settings(entropy={"budgets": spaced(50_000, 0, 1)}))
    with pytest.raises(UserError, match=r"\[entropy\] budgets: 50,000 values"):
        chosen_steps(oversized, ["entropy"])


@pytest.mark.slow
def test_the_estimate_is_near_the_rows_that_a_run_stores(tmp_path):
    folder = Folder(tmp_path, simulated_prices(200, "ABCDEFGH"))
    folder.compute()
    stored = sum(len(rows) for name, rows in folder.results().items() if "input_" not in name)
    estimated = estimate(load_project(folder.root), steps_of([MAIN])).rows.value
    assert stored <= estimated <= 1.5 * stored  # The first windows are incomplete, and have none.


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="caps the address space with ulimit")
@pytest.mark.parametrize("case", [*OVERSIZED[:4], None], ids=lambda case: case and case[0])
def test_the_command_refuses_under_a_cap_on_memory_and_time(tmp_path, case):
    if case:
        Folder(tmp_path, PRICES, studies=[case[0]], **{case[0]: case[1]})
    else:
        Folder(tmp_path, simulated_prices(30, names(9000)), grid={"periods": [10, 20, 25]})
    script = 'ulimit -v 4000000 -t 60; exec "$0" -m orchestration run --project "$1"'
    done = subprocess.run(
        ["bash", "-c", script, sys.executable, tmp_path], capture_output=True, text=True
    )
    assert done.returncode == 2, done.stderr
    assert re.search(case[2] if case else "9,000 institutions", " ".join(done.stderr.split()))
    assert not (tmp_path / "warehouse.duckdb").exists()


@pytest.mark.slow
def test_a_run_from_dagster_is_refused_too(tmp_path):
    Folder(tmp_path, PRICES, studies=["networks"], networks=NETWORKS)
    job = build_definitions(tmp_path).resolve_job_def(JOB)
    result = job.execute_in_process(partition_key=str(PRICES["date"][-1]), raise_on_error=False)
    assert not result.success
    assert "[networks] windows: 200 values" in attempts.latest(Layout(tmp_path)).message
