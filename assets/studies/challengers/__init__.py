"""Champion against challenger: an asset for each case, and the banks' distance to default."""

from assets.study import import_on_use

__all__ = ["bubble_fits", "cycle_models", "default_models", "distance_to_default", "stress_models"]
__getattr__ = import_on_use("challengers", __all__)
