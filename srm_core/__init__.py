"""The mathematics of systemic risk and its model risk.

`analyse` takes DataFrames of prices and gives a project's tables. Everything else is arrays in,
arrays out: panels are (days, institutions), with NaN where nothing is known. Losses are negative.
"""

import lazy_loader

# A name is imported on first use, from where __init__.pyi says. So the report can use
# `srm_core.charts` without loading numba, and a run does not load the part for notebooks.
__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)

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
