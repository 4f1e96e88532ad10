"""The reference of the Python API: a page for each module that has `__all__`.

griffe reads the source, which keeps the names of type aliases and the docstrings of fields.
"""

import inspect
import pkgutil
from dataclasses import is_dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType

import griffe

import srm_core
from orchestration.manual.markdown import Lines, fenced, grid, heading, paragraph

_INTRODUCTION = """\
These names are [public](../../architecture.md#what-is-public). The
[guide for notebooks](../../guides/python.md) shows the main ones at work. `Floats`, `Ints` and
`Bools` are NumPy arrays, and a `Frame` is a pandas or Polars DataFrame."""
_WIDTH = 100
_COLUMNS = ("Attribute", "Type", "Default", "Value", "Meaning")
_STARS = {griffe.ParameterKind.var_positional: "*", griffe.ParameterKind.var_keyword: "**"}


def pages() -> dict[str, Lines]:
    inner = [f"srm_core.{module.name}" for module in pkgutil.iter_modules(srm_core.__path__)]
    modules = map(import_module, ["srm_core", *inner, "warehouse.intake"])
    public = {module.__name__: module for module in modules if hasattr(module, "__all__")}
    index = heading(1, "Python API") + paragraph(_INTRODUCTION)
    index += grid(
        ["Module", "Holds", "Names"],
        (
            [f"[`{name}`]({name}.md)", _doc(module).split("\n\n")[0], _links(module, f"{name}.md")]
            for name, module in public.items()
        ),
    )
    return {"api/README.md": index} | {f"api/{name}.md": _page(m) for name, m in public.items()}


def _names(module: ModuleType) -> list[str]:
    """Functions first, as they are what a reader looks for."""
    return sorted(module.__all__, key=lambda name: (name[0].isupper(), name))


def _links(module: ModuleType, page: str = "") -> str:
    return ", ".join(f"[`{name}`]({page}#{name.lower()})" for name in _names(module))


def _page(module: ModuleType) -> Lines:
    lines = heading(1, f"`{module.__name__}`") + _prose(_doc(module)) + paragraph(_links(module))
    for name in _names(module):
        value = inspect.unwrap(getattr(module, name))
        package, _, path = value.__module__.partition(".")
        source = _source(package)[f"{path}.{value.__qualname__}"]
        lines += heading(2, f"`{name}`") + (
            _class(source) if source.is_class else _function(source)
        )
    return lines


@cache
def _source(package: str) -> griffe.Object | griffe.Alias:
    return griffe.load(package, search_paths=[Path(srm_core.__file__).parents[1]])


def _function(function: griffe.Function, name: str = "") -> Lines:
    """Its signature and its docstring. With `name`, it is a constructor and is called so."""
    parts = []
    for parameter in function.parameters:
        if parameter.kind == griffe.ParameterKind.keyword_only and "*" not in parts:
            parts.append("*")
        stars = _STARS.get(parameter.kind, "")
        text = f"{stars}{parameter.name}: {parameter.annotation}"
        if parameter.default and not stars:
            text += f" = {_value(parameter.default, function.module)}"
        if parameter.name not in ("self", "cls"):
            parts.append(text)
    start, end = (f"{name}(", ")") if name else (f"{function.name}(", f") -> {function.returns}")
    signature = start + ", ".join(parts) + end
    if len(signature) > _WIDTH:
        signature = "\n".join([start, *(f"    {part}," for part in parts), end])
    return fenced("python", signature) + _prose(_docstring(function))


def _value(default: str | griffe.Expr, module: griffe.Module) -> str:
    """A default as it is written, but without the constant or the field that wraps it."""
    match default:
        case griffe.ExprName(name=name) if name.isupper():
            value = getattr(import_module(module.path), name)
            kind = type(value)
            return f"{kind.__name__}()" if is_dataclass(value) and value == kind() else repr(value)
        case griffe.ExprCall(arguments=[griffe.ExprKeyword(name="default_factory", value=factory)]):
            return f"{factory}()"
        case griffe.ExprCall(function=griffe.ExprName(name="Field"), arguments=[first, *_]):
            return _value(first, module)
    return str(default)


def _class(kind: griffe.Class) -> Lines:
    members: dict[str, griffe.Object | griffe.Alias] = {}
    for base in [*reversed(kind.mro()), kind]:
        members |= base.members
    public = [m for name, m in members.items() if not name.startswith(("_", "model_config"))]
    # A dataclass's constructor has no line in the source, and would only repeat its fields.
    constructor = kind.members.get("__init__")
    lines = []
    if isinstance(constructor, griffe.Function) and constructor.lineno:
        lines += _function(constructor, kind.name)
        # What it assigns is the object's inner state.
        inside = range(constructor.lineno, (constructor.endlineno or 0) + 1)
        public = [member for member in public if member.lineno not in inside]
    lines += _prose(_docstring(kind))
    lines += _attributes([member for member in public if isinstance(member, griffe.Attribute)])
    for method in public:
        if isinstance(method, griffe.Function):
            lines += heading(3, f"`{kind.name}.{method.name}`") + _function(method)
    return lines


def _attributes(attributes: list[griffe.Attribute]) -> Lines:
    """A table of fields, properties or an enum's members, without its empty columns."""
    rows = []
    for attribute in attributes:
        kind = f"`{attribute.annotation}`" if attribute.annotation else ""
        value = f"`{_value(attribute.value, attribute.module)}`" if attribute.value else ""
        rows.append(
            {
                "Attribute": f"`{attribute.name}`",
                "Type": f"{kind}, derived" if "property" in attribute.labels else kind,
                "Default" if kind else "Value": value,
                "Meaning": _docstring(attribute),
            }
        )
    header = [column for column in _COLUMNS if any(row.get(column) for row in rows)]
    return grid(header, ([row.get(column, "") for column in header] for row in rows))


def _docstring(source: griffe.Object) -> str:
    return source.docstring.value if source.docstring else ""


def _doc(value: object) -> str:
    return inspect.cleandoc(value.__doc__ or "")


def _prose(doc: str) -> Lines:
    """A docstring, with its interactive examples set as code."""
    return [
        line
        for part in doc.split("\n\n")
        for line in (fenced("pycon", part) if part.startswith(">>>") else paragraph(part))
    ]
