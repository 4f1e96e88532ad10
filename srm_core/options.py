"""How an option is declared, once, for both the library and a project's `srm.toml`."""

from copy import copy
from dataclasses import dataclass
from typing import Any, TypeVar, cast

T = TypeVar("T")


@dataclass
class Option:
    """Stands in an options class for a field's default."""

    default: Any
    limits: dict[str, float]
    name: str = ""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, options: object, owner: type) -> Any:
        if options is None:
            return self.default
        # Python asks here only if the object lacks the value. A project leaves out the options
        # that an asset does not declare.
        raise AttributeError(f"{self.name} is read, but is not among the asset's `settings`")


def option(default: T, **limits: float) -> T:
    """The default of a dataclass's field that is also a key of `srm.toml`.

    The field's docstring is the key's manual. `limits` (`ge`, `gt`, `le`, `lt`) bound what a
    project may set, or each value of a list. The library itself takes whatever the mathematics
    allows, which the class checks.
    """
    return cast(T, Option(default, limits))


def altered(options: T, **changes: object) -> T:
    """A copy with these changes. Unlike `dataclasses.replace`, it reads no other option."""
    changed = copy(options)
    vars(changed).update(changes)
    return changed
