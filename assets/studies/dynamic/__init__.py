"""The study `dynamic`: GJR-GARCH and DCC forecasts of MES, and from them LRMES and SRISK."""

from assets.study import import_on_use

__all__ = ["dynamic_mes", "dynamic_multi_period", "lrmes", "srisk"]
__getattr__ = import_on_use("dynamic", __all__)
