"""Tests over the whole history: of the forecasts, and of what drives their disagreement."""

from assets.engine.step import Rows, whole_asset
from assets.engine.work import Work
from assets.estimation import estimates
from assets.market import universe
from assets.reading import reader
from assets.states import state_variables
from assets.studies.risk_ratios.forecasts import keys, options_of, var_forecasts
from srm_core.risk_ratios import history
from warehouse.studies.risk_ratios import tables


# Reading every forecast is most of the cost of both tables, so they share it.
@whole_asset(tables.VAR_BACKTESTS, also=[tables.STRESSED_SPELLS], deps=[var_forecasts], version=2)
def var_backtests(work: Work) -> Rows:
    return history.var_backtest_results(reader(work), universe(work), options_of(work))


@whole_asset(tables.MES_BACKTESTS, deps=[estimates], settings=keys("tail_window"), version=2)
def mes_backtests(work: Work) -> Rows:
    settings, window = work.settings, options_of(work).tail_window
    method = settings.grid.build(), settings.simulation.confidences, settings.estimation.returns
    return history.mes_backtest_results(reader(work), universe(work), *method, window)


@whole_asset(
    tables.RISK_RATIO_CAUSALITY,
    deps=[var_forecasts],
    inputs=["state_variables"],
    settings=keys("volatility_index", "granger_lags"),
    version=2,
)
def risk_ratio_causality(work: Work) -> Rows:
    states = state_variables(work, max_age=history.MAX_STATE_AGE)
    return history.causality_results(reader(work), universe(work), states, options_of(work))
