import numpy as np
import polars as pl
import pytest
from pydantic import ValidationError

from assets.studies.challengers.obligors import (
    CaseInput,
    read_horizon,
    read_panel,
    read_sample,
    read_scenario,
)
from assets.studies.challengers.settings import (
    CycleSettings,
    DefaultModelSettings,
    StressTestSettings,
)
from warehouse.errors import UserError

LOANS = {
    "default": [1.0, 0, 0, None, 1, 0],
    "debt": [1.0, None, 3, 50, 8, 2],
    "value": [5.0, None, 4, 3, 2, 1],
    "job": ["a", "b", "b", "b", None, "b"],
}
PANEL = {
    "obligor": ["x", "x", "x", "y", "y", "z"],
    "period": ["2020Q3", "2020Q1", "2020Q2", "2020Q1", "2020Q3", "2020Q3"],
    "default": [0.0, 0, 1, 0, 0, 0],
    "gdp": [3.0, 1, 2, 1, 3, 3],
}
STRESS = StressTestSettings(macro=["gdp"])


def sheet(columns, **changes):
    return CaseInput(pl.DataFrame(columns | changes), "data/file.csv", "case")


def sample(missing="median", predictors=("debt", "value", "job"), **changes):
    settings = DefaultModelSettings(predictors=predictors, missing=missing)
    return read_sample(sheet(LOANS, **changes), settings)


def test_blanks_get_the_median_or_a_category_and_an_unknown_outcome_is_dropped():
    found = sample()
    assert found.variables["debt"]["debt"].tolist() == [1, 2.5, 3, 8, 2]
    assert {name: column.tolist() for name, column in found.variables["job"].items()} == {
        "job = (blank)": [0, 0, 0, 1, 0],
        "job = a": [1, 0, 0, 0, 0],
    }
    assert found.treatments[:2] == [
        ("default", "blank", 1, "rows dropped"),
        ("debt", "blank", 1, "set to the median, 2.5"),
    ]


def test_columns_that_are_blank_together_share_an_indicator():
    variables = sample("indicator").variables
    assert variables["debt"]["debt is blank"].tolist() == [0, 1, 0, 0, 0]
    assert list(variables["value"]) == ["value"]


def test_dropping_leaves_the_complete_rows():
    assert sample("drop").rows.tolist() == [0, 2, 5]


def test_defaults_may_be_words():
    assert sample(default=["Yes", "no", "FALSE", "true", "1", "0"]).defaults.sum() == 3


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"predictors": ["DEBTS"]},
            "no column 'DEBTS', which case.predictors names. Did you mean 'debt'",
        ),
        ({"predictors": ["zzz"]}, "It has 'default', 'debt', 'value', 'job'"),
        ({"default": [0.0, 2, 0, 0, 1, 1]}, "data row 2: 'default' is '2'. Use 1"),
        ({"debt": [7.0] * 6}, "'debt' is blank or the same"),
        ({"debt": [None] * 6}, "'debt' is blank or the same"),
        ({"debt": [None] * 6, "missing": "drop"}, "every row has a blank"),
    ],
)
def test_an_unusable_column_is_named(changes, message):
    with pytest.raises(UserError, match=f"^data/file.csv.*{message}"):
        sample(**changes)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([*map(str, range(59)), "unknown"], "data row 60: 'x' is 'unknown'. It must be a number"),
        ([*"123" * 19, "1", "2", "?"], "data row 60: 'x' is '\\?'. It must be a number"),
        ([f"name {n}" for n in range(60)], "60 categories"),
    ],
)
def test_text_that_is_no_category_is_refused(values, message):
    columns = {"default": np.arange(60.0) % 2, "x": values}
    with pytest.raises(UserError, match=message):
        read_sample(sheet(columns), DefaultModelSettings(predictors=["x"]))


def test_a_panel_in_any_order_gives_ages_and_ends_each_history_at_its_default():
    sample, history = read_panel(sheet(PANEL), STRESS)
    assert sample.rows.tolist() == [1, 2, 3, 4, 5]
    assert history.ages.tolist() == [1, 2, 1, 3, 1]
    assert history.book.tolist() == [3, 4]
    assert sample.treatments == [("period", "after the default", 1, "rows dropped")]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"obligor": ["x", "x", "x", "y", "x", "z"]},
            "data row 5: 'obligor' is 'x'. It has another",
        ),
        ({"obligor": ["x", None, "x", "y", "y", "z"]}, "data row 2: 'obligor' is blank"),
        ({"period": ["Q1 2020"] * 6}, "one form that sorts"),
        ({"period": ["2020Q1"] * 5 + ["2020-06"]}, "data row 6"),
        ({"gdp": ["1", "2", "low", "1", "1", "1"]}, "'gdp' is 'low'. It must be a number"),
        ({"default": [0.0, 0, 1, 0, 1, 1]}, "no portfolio to stress"),
    ],
)
def test_a_faulty_panel_is_refused(changes, message):
    with pytest.raises(UserError, match=message):
        read_panel(sheet(PANEL, **changes), STRESS)


def test_a_scenario_follows_its_periods_or_else_its_rows():
    scenario = {"gdp": [-1.0, -2], "debt": [5.0, 6], "note": ["a", "b"]}
    periods, paths = read_scenario(sheet(scenario, period=[10.0, 9]), STRESS, ["debt", "value"])
    assert periods == ["9", "10"]
    assert {name: path.tolist() for name, path in paths.items()} == {
        "gdp": [-2, -1],
        "debt": [6, 5],
    }
    assert read_scenario(sheet(scenario), STRESS, [])[0] == ["1", "2"]


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({}, "is missing or empty"),
        ({"GDP": [1.0]}, "Did you mean 'GDP'"),
        ({"gdp": [1.0, None]}, "data row 2: 'gdp' is blank"),
        ({"gdp": [1.0, 2], "period": [1.0, 1]}, "one row for each period"),
    ],
)
def test_a_faulty_scenario_is_refused(scenario, message):
    with pytest.raises(UserError, match=message):
        read_scenario(sheet(scenario), STRESS, [])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"added": ["a"]}, "'a' is named twice"),
        ({"interactions": [["a", "b"]]}, "'b', which the champion does not use"),
        ({"interactions": ["a", "m"]}, "a list of pairs"),
        ({"macro": []}, "macro must name"),
    ],
)
def test_settings_that_contradict_each_other_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        StressTestSettings(**{"predictors": ["a"], "macro": ["m"]} | settings)


def test_a_horizon_keeps_only_the_rows_whose_outcome_is_known():
    # Of four periods, x defaults in the third, y survives all, and z leaves after the second.
    panel = {
        "obligor": [*"xxxxyyyyzz"],
        "period": [1.0, 2, 3, 4, 1, 2, 3, 4, 1, 2],
        "default": [0.0, 0, 1, 0, 0, 0, 0, 0, 0, 0],
        "debt": np.arange(10.0),
    }
    settings = CycleSettings(predictors=["debt"])
    found, _ = read_horizon(sheet(panel), settings, 2)
    assert found.rows.tolist() == [0, 1, 2, 4, 5, 6, 8]
    assert found.defaults.tolist() == [0, 1, 1, 0, 0, 0, 0]
    assert {t.finding: t.affected_rows for t in found.treatments} == {
        "after the default": 1,
        "horizon beyond the panel": 1,
        "left within the horizon": 1,
    }
    assert read_horizon(sheet(panel), settings, 4)[0].rows.tolist() == [0, 4]
    with pytest.raises(UserError, match="no obligor can be followed for 5 periods, of the 4 in"):
        read_horizon(sheet(panel), settings, 5)
