"""From a caller's keywords to a study's options."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields, replace
from inspect import getattr_static
from typing import Annotated, Any, TypeVar, get_args, get_origin, get_type_hints

from pydantic import Field, TypeAdapter, ValidationError

from srm_core.arguments import require, several
from srm_core.dynamic.results import DynamicOptions
from srm_core.notebook.given_frame import some
from srm_core.options import Option
from srm_core.sensitivity.built_in import BUILT_IN, Overrides
from srm_core.sensitivity.scenarios import Comparison, Side

T = TypeVar("T")


def options_given(kind: type[T], given: dict[str, Any]) -> T:
    """For a class that checks its own fields."""
    _refuse_unknown(kind, given)
    return kind(**given)


def changed(options: T, given: dict[str, Any]) -> T:
    """`options` with these values, each within the limits that a project has for it."""
    kind = type(options)
    _refuse_unknown(kind, given)
    checked = {name: _within_limits(kind, name, value) for name, value in given.items()}
    return replace(options, **checked)  # type: ignore[type-var]


def dynamic_options(given: dict[str, Any]) -> DynamicOptions:
    """The keys of `fit` and `tail` may come as those objects or, as in a project, one by one."""
    given, parts = dict(given), {}
    for name in ("fit", "tail"):
        default = getattr(DynamicOptions(), name)
        whole = default if isinstance(given.get(name), str) else given.pop(name, default)
        keys = {key: given.pop(key) for key in vars(default) if key in given}
        parts[name] = replace(whole, **keys) if keys else whole
    unchecked = ("historical_window", "horizons", "thresholds")
    own = {key: given.pop(key) for key in unchecked if key in given}
    return changed(options_given(DynamicOptions, given | parts), own)


def comparisons(own: Side, scenarios: Mapping[str, Any] | None) -> list[Comparison]:
    """The caller's scenarios against `own`, or else the built-in ones that `own` allows."""
    if scenarios is not None:
        return [Comparison(name, own, _side(own, changes)) for name, changes in scenarios.items()]
    found = []
    for scenario in BUILT_IN:
        with suppress(ValueError):  # Such as too few draws for the analysis's confidence levels.
            baseline = _side(own, scenario.baseline)
            found.append(Comparison(scenario.name, baseline, _side(baseline, scenario.settings)))
    return found


def _side(side: Side, changes: Overrides) -> Side:
    sections = dict(vars(side))
    for name, values in changes.items():
        require(name in sections, "a scenario's section", name, f"one of {some(sections)}")
        values = dict(values)
        require("confidences" not in values, "a scenario's key", "confidences", "another")
        if name == "estimation" and "returns" in values:
            kind = {"returns": values.pop("returns")}  # The library has it among the simulation's.
            sections["simulation"] = changed(sections["simulation"], kind)
        sections[name] = changed(sections[name], values)
    return Side(**sections)


def _refuse_unknown(kind: Any, given: dict[str, Any]) -> None:
    known = [field.name for field in fields(kind)]
    if unknown := sorted(given.keys() - {*known}):
        raise TypeError(f"There is no option {some(unknown)}. There are {some(known, len(known))}.")


def _within_limits(kind: type, name: str, value: object) -> object:
    declared, annotation = getattr_static(kind, name, None), get_type_hints(kind)[name]
    if not isinstance(declared, Option):
        return value
    is_list = get_origin(annotation) is tuple
    each = get_args(annotation)[0] if is_list else annotation
    limits: dict[str, Any] = declared.limits
    limited: Any = Annotated[each, Field(**limits)]
    adapter = TypeAdapter(limited)

    def check(one: object, _: str) -> Any:
        try:
            return adapter.validate_python(one)
        except ValidationError as error:
            cause = error.errors()[0]["msg"].removeprefix("Input ")
            raise ValueError(f"{name} {cause}, not {one!r}") from None

    return several(value, name, check) if is_list else check(value, name)
