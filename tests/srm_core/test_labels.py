"""The array functions, given frames. Expected values: the same functions on the frames' arrays."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

import srm_core
from srm_core import dynamic, garch
from tests.support import simulated_prices

POLARS = simulated_prices(60, "ABC")
PRICES = pd.DataFrame(POLARS.drop("date").to_dict(as_series=False), POLARS["date"].to_numpy())
RETURNS = np.log(PRICES).diff()
MARKET = RETURNS.mean(axis=1)
SHARES = pd.Series({"A": 1.0, "B": 2.0, "C": 3.0})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: srm_core.price_returns(POLARS), "its 'date' holds dates"),
        (lambda: srm_core.price_returns(PRICES.reset_index()), "its 'index' holds dates"),
        (lambda: srm_core.price_returns(POLARS.lazy()), "is a lazy frame"),
        (lambda: srm_core.price_returns(PRICES[::-1]), "must be oldest first"),
        (lambda: srm_core.spread(pl.DataFrame({"bank": ["A"], "mes": [0.1]})), "must hold numbers"),
        (lambda: srm_core.build_index(PRICES, SHARES[::-1]), "'A' in the column where shares has"),
        (lambda: srm_core.systemic_risk(RETURNS[1:], MARKET[:-1]), "in the row where market has"),
        (lambda: srm_core.systemic_risk(RETURNS, MARKET, weight=SHARES[::-1]), "where weight has"),
        (lambda: dynamic.fit_model(RETURNS[1:], MARKET[:-1]), "in the row where market has"),
        (lambda: garch.fit_garch(MARKET[::-1]), "must be oldest first"),
    ],
)
def test_a_frame_that_position_would_misread_is_refused(call, message):
    with pytest.raises(ValueError, match=f"{message}.* srm_core.analyse takes DataFrames"):
        call()


@pytest.mark.filterwarnings("error")
def test_frames_in_line_give_what_their_arrays_give():
    expected = srm_core.build_index(PRICES.to_numpy(), SHARES.to_numpy()).weight
    assert_array_equal(srm_core.build_index(PRICES, SHARES).weight, expected)
    assert_array_equal(srm_core.build_index(POLARS.drop("date"), SHARES).weight, expected)
    with pytest.warns(UserWarning, match="matched by position"):
        assert_array_equal(srm_core.build_index(PRICES, SHARES.add_suffix("s")).weight, expected)


def test_systemic_risk_says_that_it_does_not_use_a_frames_labels():
    grid, simulation = srm_core.Grid(periods=(20,)), srm_core.SimulationOptions(draws=500)
    with pytest.warns(UserWarning, match="The labels of returns are not used"):
        found = srm_core.systemic_risk(RETURNS, MARKET, grid=grid, simulation=simulation)
    arrays = RETURNS.to_numpy(), MARKET.to_numpy()
    assert_array_equal(
        found.mes, srm_core.systemic_risk(*arrays, grid=grid, simulation=simulation).mes
    )
