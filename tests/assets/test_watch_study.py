"""The study `watch` in a project and the notebook, and its alerts' way out. Simulated data."""

import json
import sys

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import srm_core
from tests.support import Folder, assert_identical, simulated_prices

ROW, EVENT = pl.int_range(pl.len()), 300
PRICES = simulated_prices(400, "ABCDEFG", seed=2).with_columns(
    A=pl.col("A") * 0.975 ** (ROW - EVENT).clip(0, 40),  # Falls alone.
    B=pl.col("B") * pl.when(ROW == EVENT + 1).then(0.3).otherwise(1),  # A slip.
    C=pl.col("C") * pl.when(ROW >= EVENT + 1).then(0.06).otherwise(1),  # Collapses in a day.
    D=pl.col("D") * pl.when(ROW >= EVENT).then(0.1).otherwise(1),  # A split, not adjusted.
)
DAYS = PRICES["date"]
LIABILITIES = pl.DataFrame({"date": DAYS[100], "institution": [*"ABCDEFG"], "liabilities": 2e8})
RECEIVER = "import sys; open('received', 'a').write(sys.stdin.read()); open('ready')"


def project(root, days=400, **settings):
    folder = Folder(root, PRICES[:days], studies=["watch"], **settings)
    folder.write("liabilities", LIABILITIES)
    return folder


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = project(tmp_path_factory.mktemp("watch"))
    folder.compute("watch")
    return folder


def alerts(folder, name):
    query = "SELECT kind, date FROM alerts WHERE institution = ? AND date >= ? ORDER BY date, kind"
    return dict(folder.query(query, name, DAYS[EVENT]).rows())


def test_doubtful_data_is_named_as_that_and_a_collapse_as_risk_too(folder):
    assert alerts(folder, "B") == {"doubtful_data": DAYS[EVENT + 1]}
    assert alerts(folder, "D") == {"doubtful_data": DAYS[EVENT]}
    collapse = alerts(folder, "C")
    assert (collapse["doubtful_data"], collapse["lone_fall"]) == (DAYS[EVENT + 1], DAYS[EVENT + 6])
    assert next(iter(alerts(folder, "A"))) == "lone_fall"
    assert "new_shortfall" in alerts(folder, "A")
    assert folder.query("FROM alerts WHERE kind = 'system_stress'").is_empty()


@pytest.mark.slow
def test_a_confirmed_value_is_risk_at_once(tmp_path):
    folder = project(tmp_path, EVENT + 1)
    with (tmp_path / "srm.toml").open("a") as file:
        file.write(f'[[checks.confirmed]]\ninstitution = "D"\ndate = {DAYS[EVENT]}\n')
    folder.compute("watch")
    assert "lone_fall" in alerts(folder, "D")
    assert "doubtful_data" not in alerts(folder, "D")


@pytest.mark.slow
def test_later_data_changes_no_row_and_nights_equal_a_fresh_run(folder, tmp_path):
    growing = project(tmp_path, EVENT, checks={"deliveries": "warn"}, compute={"chunk_days": 150})
    growing.compute("watch")
    for before, days in zip((300, 301, 302, 306), (301, 302, 306, 400), strict=True):
        growing.write("prices", PRICES[:days])
        assert growing.compute("watch")["alerts"] == days - before
    assert_identical(growing.results(), folder.results())


def test_the_notebook_has_a_projects_rows(folder):
    shares = {name: 1e6 * (1 + i) for i, name in enumerate("ABCDEFG")}
    grid = srm_core.Grid(periods=(20,))
    with pytest.warns(UserWarning):
        analysis = srm_core.analyse(PRICES, shares=shares, grid=grid, progress=False)
    for name, frame in analysis.watch(LIABILITIES).items():
        stored = folder.query(f"FROM {name}")
        assert len(stored)
        assert_frame_equal(frame[stored.columns], stored, check_row_order=False, check_dtypes=False)


def test_the_report_shows_the_record(folder):
    assert folder.srm("report").status == 0
    assert "of 2 cases of a price halving" in (folder.root / "report.html").read_text()


@pytest.mark.slow
def test_new_alerts_are_told_once_and_a_backfills_are_not(tmp_path):
    settings = {"schedule": {"on_alert": [sys.executable, "-c", RECEIVER]}}
    folder = project(tmp_path, EVENT + 1, checks={"deliveries": "warn"}, **settings)
    received = tmp_path / "received"
    assert "New alerts" not in folder.run("--study", "watch").out
    assert not received.exists()
    folder.write("prices", PRICES[: EVENT + 30])
    failed = folder.run("--study", "watch")
    assert "A: It lost" in failed.out
    assert "on_alert" in failed.err
    received.unlink()
    (tmp_path / "ready").touch()
    for _ in range(2):  # The first delivers what the command failed on.
        assert "New alerts" not in folder.run("--study", "watch").out
    [delivery] = map(json.loads, received.read_text().splitlines())
    stored = folder.query("FROM alerts WHERE date > ?", DAYS[EVENT])
    assert sorted(alert["reason"] for alert in delivery) == sorted(stored["reason"])
    assert "received" not in folder.query("SELECT string_agg(settings) FROM runs").item()


def test_it_runs_on_one_bank_and_a_few_days_without_liabilities(tmp_path):
    folder = Folder(tmp_path, simulated_prices(3, "A"), studies=["watch"])
    folder.compute("watch")
    assert folder.query("FROM watch_list").is_empty()
    assert not np.any(folder.query("FROM watch_record")["halvings"].to_numpy())
