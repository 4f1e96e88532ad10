"""The study `validation`: a recommended figure, and every model tested against outcomes."""

from assets.studies.validation.crises import foresight
from assets.studies.validation.evidence import bank_scores, model_scores, score_history
from assets.studies.validation.ranges import model_ranges
from assets.studies.validation.reactive import reactive_forecasts
from assets.studies.validation.scores import daily_scores

__all__ = [
    "bank_scores",
    "daily_scores",
    "foresight",
    "model_ranges",
    "model_scores",
    "reactive_forecasts",
    "score_history",
]
