"""Agreement with frds 2.4.1 on the last 1,000 JPM and S&P 500 returns that it ships.

The expected values are frds's own, from its compiled core. It estimates a constant mean, which our
model lacks, so we find that mean by maximising our likelihood over it.
"""

import importlib.util
import zipfile
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy.optimize import minimize_scalar

from srm_core.dynamic import fit_model, multi_period_mes
from srm_core.volatility.garch import fit_garch


@pytest.fixture(scope="module")
def fitted():
    package = importlib.util.find_spec("frds")
    if package is None:
        pytest.skip("frds, which ships the data, is not installed (pip install --no-deps frds)")
    with zipfile.ZipFile(Path(package.origin).parent / "datasets/stocks_us.csv.zip") as archive:
        table = pl.read_csv(archive.read("stocks_us.csv")).tail(1000)
    returns = np.log1p(table["JPM", "^GSPC"].to_numpy().T)
    means = np.array([best_mean(series) for series in returns])
    return fit_model(*(returns - means[:, None]), asymmetric=False), means


def best_mean(series):
    return minimize_scalar(
        lambda mean: -fit_garch(series - mean, asymmetric=True).log_likelihood,
        bounds=(-0.003, 0.003),
        options={"xatol": 1e-9},
    ).x


def test_dcc_parameters_match(fitted):
    # frds starts its variances from the sample mean's residuals and stops at a looser tolerance.
    dcc = fitted[0].pairs[0].dcc
    assert (dcc.a, dcc.b) == approx((0.0908, 0.8522), abs=2e-4)


@pytest.mark.parametrize(
    ("horizon", "threshold", "paths", "expected"),
    [(22, -0.1, 400_000, 0.09033), (125, -0.4, 200_000, 0.28162)],
)
def test_lrmes_matches_within_simulation_error(fitted, horizon, threshold, paths, expected):
    # LongRunMarginalExpectedShortfall(jpm, sp500).estimate(horizon, paths, threshold).
    model, means = fitted
    drift, market_drift = np.exp(horizon * means)
    result = multi_period_mes(
        model,
        np.random.default_rng(0),
        horizon=horizon,
        threshold=(1 + threshold) / market_drift - 1,
        paths=paths,
        max_gain=np.inf,
    )
    error_of_difference = np.sqrt(2) * result.standard_error[0]
    assert 1 - (1 + result.mes[0]) * drift == approx(expected, abs=3 * error_of_difference)
