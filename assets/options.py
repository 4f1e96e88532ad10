"""Between the library's option classes and the sections of `srm.toml`.

A section takes its keys from an options class by naming `KeysOf[ThatClass]` as a base, and
`options_from` turns it back into that class. What the class refuses, the section refuses too.
"""

import ast
import inspect
from collections import ChainMap
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any, TypeVar, get_args, get_origin, get_type_hints

from pydantic import Field, StrictInt, create_model, model_validator

from srm_core.options import Option, altered
from warehouse.options import Choices, Section

T = TypeVar("T")

if TYPE_CHECKING:
    KeysOf = Annotated[T, "To a type checker, the section has the attributes of the class."]
else:

    class KeysOf:
        """`KeysOf[Kind]` is a section with a key for each `option(...)` of the dataclass `Kind`."""

        def __class_getitem__(cls, kind: type) -> type[Section]:
            types, manuals = get_type_hints(kind), ChainMap(*map(_docstrings, kind.__mro__[:-1]))
            keys = {
                name: (_within(types[name], o.limits), Field(o.default, description=manuals[name]))
                for name, o in _options(kind).items()
            }
            # Pydantic's search for the docstrings of a class without source takes 40 ms.
            config = {"use_attribute_docstrings": False}
            name = f"KeysOf{kind.__name__}"

            def check(section: Section) -> Section:
                options_from(section, kind)
                return section

            checks = {f"check_{kind.__name__}": model_validator(mode="after")(check)}
            section = create_model(
                name, __base__=Section, __cls_kwargs__=config, __validators__=checks, **keys
            )
            section.model_config = Section.model_config  # Its subclasses do have docstrings.
            return section


def options_from(section: Section, kind: type[T], **others: object) -> T:
    """The section's values as an object of the options class, with `others` for further fields.

    An asset's section lacks the keys that the asset does not declare. So do its options then.
    """
    known, keys = vars(section), _options(kind).keys() - others.keys()
    options: Any = altered(kind(), **{key: known.get(key) for key in keys}, **others)
    undeclared = keys - known.keys()
    for key in undeclared:
        del vars(options)[key]
    checked: T = options if undeclared else replace(options)  # `replace` runs the class's checks.
    return checked


def _options(kind: type) -> dict[str, Option]:
    members = (item for base in reversed(kind.__mro__) for item in vars(base).items())
    return {name: value for name, value in members if isinstance(value, Option)}


def _within(annotation: Any, limits: dict[str, Any]) -> Any:
    """The type that `srm.toml` must give for a field with this annotation."""
    if get_origin(annotation) is tuple:
        return Choices[_within(get_args(annotation)[0], limits)]  # type: ignore[misc]
    annotation = StrictInt if annotation is int else annotation
    return Annotated[annotation, Field(**limits)] if limits else annotation


def _docstrings(kind: type) -> dict[str, str]:
    """The text below each field of a class. Python does not keep it, so it is read from source."""
    found = {}
    definition: Any = ast.parse(inspect.getsource(kind)).body[0]
    for pair in pairwise(definition.body):
        match pair:
            case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                found[name] = inspect.cleandoc(text)
    return found
