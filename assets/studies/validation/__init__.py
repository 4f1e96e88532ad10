"""The study `validation`: a recommended figure, and every model tested against outcomes."""

from assets.study import import_on_use

__all__ = [
    "bank_scores",
    "daily_scores",
    "foresight",
    "model_ranges",
    "model_scores",
    "reactive_forecasts",
    "score_history",
]
__getattr__ = import_on_use("validation", __all__)
