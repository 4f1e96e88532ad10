"""The study `risk_ratios`."""

from assets.study import import_on_use

__all__ = [
    "mes_backtests",
    "portfolio_risk_ratios",
    "risk_ratio_causality",
    "value_portfolio",
    "var_backtests",
    "var_forecasts",
]
__getattr__ = import_on_use("risk_ratios", __all__)
