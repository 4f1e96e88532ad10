"""Study: MES, ΔCoVaR and SRISK from GJR-GARCH volatilities and asymmetric DCC correlations.

The model is that of Cipra and Hendrych (2017), section 2. Returns are daily log returns.
"""

from srm_core.dynamic.bootstrap import MultiPeriod, multi_period_mes
from srm_core.dynamic.daily import Daily, TailOptions, daily_measures
from srm_core.dynamic.model import GarchDccModel, fit_model
from srm_core.dynamic.schedule import FitOptions, Refit, scheduled_models
from srm_core.dynamic.srisk import capital_shortfall, lrmes_from_beta, lrmes_from_mes
from srm_core.dynamic.tail import EventScale, Tail
from srm_core.status import ModelStatus as Status

Model = GarchDccModel
"""The earlier name of `GarchDccModel`."""

__all__ = [
    "Daily",
    "EventScale",
    "FitOptions",
    "GarchDccModel",
    "Model",
    "MultiPeriod",
    "Refit",
    "Status",
    "Tail",
    "TailOptions",
    "capital_shortfall",
    "daily_measures",
    "fit_model",
    "lrmes_from_beta",
    "lrmes_from_mes",
    "multi_period_mes",
    "scheduled_models",
]
