"""The study `sensitivity`: scenarios for the five sources of model risk."""

from assets.study import import_on_use

__all__ = [
    "bucket_overrides",
    "episode_returns",
    "hindsight_estimates",
    "rankings",
    "scenario_estimates",
    "scenarios",
]
__getattr__ = import_on_use("sensitivity", __all__)
