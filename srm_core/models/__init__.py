"""What a model is: a class that forecasts from the past, whether it is built in or a user's."""

from srm_core.models.protocol import Model, Past

__all__ = ["Model", "Past"]
