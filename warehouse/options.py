"""The base of every section of `srm.toml`, and how a value is written there."""

import json
import re
from collections.abc import Collection, Hashable, Mapping
from datetime import date, time
from typing import TYPE_CHECKING, Annotated, Any, Self, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

T = TypeVar("T", bound=Hashable)


def _distinct(values: tuple[T, ...]) -> tuple[T, ...]:
    if not values:
        raise ValueError("needs at least one value")
    if len(set(values)) < len(values):
        raise ValueError("lists a value twice")
    return values


Choices = Annotated[tuple[T, ...], AfterValidator(_distinct)]
"""A list of one or more different values."""
Confidence = Annotated[float, Field(gt=0.5, lt=1)]


class Section(BaseModel):
    """Immutable settings. An unknown key is an error, and a field's docstring is its manual."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, use_attribute_docstrings=True, allow_inf_nan=False
    )

    def only(self, names: Collection[str]) -> Self:
        """A copy in which only these sections ("grid") and keys ("grid.periods") can be read."""
        narrowed = self.model_copy()
        for key, value in vars(self).items():
            if key in names:
                continue
            if inner := [n.removeprefix(f"{key}.") for n in names if n.startswith(f"{key}.")]:
                vars(narrowed)[key] = value.only(inner)
            else:
                del vars(narrowed)[key]
        return narrowed

    if not TYPE_CHECKING:  # A type checker would take it to allow any attribute.

        def __getattr__(self, name: str) -> Any:
            if name in type(self).model_fields:
                key = f"{type(self).__name__}.{name}"
                raise AttributeError(f"{key} is read, but is not among the asset's `settings`")
            return super().__getattr__(name)


def as_toml(value: Any) -> str:
    if isinstance(value, BaseModel):
        value = value.model_dump(exclude_none=True)
    if isinstance(value, Mapping):
        keys = [k if re.fullmatch(r"[A-Za-z_]+", str(k)) else as_toml(k) for k in value]
        pairs = (f"{k} = {as_toml(v)}" for k, v in zip(keys, value.values(), strict=True))
        return f"{{ {', '.join(pairs)} }}" if value else "{}"
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(as_toml, value))}]"
    if isinstance(value, date | time | float):
        return str(value)
    text = json.dumps(value, ensure_ascii=False)
    return re.sub(r"[\x7f-\x9f]", lambda control: f"\\u{ord(control[0]):04x}", text)
