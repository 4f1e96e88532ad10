"""Splits that Yahoo has applied to only part of a history, and their repair."""

import sys

import numpy as np
import pytest

from tests.support import find_flags
from tests.warehouse.fetch.helpers import CLOSES, DAYS, frames, snapshot, until, update
from tests.warehouse.fetch.yahoo_stand_in import Listing
from warehouse.errors import UserError
from warehouse.intake import InputSettings, read_inputs


def half_split(ratio, unadjusted, split=-4):
    """A listing in which Yahoo has not applied the split to the days with these numbers."""
    noise = np.random.default_rng(1).normal(0, 0.01, len(DAYS))
    true = {day: CLOSES[day] * np.exp(e) / ratio for day, e in zip(DAYS, noise, strict=True)}
    wrong = [DAYS[i] for i in unadjusted]
    closes = true | {day: true[day] * ratio for day in wrong}
    volumes = {d: round((9000 + d.day * 99) / (ratio if d in wrong else 1)) for d in DAYS}
    return Listing(closes, [(DAYS[0], 1000)], splits={DAYS[split]: ratio}, volumes=volumes), true


# The shapes of yfinance's samples: the ratio, the days left unadjusted, and the first break.
HALF_SPLITS = {
    "only from the day before": (5, range(195), 195),
    "only the last week, in an odd ratio": (0.44, range(190), 190),
    "not at all": (0.02, range(196), 196),
    "but for one day": (0.47, [191], 191),
    "to scattered days": (1 / 15, [*range(170), *range(173, 180), *range(181, 190)], 170),
    "only the last months": (3, range(40), 40),
}


@pytest.mark.parametrize("shape", HALF_SPLITS)
def test_a_half_applied_split_is_flagged_at_every_fetch(tmp_path, yahoo, shape):
    ratio, unadjusted, first = HALF_SPLITS[shape]
    yahoo.listings["A.PA"], _ = half_split(ratio, unadjusted)
    for _ in range(2):
        [outcome] = update(tmp_path)
        [warning] = outcome.warnings
        assert f"split of {ratio:g} on {DAYS[-4]}" in warning
        assert f"on {DAYS[first]}" in warning
        assert "repair = true" in warning
        assert outcome.problem is None
    inputs = read_inputs(tmp_path / "data", InputSettings())
    assert not [warning for warning in inputs.warnings if "reported_splits" in warning]
    flag = find_flags(inputs.frames).filter(date=DAYS[first], flag="unadjusted_split")
    assert flag["detail"].item().endswith(f"on {DAYS[-4]}")


@pytest.mark.parametrize("adjusted_from", [100, 135, 195])
def test_a_half_applied_split_heals_when_yahoo_completes_it(tmp_path, yahoo, adjusted_from):
    whole, true = half_split(5, [])
    yahoo.listings["A.PA"].closes = {day: true[day] * 5 for day in DAYS[:-6]}
    update(tmp_path)
    yahoo.listings["A.PA"], _ = half_split(5, range(adjusted_from))
    assert update(tmp_path)[0].warnings
    yahoo.listings["A.PA"] = whole
    assert update(tmp_path)[0].warnings == []
    found, expected = frames(tmp_path), np.array(list(true.values())[:-1])
    assert found["prices"]["close"].to_numpy() == pytest.approx(expected)
    price = found["prices"]["price"].to_numpy()
    assert price / price[0] == pytest.approx(expected / expected[0])
    assert found["shares"]["shares"].to_list() == [5000]


def test_sound_stored_prices_are_not_traded_for_an_old_break(tmp_path, yahoo):
    broken, true = half_split(5, range(40))
    yahoo.listings["A.PA"].closes = {day: true[day] * 5 for day in DAYS[:-6]}
    update(tmp_path)
    yahoo.listings["A.PA"] = broken
    assert update(tmp_path)[0].warnings == []
    assert frames(tmp_path)["prices"]["close"].to_list() == pytest.approx(list(true.values())[:-1])


def test_today_s_split_waits_until_it_shows_in_the_prices(tmp_path, yahoo):
    update(tmp_path)
    listing = Listing(CLOSES, [(DAYS[0], 1000)], splits={DAYS[-1]: 4})
    yahoo.listings["A.PA"] = listing
    for scale in (1, 4, 4):
        listing.closes = until(-1, scale)
        update(tmp_path)
        found = frames(tmp_path)
        assert found["prices"]["close"][0] * found["shares"]["shares"].item() == 40 * 1000


@pytest.mark.parametrize("stored_first", [False, True])
def test_repair_restores_the_true_prices(tmp_path, yahoo, stored_first):
    pytest.importorskip("sklearn", reason="yfinance's repair needs scikit-learn")
    yahoo.listings["A.PA"], true = half_split(5, range(188), split=190)
    if stored_first:
        assert update(tmp_path)[0].warnings
    [outcome] = update(tmp_path, repair=True)
    assert (outcome.problem, outcome.warnings) == (None, [])
    assert "188 days repaired by yfinance" in outcome.notes
    found = frames(tmp_path)
    assert found["prices"]["close"].to_list() == pytest.approx(list(true.values())[:-1])
    assert found["shares"]["shares"].to_list() == [5000]
    assert find_flags(found).is_empty()
    repaired = snapshot(tmp_path)
    update(tmp_path, repair=True)
    assert snapshot(tmp_path) == repaired


def test_repair_names_the_package_that_it_lacks(tmp_path, yahoo, monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn", None)
    with pytest.raises(UserError, match=r"yfinance\[repair\]"):
        update(tmp_path, repair=True)
