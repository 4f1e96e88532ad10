"""Model risk over any grid of named choices. Expected values are worked out in the comments."""

import duckdb
import numpy as np
from pytest import approx

from srm_core.comparison.results import bucket_results, spread_results, variant_labels
from srm_core.rows import to_rows
from warehouse.tables.columns import INSTITUTION
from warehouse.tables.grids import attribution_view, bucket_tables, spread_tables

GRID = {"window": [250, 500], "method": ["x", "y", "z"]}
CASES = [{"date": np.array(["2020-01-31"], "M8[D]")}, {"institution": list("ABC")}]
SPREADS, BUCKETS = spread_tables("a_", "a", (INSTITUTION,)), bucket_tables("a_", "a")
# A is 6 a window + 1 a method + 1: from 1 to 9, with a mean of 5. C lacks a variant.
VALUES = np.array([[1, 2, 3, 7, 8, 9], [5] * 6, [1, 1, 1, 1, 1, np.nan]]).T[:, None]


def by_table(results, tables):
    return {table: to_rows(results[table.name]) for table in tables}


def test_additive_choices_are_each_worth_their_own_range():
    rows = by_table(spread_results("a_", VALUES, GRID, CASES), SPREADS)
    risk, parts = rows[SPREADS.model_risk], rows[SPREADS.attribution]
    assert risk.select("institution", "spread").rows() == [("A", 8 / 5), ("B", 0)]
    assert parts["contribution"].to_list() == approx([6 / 5, 2 / 5, 0, 0])
    with duckdb.connect() as database:
        for table, frame in rows.items():
            database.execute(table.ddl)
            slots = ", ".join("?" * frame.width)
            database.executemany(f"INSERT INTO {table.name} VALUES ({slots})", frame.rows())
        summary = database.sql(attribution_view(SPREADS).sql).fetchall()
    assert summary == [("window", approx(0.6), approx(0.75)), ("method", approx(0.2), approx(0.25))]


def test_the_larger_figure_is_the_riskier_whatever_its_sign():
    rows = by_table(bucket_results("a_", VALUES - 10, variant_labels(GRID), CASES, 2), BUCKETS)
    own = rows[BUCKETS.buckets].filter(institution="A")
    assert own["bucket"].to_list() == [0, 0, 0, 1, 1, 1]
    assert own["variant"][3] == "window=500, method=x"
    # Three votes against three: 6 of the 15 pairs agree.
    agreed = rows[BUCKETS.agreement].select("percent_agreement", "institutions", "reason")
    assert agreed.rows() == [(approx(6 / 15), 2, None)]


def test_too_few_institutions_for_the_buckets_give_a_reason():
    rows = by_table(bucket_results("a_", VALUES, variant_labels(GRID), CASES, 3), BUCKETS)
    assert rows[BUCKETS.buckets].is_empty()
    assert rows[BUCKETS.agreement]["reason"].to_list() == ["few_institutions"]
