"""numba's cache of compiled kernels, without the work that only compiling needs.

That work is half a second of every run. This builds on numba's private parts, as `linking` does.
"""

import os
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import numba
import numba.cpython.hashing  # Defines symbols that a kernel with a set or a dict links to.
from numba.core.caching import FunctionCache, NullCache
from numba.core.runtime import rtsys


class KernelCache(NullCache):  # type: ignore[misc]
    """Looks for its files at the kernel's first call, under numba's lock. Most are never called."""

    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        self._function, self._folder = function, folder

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba would first register every function that it can compile. A miss still does so."""
        if self._files:
            rtsys.initialize(context)
            with self._files._guard_against_spurious_io_errors():
                return self._files._load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if self._files:
            self._files.save_overload(signature, compiled)

    @cached_property
    def _files(self) -> Any:
        """None if there is nowhere to write. Then each process compiles."""
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(self._folder)
        try:
            with suppress(OSError, RuntimeError):
                self._folder.mkdir(parents=True, exist_ok=True)
                if os.access(self._folder, os.W_OK):
                    return FunctionCache(self._function)
            return None
        finally:
            numba.config.CACHE_DIR = previous
