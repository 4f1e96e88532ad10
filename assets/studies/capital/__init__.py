"""The study `capital`: what the choice of model means in money."""

from assets.study import import_on_use

__all__ = [
    "buffers",
    "lrmes_variants",
    "score_ranges",
    "srisk_variants",
    "system_buffers",
    "system_stress",
]
__getattr__ = import_on_use("capital", __all__)
