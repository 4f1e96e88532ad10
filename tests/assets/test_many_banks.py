"""What saves time with many banks changes no bit. Expected values: a run that does without it."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_array_equal

from assets import estimation
from assets.checkpoint import CheckpointFile
from srm_core.crash import rivals
from srm_core.dynamic.schedule import spells
from srm_core.estimation.history import History
from srm_core.estimation.variants import Grid
from srm_core.estimation.windows import ExponentialWindow
from tests.support import Folder, assert_identical, simulated_prices

RETURNS = np.random.default_rng(0).normal(0, 0.01, (300, 4))
RETURNS[::7, 1] = np.nan


def history(returns=RETURNS, periods=(20, 40)):
    return History(returns[:, :-1], returns[:, -1], Grid(periods=periods))


@pytest.fixture
def saved(tmp_path):
    CheckpointFile(tmp_path / "windows.npz", history()).advance(290, 2)
    return tmp_path / "windows.npz"


def days_passed(path, own, monkeypatch):
    """How many days one window takes in on the way to the last row, where it must be right."""
    expected, passed = history(own.returns, own.periods).checkpoint(299), []
    advance = ExponentialWindow.advance

    def counted(window, returns):
        passed.append(len(returns))
        advance(window, returns)

    monkeypatch.setattr(ExponentialWindow, "advance", counted)
    CheckpointFile(path, own)
    assert_array_equal(own.checkpoint(299).sums, expected.sums)
    return sum(passed) // len(own.periods)


@pytest.mark.parametrize(("row", "passed"), [(256, 299 - 256), (255, 299)])
def test_a_checkpoint_holds_until_an_earlier_return_is_restated(saved, monkeypatch, row, passed):
    restated = RETURNS.copy()
    restated[row, 0] += 0.01
    assert days_passed(saved, history(restated), monkeypatch) == passed


def test_a_checkpoint_of_other_periods_is_passed_over(saved, monkeypatch):
    assert days_passed(saved, history(periods=(20, 50)), monkeypatch) == 299


@pytest.mark.parametrize("damage", ["emptied", "cut", "flipped"])
def test_a_damaged_checkpoint_is_passed_over(saved, monkeypatch, damage):
    content = bytearray(saved.read_bytes())
    content[content.index(b"sums.npy") + 400] ^= 1
    saved.write_bytes(content[: {"emptied": 0, "cut": 500, "flipped": None}[damage]])
    assert days_passed(saved, history(), monkeypatch) == 299


@pytest.mark.slow
def test_nights_on_threads_from_a_checkpoint_equal_a_fresh_run(tmp_path, monkeypatch):
    prices, options = simulated_prices(100), {"studies": ["exact"], "compute": {"threads": 3}}
    fresh = Folder(tmp_path / "fresh", prices, **options)
    fresh.compute()
    monkeypatch.setattr(estimation, "_MANY", 0)
    nightly = Folder(tmp_path / "nightly", prices[:-2], **options)
    for days in (98, 99, 100):
        nightly.write("prices", prices[:days])
        nightly.compute()
    assert (nightly.root / ".srm/windows.npz").exists()
    assert_identical(nightly.results(), fresh.results())


def test_networks_alone_is_refused_past_its_limit(tmp_path):
    folder = Folder(tmp_path / "p", simulated_prices(30), networks={"max_institutions": 3})
    outcome = folder.srm("run", "--study", "networks")
    assert outcome.status == 2
    assert "at most 3 institutions, and there are 4" in " ".join(outcome.err.split())
    assert "prices" in folder.compute("crash")


@pytest.mark.slow
def test_each_quarter_s_rival_is_fitted_once_however_many_threads_share_them(tmp_path, monkeypatch):
    fitted = []

    def recorded(*arguments):
        for spell in spells(*arguments):
            fitted.append(spell.fitted)
            yield spell

    monkeypatch.setattr(rivals, "spells", recorded)
    prices = simulated_prices(200)
    Folder(tmp_path / "p", prices, compute={"threads": 7}).compute("crash")
    assert len(fitted) == prices.select(pl.col("date").dt.truncate("1q").n_unique()).item()
