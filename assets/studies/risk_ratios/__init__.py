"""The study `risk_ratios`."""

from assets.studies.risk_ratios.backtests import mes_backtests, risk_ratio_causality, var_backtests
from assets.studies.risk_ratios.forecasts import var_forecasts
from assets.studies.risk_ratios.portfolios import portfolio_risk_ratios
from assets.studies.risk_ratios.value_portfolio import value_portfolio

__all__ = [
    "mes_backtests",
    "portfolio_risk_ratios",
    "risk_ratio_causality",
    "value_portfolio",
    "var_backtests",
    "var_forecasts",
]
