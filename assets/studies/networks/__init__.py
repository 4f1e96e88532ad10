"""The study `networks`: who passes stress to whom, and how far the variants agree on it."""

from assets.studies.networks.comparison import network_model_risk
from assets.studies.networks.measures import absorption, granger_density, spillover_index

__all__ = ["absorption", "granger_density", "network_model_risk", "spillover_index"]
