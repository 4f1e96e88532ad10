"""What the GARCH, DCC, dynamic and return functions refuse, or warn of."""

import numpy as np
import pytest

from srm_core import ImplausibleReturnsWarning, price_returns
from srm_core.dynamic import (
    FitOptions,
    TailOptions,
    capital_shortfall,
    daily_measures,
    fit_model,
    lrmes_from_beta,
    lrmes_from_mes,
    multi_period_mes,
    scheduled_models,
)
from srm_core.dynamic.schedule import spells
from srm_core.volatility.dcc import fit_dcc
from srm_core.volatility.garch import fit_garch

pytestmark = pytest.mark.filterwarnings("error")

RANDOM = np.random.default_rng(0)
PANEL = 0.01 * RANDOM.standard_t(5, (300, 2))
BANK, MARKET = PANEL.T
PRICES = 50 * np.exp(BANK.cumsum())
DATES, ROWS = np.busday_offset("2020-01-01", np.arange(300)), np.array([299])


def model():
    return fit_model(BANK, MARKET)


def scheduled(bank=BANK, dates=DATES, rows=ROWS):
    return scheduled_models(bank[:, None], MARKET, dates, rows, FitOptions())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit_garch(PANEL), r"returns must be 1-D, and has the shape \(300, 2\)"),
        (lambda: fit_garch(["up", "down"]), "returns must hold numbers"),
        (lambda: fit_garch(BANK).variances(PANEL), "returns must be 1-D"),
        (lambda: fit_dcc(BANK, PANEL), "second must be 1-D"),
        (lambda: price_returns(PRICES, "Log"), "kind: 'Log' is not one of 'log', 'simple'"),
        (lambda: price_returns(BANK), "prices must not be negative"),
        (lambda: fit_model(PANEL.T, MARKET), "one row per day"),
        (lambda: fit_model(BANK, PANEL), "market must be 1-D"),
        (lambda: fit_model(BANK, MARKET, sample=0.8), "sample must be a whole number"),
        (lambda: FitOptions(refit="month"), "refit: 'month' is not one of 'daily', 'weekly'"),
        (lambda: FitOptions(window=-5), "window must be"),
        (lambda: TailOptions(tail="smooth"), "tail: 'smooth' is not one of 'indicator', 'kernel'"),
        (lambda: TailOptions(event_scale="own"), "not one of 'forecast', 'own_day'"),
        (lambda: TailOptions(threshold=-2), "threshold must be a daily log return"),
        (lambda: TailOptions(quantile=5), "quantile must be"),
        (lambda: TailOptions(confidence=95), "confidence must be"),
        (lambda: scheduled(dates=DATES[::-1]), "dates must ascend"),
        (lambda: scheduled(dates=DATES[1:]), "shape of dates"),
        (lambda: scheduled(rows=np.array([300])), "rows must be .* from 0 to 299"),
        (lambda: daily_measures(model(), np.array([300])), "rows must be .* from -300 to 299"),
        (lambda: multi_period_mes(model(), 0), "random must be of the type Generator"),
        (lambda: multi_period_mes(model(), RANDOM, threshold=-40), "threshold must be"),
        (lambda: multi_period_mes(model(), RANDOM, horizon=0.5), "horizon must be"),
        (lambda: multi_period_mes(model(), RANDOM, precision=0), "precision must be"),
        (lambda: lrmes_from_beta(np.ones(2), fall=-0.4), "fall must be"),
        (lambda: capital_shortfall(np.array([55.0]), 1.0, 9.0), r"lrmes\[0\] must be a share"),
        (lambda: capital_shortfall(np.array([0.5]), 1.0, 9.0, 8), "capital_ratio must be"),
    ],
)
def test_nonsense_is_refused_by_name(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit_garch(PRICES), "like prices"),
        (lambda: fit_model(PRICES, MARKET), "returns.* like prices"),
        (lambda: fit_model(BANK, 100 * MARKET), "market .* like percentages"),
        (lambda: scheduled(100 * BANK), "like percentages"),
        (lambda: lrmes_from_mes(np.array([-3.0])), "like a percentage"),
    ],
)
def test_implausible_returns_get_a_warning_at_the_callers_line(call, message):
    with pytest.warns(ImplausibleReturnsWarning, match=message) as caught:
        call()
    assert caught[0].filename == __file__


def test_one_column_a_list_and_percentages_still_fit_garch():
    fit = fit_garch(BANK)
    assert fit_garch(BANK[:, None]) == fit_garch(BANK.tolist()) == fit
    assert fit_garch(100 * BANK).omega == pytest.approx(1e4 * fit.omega)  # By scale equivariance.


def test_a_projects_own_returns_raise_no_warning_however_wild():
    [spell] = spells(100 * PANEL[:, :1], MARKET, DATES, ROWS, FitOptions())
    assert spell.model.pairs[0].garch.converged
