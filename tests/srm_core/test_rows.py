"""Labelled results as rows. Expected values are written out by hand."""

from datetime import date

import numpy as np
import polars as pl

from srm_core.labelled import Labelled, Nullable, combinations, gathered, reasons
from srm_core.rows import to_rows
from srm_core.status import Status

DAYS = {"date": np.array(["2020-01-02", "2020-01-03"], "datetime64[D]")}
RESULT = Labelled(
    [{"institution": ["A", "B"]}, DAYS],
    {
        "mes": np.array([[-0.1, np.nan], [-0.3, -0.4]]),
        "rank": Nullable(np.array([[2, np.nan], [np.nan, 1]])),
        "status": reasons(np.array([[Status.OK], [Status.TIED]]), ok=None),
        "currency": "EUR",
    },
)
ROWS = [
    (date(2020, 1, 2), "A", -0.1, 2, None, "EUR"),
    (date(2020, 1, 2), "B", -0.3, None, "tied", "EUR"),
    (date(2020, 1, 3), "B", -0.4, 1, "tied", "EUR"),
]


def test_a_cell_with_a_first_value_is_a_row_in_date_order():
    rows = to_rows(RESULT)
    assert rows.rows() == to_rows(RESULT, enums=True).rows() == ROWS
    assert rows.dtypes == [pl.Date, pl.String, pl.Float64, pl.Int32, pl.String, pl.String]


def test_pandas_has_blanks_among_whole_numbers_too():
    rows = to_rows(RESULT, "pandas")
    assert rows["rank"].dtype == "Int32" and rows["rank"].isna().tolist() == [False, True, False]
    assert rows["status"].isna().tolist() == [True, False, False]


def test_parts_with_other_labels_are_stacked():
    parts = gathered({"t": RESULT.at(model=name)} for name in ("x", "y"))["t"]
    assert to_rows(parts, enums=True)["model"].to_list() == [*"xxxyyy"]
    assert to_rows([]).is_empty() and to_rows([], "pandas").empty


def test_the_last_choice_varies_fastest():
    assert combinations({"a": (1, 2), "b": "xy"}) == {"a": (1, 1, 2, 2), "b": (*"xyxy",)}
