"""The mathematics of the study `capital`, on simulated data whose truth is known."""

from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from srm_core.capital.lrmes import ModelGrid, comparable_methods, lrmes_variants
from srm_core.capital.stress import deviations, independent_quantiles
from srm_core.comparison.model_risk import attribution
from srm_core.dynamic import FitOptions, fit_model, multi_period_mes
from srm_core.dynamic.capital import SriskOptions

LEVELS = np.array([0, 0.01, 0.05, 0.25, 0.5, 0.9, 0.99, 1])
OPTIONS = SriskOptions(precision=0.05, fit=FitOptions(refit="daily"))
BETAS = np.array([0.5, 1.0, 1.5])


def on_last_day(returns, market, grid=ModelGrid(), options=OPTIONS):  # noqa: B008
    dates = np.busday_offset("2001-01-01", np.arange(len(market)))
    found = lrmes_variants(returns, market, dates, np.array([len(market) - 1]), grid, options, 0)
    return found._make(part[..., 0, :] for part in found)


def normal_panel(betas, days=4000):
    random = np.random.default_rng(0)
    market = 0.02 * random.standard_normal(days)
    return market[:, None] * betas + 0.01 * random.standard_normal((days, 3)), market


def test_independent_quantiles_match_the_list_of_all_combinations():
    scenarios = np.sort(np.random.default_rng(0).normal(-0.01, 0.004, (3, 8)), axis=0)
    sums = [sum(choice) for choice in product(*scenarios.T)]
    found = independent_quantiles(np.insert(scenarios, 2, np.nan, axis=1), LEVELS)
    bound = 8 * np.ptp(sums) / 2**14 / 2  # Half a step for each institution.
    assert found == approx(np.quantile(sums, LEVELS, method="inverted_cdf"), abs=bound)
    assert found[[0, -1]] == approx([min(sums), max(sums)], rel=1e-14)


def test_a_sum_without_model_error_or_without_institutions():
    assert independent_quantiles(np.full((3, 2), -0.01), LEVELS) == approx(-0.02)
    assert np.isnan(independent_quantiles(np.full((3, 2), np.nan), LEVELS)).all()


@pytest.mark.parametrize("correlation", [0, 0.5, 1])
def test_the_two_deviations_differ_by_the_correlation_of_errors(correlation):
    # For n errors of one size, their ratio is sqrt(1 + (n - 1) ρ). 2% is four standard errors.
    random = np.random.default_rng(0)
    common, own = random.standard_normal((20_000, 1)), random.standard_normal((20_000, 16))
    together, apart = deviations(-3 + correlation**0.5 * common + (1 - correlation) ** 0.5 * own)
    assert together / apart == approx(np.sqrt(1 + 15 * correlation), rel=0.02)


def test_every_model_finds_its_methods_closed_form_under_constant_normal_returns():
    found = on_last_day(*normal_panel(BETAS), ModelGrid(windows=(3000, 0))).lrmes
    # With m the market's log return over 125 days and c = log 0.6, the simulated LRMES is
    # 1 - E[exp(βm) | m < c] E[exp(own return)]. MES at -2% is β times the mean below -1σ.
    scale, limit = 0.02 * np.sqrt(125), np.log(0.6)
    tilt = stats.norm.cdf(limit / scale - BETAS * scale) / stats.norm.cdf(limit / scale)
    simulated = 1 - tilt * np.exp((BETAS * scale) ** 2 / 2 + 125 * 0.01**2 / 2)
    mes = -0.02 * BETAS * stats.norm.pdf(1) / stats.norm.cdf(-1)
    truth = np.array([simulated, 1 - np.exp(18 * mes), 1 - 0.6**BETAS])
    # Estimation error: the sample's drift alone moves a path by 125 × 0.01 / sqrt(3000) = 0.023.
    assert found == approx(np.broadcast_to(truth, found.shape), abs=0.05)


def test_a_change_in_beta_is_put_down_to_the_window():
    betas = np.where(np.arange(4000)[:, None] < 3000, 0.3, 1.5)
    grid = ModelGrid(correlations=("constant",), methods=("exponential", "beta"))
    found = on_last_day(*normal_panel(betas), grid).lrmes
    parts = attribution(found.reshape(8, 3), (2, 1, 2, 2))
    assert (parts.argmax(axis=0) == 2).all()
    assert found[:, 0, 0, 1] == approx(1 - 0.6**1.5, abs=0.03)


def test_a_few_aimed_paths_agree_with_many_plain_ones():
    returns, market = normal_panel(BETAS, 1500)
    found = on_last_day(returns, market, ModelGrid(("gjr",), ("adcc",), (0,), ("simulated",)))
    plain = multi_period_mes(fit_model(returns, market), np.random.default_rng(1), paths=200_000)
    error = np.hypot(found.standard_error.ravel(), plain.standard_error)
    assert (np.abs(found.lrmes.ravel() + plain.mes) < 3 * error).all()


def test_a_method_is_left_out_only_if_it_misses_much_of_the_market():
    values = np.ones((2, 2, 4, 3))
    values[0, 1, 1, 0] = values[0, 1, 2, 2] = values[:, :, 3] = np.nan
    usable = comparable_methods(values, np.tile([60.0, 39.0, 1.0], (4, 1)))
    assert usable.tolist() == [[True, True, True, False], [True, False, True, False]]
