"""The study `networks`: who passes stress to whom, and how far the variants agree on it."""

from assets.study import import_on_use

__all__ = ["absorption", "granger_density", "network_model_risk", "spillover_index"]
__getattr__ = import_on_use("networks", __all__)
