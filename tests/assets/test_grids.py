"""Model risk over any grid of named choices. Expected values are worked out in the comments."""

from datetime import date

import duckdb
import numpy as np
import polars as pl
from pytest import approx

from assets.grids import bucket_rows, spread_rows, stacked, variants
from warehouse.tables.columns import INSTITUTION
from warehouse.tables.grids import attribution_view, bucket_tables, spread_tables

GRID = [pl.Series("window", [250, 500]), pl.Series("method", ["x", "y", "z"])]
CASES = [pl.Series("date", [date(2020, 1, 31)]), pl.Series("institution", list("ABC"))]
SPREADS, BUCKETS = spread_tables("a_", "a", (INSTITUTION,)), bucket_tables("a_", "a")
# A is 6 a window + 1 a method + 1: from 1 to 9, with a mean of 5. C lacks a variant.
VALUES = np.array([[1, 2, 3, 7, 8, 9], [5] * 6, [1, 1, 1, 1, 1, np.nan]]).T[:, None]


def test_the_last_choice_varies_fastest():
    assert variants(GRID).rows()[2:4] == [(250, "z"), (500, "x")]


def test_additive_choices_are_each_worth_their_own_range():
    rows = stacked([spread_rows(SPREADS, VALUES, GRID, CASES)])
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
    rows = stacked([bucket_rows(BUCKETS, VALUES - 10, GRID, CASES, 2)])
    own = rows[BUCKETS.buckets].filter(institution="A")
    assert own["bucket"].to_list() == [0, 0, 0, 1, 1, 1]
    assert own["variant"][3] == "window=500, method=x"
    # Three votes against three: 6 of the 15 pairs agree.
    agreed = rows[BUCKETS.agreement].select("percent_agreement", "institutions", "reason")
    assert agreed.rows() == [(approx(6 / 15), 2, None)]


def test_too_few_institutions_for_the_buckets_give_a_reason():
    rows = stacked([bucket_rows(BUCKETS, VALUES, GRID, CASES, 3)])
    assert rows[BUCKETS.buckets].is_empty()
    assert rows[BUCKETS.agreement]["reason"].to_list() == ["few_institutions"]
