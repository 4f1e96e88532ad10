"""The one way that kernels are compiled: serial, without the GIL, and safely cached.

Kernels are serial because numba's `parallel=True` makes sums depend on the thread count. Callers
run chunks of dates on threads instead.
"""

import hashlib
import os
import re
import sys
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from srm_core.numerics.linking import ReproducibleCompiler

F = TypeVar("F", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from (srm_core[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_CACHE_SETTING = threading.Lock()


def kernel(function: F) -> F:
    """Compile with strict IEEE arithmetic. Division by zero gives inf or NaN, as in NumPy."""
    return compile_kernel(function, fastmath=False)


def vector_kernel(function: F) -> F:
    """Compile with leave to reorder sums and fuse multiply-adds, so that reductions vectorise.

    NaN and infinity keep their meaning. The order of a sum depends only on its length and the CPU.
    """
    return compile_kernel(function, fastmath={"reassoc", "contract", "nsz", "arcp"})


def fused_kernel(function: F) -> F:
    """Compile with fused multiply-adds but the written order of operations."""
    return compile_kernel(function, fastmath={"contract"})


def inline(function: F) -> F:
    """Compile a small helper into its callers, so that their loops still vectorise."""
    return compile_kernel(function, fastmath={"contract"}, forceinline=True)


def compile_kernel(function: F, **options: Any) -> F:
    """Compile with these numba options, and cache the result where that is possible."""
    decorate = numba.njit(
        nogil=True, error_model="numpy", pipeline_class=ReproducibleCompiler, **options
    )
    compiled = decorate(function)
    if numba.config.DISABLE_JIT:
        return function
    # numba notices a change to a kernel's own file, but not to a callee in another. A folder named
    # after all the sources that the kernel can reach is never stale.
    folder = _cache_root() / _source_hash(Path(function.__code__.co_filename))
    if _can_write(folder):  # Otherwise numba would cache beside the source, and go stale there.
        with _CACHE_SETTING:
            previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
            try:
                compiled.enable_caching()
            finally:
                numba.config.CACHE_DIR = previous
    return cast(F, compiled)


@cache
def _can_write(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK)


@cache
def _cache_root() -> Path:
    base = numba.config.CACHE_DIR or os.environ.get("XDG_CACHE_HOME")
    base = base or os.path.expanduser("~/.cache")  # noqa: PTH111
    return Path(base) / "srm-kernels" / sys.implementation.cache_tag


@cache
def _source_hash(source: Path) -> str:
    """Hash a module together with every module of this package that it imports, at any depth."""
    reached, pending = set(), [source]
    while pending:
        path = pending.pop()
        if path not in reached and path.is_file():
            reached.add(path)
            pending.extend(_imported_files(path))
    digest = hashlib.sha256()
    for path in sorted(reached):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


@cache
def _imported_files(source: Path) -> list[Path]:
    files = []
    for module, names in _IMPORT.findall(source.read_text(encoding="utf-8")):
        base = _PACKAGE.parent.joinpath(*module.split("."))
        files += [base.with_suffix(".py"), base / "__init__.py"]
        files += [base / f"{name}.py" for name in re.findall(r"\w+", names)]
    return files
