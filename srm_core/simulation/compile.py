"""Decorators for the innermost kernels, which allocate nothing.

numba counts references to every array and row that a function touches, with atomic instructions
that cost more than a short loop does. These decorators turn the counting off.
"""

from srm_core.numerics.jit import F, compile_kernel


def bare_kernel(function: F) -> F:
    return compile_kernel(function, fastmath={"contract"}, _nrt=False)


def bare_inline(function: F) -> F:
    return compile_kernel(function, fastmath={"contract"}, _nrt=False, forceinline=True)
