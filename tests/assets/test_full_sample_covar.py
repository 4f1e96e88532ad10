"""`refit = "full_sample"` in a project. Expected values: those of a fresh project."""

import polars as pl
import pytest

from tests.support import Folder, simulated_prices


@pytest.mark.slow
def test_a_new_day_changes_every_figure_and_a_bank_that_left_keeps_its_coefficients(tmp_path):
    prices = simulated_prices(300, "ABC")
    prices = prices.with_columns(C=pl.when(pl.int_range(pl.len()) < 200).then("C").otherwise(0.0))
    own = {"refit": "full_sample", "min_observations": 100, "resamples": 0}
    nightly, fresh = (
        Folder(tmp_path / name, given, studies=["quantile_covar"], quantile_covar=own)
        for name, given in (("nightly", prices[:-1]), ("fresh", prices))
    )
    nightly.compute()
    nightly.write("prices", prices)
    assert nightly.compute()["quantile_covar"] == fresh.compute()["quantile_covar"] == 300
    for table in ("quantile_covar", "quantile_covar_coefficients"):
        query = f"FROM {table} ORDER BY ALL"
        assert nightly.query(query).equals(fresh.query(query))
    assert fresh.query("FROM quantile_covar")["looks_ahead"].all()
    fits = fresh.query(
        "SELECT DISTINCT date, institution, observations FROM quantile_covar_coefficients"
    )
    last = prices["date"][-1]
    assert sorted(fits.rows()) == [(last, "A", 299), (last, "B", 299), (last, "C", 199)]
