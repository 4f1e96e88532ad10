"""Makes a kernel give the same bits whether it was just compiled or loaded from the cache.

numba copies each callee into its caller and optimises it again there, which may reorder its sums.
At run time the first copy that the process loaded serves all callers, so rounding would depend on
the process's history. Here each kernel keeps its copies to itself. This file alone subclasses
numba's compiler; numba is pinned for its sake.
"""

from typing import Any

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _PrivateCallees(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            # Compiled Python functions have mangled names; numba's runtime, which stays, does not.
            if function.linkage == Linkage.linkonce_odr and function.name.startswith("_ZN"):
                function.linkage = Linkage.internal
        super()._optimize_final_module()


class ReproducibleCompiler(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        state = self.state
        if state.library is None:
            state.library = _PrivateCallees(state.targetctx.codegen(), state.func_id.func_qualname)
            state.library.enable_object_caching()
        return super().define_pipelines()
