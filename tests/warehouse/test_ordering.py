"""Expected values come from Polars' general `sort` and `unique`, or from counting by hand."""

import numpy as np
import polars as pl
import pytest

from warehouse.ordering import common_rows, distinct, in_order_of


@pytest.mark.parametrize("labels", [[], [None], ["b", "b", None, "a", "b"], [None, "a"]])
def test_distinct_labels_need_not_lie_together(labels):
    labels = pl.Series(labels, dtype=pl.String)
    assert distinct(labels).equals(labels.drop_nulls().unique().sort())


def test_rows_with_one_code_keep_their_order():
    rows = pl.DataFrame({"code": np.random.default_rng(0).integers(-3, 3, 500)}).with_row_index()
    assert in_order_of(rows, rows["code"]).equals(rows.sort("code", maintain_order=True))


@pytest.mark.parametrize(
    ("names", "values", "expected"),
    [
        ("abc", [1.0, None, 3.0], 3),
        ("abcd", [1.0, None, 3.0, 4.0], 3),
        ("ab", [1.0, None], 2),
        ("abx", [1.0, 2.0, 3.0], 1),
        ("abc", [np.nextafter(1.0, 2.0), None, 3.0], 0),
    ],
)
def test_common_rows_end_at_the_first_difference_in_any_column(names, values, expected):
    old = pl.DataFrame({"name": list("abc"), "value": [1.0, None, 3.0]})
    assert common_rows(old, pl.DataFrame({"name": list(names), "value": values})) == expected
    assert common_rows(old.clear(), old) == 0
