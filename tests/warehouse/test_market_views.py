"""The summaries of returns. Expected values: NumPy and SciPy."""

import duckdb
import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy import stats

from tests.support import simulated_prices
from warehouse.views.market import INDEX_CORRELATION, RETURN_STATISTICS

LEVELS = simulated_prices(60, ["level", "external_level"]).with_columns(members=1)
RETURNS = np.diff(np.log(LEVELS["level"].to_numpy()))


@pytest.fixture
def rows(tmp_path):
    def of(view, **tables):
        with duckdb.connect() as db:
            for name, frame in tables.items():
                frame.write_parquet(tmp_path / name)
                db.read_parquet(str(tmp_path / name)).create(name)
            return db.sql(view.sql).fetchall()

    return of


def test_the_indices_are_compared_over_the_same_days(rows):
    gaps = LEVELS.with_columns(
        external_level=pl.when(pl.int_range(60) % 7 > 0).then("external_level")
    )
    shared = gaps.drop_nulls()
    returns = np.diff(np.log(shared["level", "external_level"].to_numpy().T))
    expected = *shared["date"][[0, -1]], len(shared) - 1, approx(np.corrcoef(returns)[0, 1])
    assert rows(INDEX_CORRELATION, market_index=gaps) == [expected]
    for few in (gaps[:10], gaps.with_columns(external_level=1.0)):
        assert rows(INDEX_CORRELATION, market_index=few)[0][-1] is None
    assert (
        rows(INDEX_CORRELATION, market_index=gaps.filter(pl.col("external_level").is_null())) == []
    )


def test_the_statistics_of_returns(rows):
    days = LEVELS[1:].select("date", log_return=RETURNS)
    prices = pl.concat(
        [
            days.with_columns(institution=pl.lit("A")),
            days.with_columns(institution=pl.lit("Still"), log_return=0.0),
            days[:1].with_columns(institution=pl.lit("Young")),
        ]
    )
    index = days.with_columns(external_log_return=pl.lit(None, pl.Float64))
    own, a, still, young = rows(RETURN_STATISTICS, prices=prices, market_index=index)
    found = stats.describe(RETURNS, bias=False)
    middle = found.mean, found.variance**0.5, np.median(RETURNS)
    expected = found.nobs, *middle, *found.minmax, found.skewness, found.kurtosis
    assert own[3:] == approx(expected) and a[3:] == approx(expected)
    assert still[-2:] == young[-2:] == (None, None)
