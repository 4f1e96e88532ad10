"""The reference of the Python API: a page for each module that has `__all__`.

Signatures are read from the source, which keeps the names of type aliases and the docstrings of
fields.
"""

import ast
import inspect
import pkgutil
import textwrap
from collections.abc import Iterator
from dataclasses import is_dataclass
from enum import Enum
from importlib import import_module
from types import ModuleType
from typing import Any

import srm_core
from orchestration.manual.markdown import Lines, fenced, grid, heading, paragraph

_INTRODUCTION = """\
These names are [public](../../architecture.md#what-is-public). The
[guide for notebooks](../../guides/python.md) shows the main ones at work. `Floats`, `Ints` and
`Bools` are NumPy arrays, and a `Frame` is a pandas or Polars DataFrame."""
_WIDTH = 100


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
        value = getattr(module, name)
        describe = _class if inspect.isclass(value) else _function
        lines += heading(2, f"`{name}`") + describe(value)
    return lines


def _function(function: Any) -> Lines:
    function = inspect.unwrap(function)
    node = _source(function)
    assert isinstance(node, ast.FunctionDef)
    return fenced("python", _signature(node, function.__globals__)) + _prose(_doc(function))


def _signature(node: ast.FunctionDef, scope: dict[str, Any]) -> str:
    given = node.args
    positional = [*given.posonlyargs, *given.args]
    defaults = [*[None] * (len(positional) - len(given.defaults)), *given.defaults]

    def part(argument: ast.arg, default: ast.expr | None) -> str:
        return ast.unparse(argument) + (f" = {_value(default, scope)}" if default else "")

    parts = [part(*pair) for pair in zip(positional, defaults, strict=True)]
    if given.vararg or given.kwonlyargs:
        parts.append(f"*{ast.unparse(given.vararg) if given.vararg else ''}")
    parts += [part(*pair) for pair in zip(given.kwonlyargs, given.kw_defaults, strict=True)]
    if given.kwarg:
        parts.append(f"**{ast.unparse(given.kwarg)}")
    parts = [text for text in parts if text not in ("self", "cls")]
    result = f" -> {ast.unparse(node.returns)}" if node.returns else ""
    if len(line := f"{node.name}({', '.join(parts)}){result}") <= _WIDTH:
        return line
    return "\n".join([f"{node.name}(", *(f"    {text}," for text in parts), f"){result}"])


def _value(node: ast.expr, scope: dict[str, Any]) -> str:
    """A default as it is written, but with the value in place of a constant's name."""
    match node:
        case ast.Call(func=ast.Name(id="Field"), args=[default, *_]):
            return _value(default, scope)
        case ast.Call(keywords=[ast.keyword(arg="default_factory", value=factory)]):
            return f"{ast.unparse(factory)}()"
    if not isinstance(node, ast.Name) or node.id not in scope:
        return ast.unparse(node)
    value = scope[node.id]
    kind = type(value)
    return f"{kind.__name__}()" if is_dataclass(value) and value == kind() else repr(value)


def _class(kind: type) -> Lines:
    package = kind.__module__.partition(".")[0]
    bases = [base for base in reversed(kind.__mro__) if base.__module__.startswith(package)]
    fields, methods = {}, {}
    for base in bases:
        scope = vars(import_module(base.__module__))
        for name, node, doc in _members(base):
            if isinstance(node, ast.AnnAssign):
                default = f"`{_value(node.value, scope)}`" if node.value else ""
                fields[name] = [f"`{name}`", f"`{ast.unparse(node.annotation)}`", default, doc]
            elif isinstance(node, ast.Assign) and issubclass(kind, Enum):
                fields[name] = [f"`{name}`", "", f"`{kind[name].value!r}`", doc]
            elif isinstance(node, ast.FunctionDef) and _is_property(node):
                result = f"`{ast.unparse(node.returns)}`" if node.returns else "Any"
                fields[name] = [f"`{name}`", f"{result}, derived", "", doc]
            elif isinstance(node, ast.FunctionDef) and name != "__init__":
                signature = fenced("python", _signature(node, scope))
                methods[name] = heading(3, f"`{kind.__name__}.{name}`") + signature + _prose(doc)
    header = ["Member", "", "Value"] if issubclass(kind, Enum) else ["Attribute", "Type", "Default"]
    used = [k for k in range(4) if any(row[k] for row in fields.values())]
    rows = ([row[k] for k in used] for row in fields.values())
    return [
        *_constructor(kind),
        *_prose(ast.get_docstring(_source(kind)) or ""),
        *grid([[*header, "Meaning"][k] for k in used], rows),
        *(line for method in methods.values() for line in method),
    ]


def _constructor(kind: type) -> Lines:
    """How a class is called, if it has an `__init__` of its own and not just fields."""
    for name, node, _ in _members(kind):
        if name == "__init__" and isinstance(node, ast.FunctionDef):
            node.name, node.returns = kind.__name__, None
            return fenced("python", _signature(node, vars(import_module(kind.__module__))))
    return []


def _members(kind: type) -> Iterator[tuple[str, ast.stmt, str]]:
    """The public statements of a class's body, each with its name and docstring."""
    body = _source(kind).body
    for node, following in zip(body, [*body[1:], None], strict=True):
        match node:
            case ast.FunctionDef(name=name):
                doc = ast.get_docstring(node) or ""
            case ast.AnnAssign(target=ast.Name(id=name)) | ast.Assign(targets=[ast.Name(id=name)]):
                doc = ast.literal_eval(following.value) if isinstance(following, ast.Expr) else ""
            case _:
                continue
        if name == "__init__" or not name.startswith("_"):
            yield name, node, doc


def _is_property(node: ast.FunctionDef) -> bool:
    return any(ast.unparse(decorator).endswith("property") for decorator in node.decorator_list)


def _source(value: Any) -> ast.FunctionDef | ast.ClassDef:
    [node] = ast.parse(textwrap.dedent(inspect.getsource(value))).body
    assert isinstance(node, ast.FunctionDef | ast.ClassDef)
    return node


def _doc(value: object) -> str:
    return inspect.cleandoc(value.__doc__ or "")


def _prose(doc: str) -> Lines:
    """A docstring, with its interactive examples set as code."""
    return [
        line
        for part in doc.split("\n\n")
        for line in (fenced("pycon", part) if part.startswith(">>>") else paragraph(part))
    ]
