"""The watch list on simulated markets, in which what happens to each bank is known."""

import numpy as np
import pytest

from benchmarks.watch import (
    EVENT,
    alerts_of,
    doubled_beta,
    lone_fall,
    simulated_returns,
    universe_of,
)
from srm_core.rows import to_rows
from srm_core.watch import signals
from srm_core.watch.record import Record, most_volatile


@pytest.mark.parametrize(
    ("event", "kind"), [(doubled_beta, "rising_beta"), (lone_fall, "lone_fall")]
)
def test_an_event_is_found_within_60_days_and_put_down_to_its_cause(event, kind):
    # The benchmark finds nine in ten or more. 24 of 30 is two standard deviations below that.
    found = []
    for seed in range(30):
        alerts = alerts_of(event(*simulated_returns(seed))).filter(institution="B000")
        found.append(alerts.filter(alerts["row"].is_between(EVENT, EVENT + 60))["kind"].to_list())
    assert found.count([kind]) >= 24


def test_a_calm_market_raises_under_one_alert_per_bank_and_year():
    returns, _ = simulated_returns(0, days=2500)
    assert len(alerts_of(returns)) / (returns.size / 250) < 1


def test_a_value_that_hovers_at_its_threshold_begins_once():
    hovering = 1 + 0.2 * np.sin(np.arange(200))
    strength = np.concatenate([np.zeros(5), hovering, np.zeros(30), [1.0]])[:, None]
    since = signals.latch(strength, 1)[:, 0]
    assert set(since[5:225]) == {5}
    assert (since[4], since[225], since[-1]) == (-1, -1, 235)


def test_only_a_shortfall_that_follows_a_surplus_is_news():
    sizes = np.full((200, 2), 0.05)
    sizes[:50, 1], sizes[55::2, 1] = -0.2, -0.01
    since = signals.new_shortfall(sizes, np.zeros(sizes.shape, bool)).since
    assert (since[:, 0] == -1).all()
    assert np.flatnonzero(since[:, 1] >= 0).tolist() == list(range(50, 110))


def test_the_whole_market_in_turmoil_is_stress_and_no_lone_fall():
    returns, market = simulated_returns(1)
    returns[EVENT:] += (3 * market[EVENT:] - 0.01)[:, None]
    alerts = alerts_of(returns[: EVENT + 40])
    alerts = alerts.filter(alerts["row"] >= EVENT)
    assert alerts.filter(kind="system_stress")["institution"].to_list() == [None]
    assert "lone_fall" not in alerts["kind"]


def test_the_record_counts_as_by_hand():
    # B000 halves on day 200, after 30 days on the list. B001 is on it for 10 days, and is well.
    returns, on_list = np.zeros((400, 2)), np.zeros((400, 2), bool)
    returns[200, 0], on_list[170:210, 0], on_list[20:30, 1] = np.log(0.45), True, True
    record = Record(universe_of(returns), returns, {"watch": on_list})
    early, last = to_rows(record.totals(np.array([199, 399]))).drop("date", "list").rows()
    assert early == (0, 0, 0, None, 10, 10)
    assert last == (1, 1, 1, 30, 50, 20)
    chosen = most_volatile(np.array([[0.1, np.nan, 0.3, 0.2]]), np.array([2]))
    assert chosen.tolist() == [[False, False, True, True]]
