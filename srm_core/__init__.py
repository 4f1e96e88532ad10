"""The mathematics of systemic risk and its model risk: arrays in, arrays out.

Panels are (days, institutions), with NaN where nothing is known. Losses are negative returns.
"""

from srm_core.arguments import ImplausibleReturnsWarning
from srm_core.comparison.buckets import assign_buckets, krippendorff_alpha, percent_agreement
from srm_core.comparison.model_risk import attribution, ratio, sign_conflict, spread
from srm_core.comparison.ranks import Ranking
from srm_core.estimation.correlation import repair_correlation
from srm_core.estimation.parameters import EstimationOptions
from srm_core.estimation.student import fit_student
from srm_core.estimation.variants import Dependence, Distribution, Grid, Variant, WindowType
from srm_core.market.index import MarketIndex, ShareChanges, build_index
from srm_core.market.returns import ReturnKind, price_returns
from srm_core.pipeline import SystemicRisk, systemic_risk
from srm_core.simulation import SimulationOptions
from srm_core.status import Status

__all__ = [
    "Dependence",
    "Distribution",
    "EstimationOptions",
    "Grid",
    "ImplausibleReturnsWarning",
    "MarketIndex",
    "Ranking",
    "ReturnKind",
    "ShareChanges",
    "SimulationOptions",
    "Status",
    "SystemicRisk",
    "Variant",
    "WindowType",
    "assign_buckets",
    "attribution",
    "build_index",
    "fit_student",
    "krippendorff_alpha",
    "percent_agreement",
    "price_returns",
    "ratio",
    "repair_correlation",
    "sign_conflict",
    "spread",
    "systemic_risk",
]
