"""Champion against challenger: an asset for each case, and the banks' distance to default."""

from assets.studies.challengers.bubbles import bubble_fits
from assets.studies.challengers.credit import cycle_models, default_models, stress_models
from assets.studies.challengers.merton import distance_to_default

__all__ = ["bubble_fits", "cycle_models", "default_models", "distance_to_default", "stress_models"]
