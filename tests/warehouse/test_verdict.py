"""The verdict's words, on scores made up for each case."""

import polars as pl
import pytest
from pytest import approx
from statsmodels.stats.multitest import multipletests

from warehouse.report.front.standing import possible_ranks
from warehouse.report.verdict import Verdict

USUAL = {
    "model": "recommended",
    "measure": "mes",
    "confidence": 0.95,
    "horizon": None,
    "sample": "(shared)",
    "status": "ok",
    "event_days": 200,
    "events": 4000,
    "violations": 210,
    "realised_ratio": 1.03,
    "violation_ratio": 1.05,
    "statistic": -1.0,
    "p_value": 0.3,
    "independence_p": 0.5,
    "confidence_set_p": None,
    "dm_statistic": None,
    "dm_p": None,
}


def verdict(*rows):
    return Verdict("recommended", pl.DataFrame([USUAL | row for row in rows]))


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ({}, "has held up: on the market's 200 worst days, banks lost 3% more than forecast."),
        ({"p_value": 0.001}, "has been slightly too low"),
        ({"p_value": 0.001, "realised_ratio": 1.6}, "That is a large miss, and more than chance"),
        ({"p_value": 0.001, "realised_ratio": 0.85, "statistic": 4.0}, "has been too high"),
        ({"realised_ratio": 1.4}, "would be a large miss, but chance could explain it"),
        ({"status": "few_events", "p_value": None}, "too few for a test, and no pass"),
        ({"measure": "var", "independence_p": 0.001}, "has held up only on average"),
        (
            {"measure": "var", "p_value": 1e-5, "statistic": 18.0, "violation_ratio": 0.0},
            "too high",
        ),
        ({"measure": "var", "p_value": 1e-5, "statistic": 18.0, "violation_ratio": 3.0}, "too low"),
    ],
)
def test_a_small_miss_is_told_from_a_large_one_and_from_chance(row, words):
    found = verdict(row)
    assert words in found.on(found.own[0])


def test_p_values_are_adjusted_as_statsmodels_does_within_each_measure():
    levels = {0.9: 0.04, 0.95: 0.011, 0.975: 0.6, 0.99: 0.02}
    rows = [{"confidence": level, "p_value": p} for level, p in levels.items()]
    tests = verdict(*rows, {"measure": "var", "p_value": 1e-9}).tests.filter(measure="mes")
    expected = multipletests(list(levels.values()), method="holm")[1]
    assert tests["adjusted_p"].to_list() == approx(expected)


def test_another_figures_failure_leaves_the_verdict_and_is_not_hidden():
    found = verdict({}, {"measure": "var", "p_value": 0.04, "independence_p": 0.001})
    assert found.conclusion(found.own[0]) == "has held up"
    assert found.tally() == "Of 3 tests in all, 2 failed (VaR)."


def test_a_better_rival_is_named():
    rival = {"model": "HERMES", "sample": "HERMES", "dm_statistic": -4.0, "dm_p": 0.001}
    found = verdict({}, rival)
    assert found.on(found.own[0]).endswith("The model “HERMES” is more accurate.")


def test_a_rank_is_open_among_the_banks_whose_ranges_overlap():
    ranges = pl.DataFrame({"low": [9.0, 4, 5, 1, None], "high": [10.0, 6, 8, 4.5, None]})
    assert ranges.select(**possible_ranks("low", "high")).rows() == [
        (1, 1),
        (2, 4),
        (2, 3),
        (3, 4),
        (None, None),
    ]


def test_a_models_line_tells_of_a_month_where_six_months_have_too_few_falls():
    crash = {"measure": "lrmes", "confidence": None, "smallest_fall": 0.1, "realised_ratio": 1.6}
    few = crash | {"horizon": 125, "status": "few_events", "p_value": None}
    line = verdict(few, crash | {"horizon": 22, "p_value": 0.001, "statistic": 4.0}).line()
    assert "six months cannot be judged yet; its LRMES over a month has been far too low" in line
