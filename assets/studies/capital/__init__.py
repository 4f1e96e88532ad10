"""The study `capital`: what the choice of model means in money."""

from assets.studies.capital.buffers import buffers, system_buffers
from assets.studies.capital.srisk import lrmes_variants, srisk_variants
from assets.studies.capital.system import score_ranges, system_stress

__all__ = [
    "buffers",
    "lrmes_variants",
    "score_ranges",
    "srisk_variants",
    "system_buffers",
    "system_stress",
]
