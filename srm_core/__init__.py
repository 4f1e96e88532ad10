"""The mathematics of systemic risk and its model risk.

`analyse` takes DataFrames of prices and gives a project's tables. Everything else is arrays in,
arrays out: panels are (days, institutions), with NaN where nothing is known. Losses are negative.
"""

from importlib import import_module
from typing import TYPE_CHECKING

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

if TYPE_CHECKING:
    from srm_core.notebook.analysis import Analysis, analyse
else:

    def __getattr__(name: str) -> object:
        """The part for notebooks is imported on first use, since a run has no need of it."""
        if name not in ("Analysis", "analyse"):
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module("srm_core.notebook.analysis"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "Analysis",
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
    "analyse",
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
