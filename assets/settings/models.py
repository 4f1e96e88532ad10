"""The `[[models]]` entries."""

import re
from typing import Any, Literal

from pydantic import Field, field_validator

from warehouse.options import Section


class ModelSettings(Section):
    """A model of your own, which is a Python class. It runs with your rights."""

    name: str = Field(min_length=1, max_length=100)
    """The model's name in `model_forecasts`, `model_scores` and the report."""
    object: str
    """The class, as "module:Class". The module is in the project's models/, or is installed."""
    frames: Literal["pandas", "polars"] = "pandas"
    """The library whose frames the class is handed: "pandas" or "polars"."""
    options: dict[str, Any] = {}  # noqa: RUF012
    """The keyword arguments with which the class is made, such as { window = 60 }."""
    time_limit: float = Field(30, gt=0, le=86_400)
    """The most seconds that the model may take for one day, at all confidence levels together."""

    @property
    def module(self) -> str:
        return self.object.partition(":")[0]

    @field_validator("object")
    @classmethod
    def _names_a_class(cls, text: str) -> str:
        if not re.fullmatch(r"[\w-]+(\.\w+)*:\w+(\.\w+)*", text) or ".py:" in text:
            raise ValueError('write "module:Class", such as "mine:Mine" for models/mine.py')
        return text
