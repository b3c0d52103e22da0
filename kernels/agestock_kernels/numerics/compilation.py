"""The one place for Numba's options.

Kernels are serial and release the GIL; the pipeline runs them on an ordinary thread pool. No fastmath flag is
set: infinity means "never", and a value must not depend on which vector lane computed it.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.core.ccallback import CFunc
from numba.core.codegen import get_host_cpu_features
from numba.core.compiler_lock import global_compiler_lock

from agestock_kernels.numerics.kernel_cache import KernelCache
from agestock_kernels.numerics.linking import HelperCompiler, KernelCompiler, ShortLoopsCompiler
from agestock_kernels.numerics.plain.addresses import EntryPoint
from agestock_kernels.numerics.plain.functions import plain_helper, plain_kernel

Function = TypeVar("Function", bound=Callable[..., Any])

JIT_DISABLED = bool(numba.config.DISABLE_JIT)  # the kernels then run as Python, on the twins in `plain`
_FEATURES = numba.config.CPU_FEATURES if numba.config.CPU_FEATURES is not None else get_host_cpu_features()
# Doubles in one value of the `lanes` module. Four registers' worth hides latency; more would spill to memory.
WIDTH = 32 if "+avx512f" in _FEATURES else 16
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
# A helper that does not state `forceinline` inherits it from whichever caller is compiled first.
_HELPER = _OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": HelperCompiler}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    return _cached(function, KernelCompiler)


def short_loops_kernel(function: Function) -> Function:
    """`kernel`, for one that takes a part at a time and allocates nothing, and whose loops have only a few turns."""
    return _cached(function, ShortLoopsCompiler)


def _cached(function: Function, compiler: type) -> Function:
    if JIT_DISABLED:
        return cast(Function, plain_kernel(function))
    compiled = numba.njit(pipeline_class=compiler, **_OPTIONS)(function)
    compiled._cache = KernelCache(function)
    return cast(Function, compiled)


@cache
def entry_point(function: Callable[[Any], None]) -> Any:
    """Compile a function of one pointer for other kernels to call by its `address`."""
    if JIT_DISABLED:
        return EntryPoint(plain_helper(function))
    with global_compiler_lock:
        compiled = CFunc(function, ((numba.types.voidptr,), numba.void), {}, {"error_model": "numpy"}, KernelCompiler)
        compiled._cache = KernelCache(function)
        compiled.compile()
        return compiled


def inlined(function: Function) -> Function:
    """Compile a helper into its callers, so that its lanes stay in registers."""
    return _helper(function, forceinline=True)


def uncounted(function: Function) -> Function:
    """`inlined`, for a helper that makes no array, without the reference counting of those that it is given."""
    return _helper(function, forceinline=True, _nrt=False)


def unallocating(function: Function) -> Function:
    """`helper`, for a function that makes no array. The compiler holds it to that, and counts no references."""
    return _helper(function, forceinline=False, _nrt=False)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return _helper(function, forceinline=False)


def _helper(function: Function, **options: bool) -> Function:
    return cast(Function, plain_helper(function) if JIT_DISABLED else numba.njit(**options, **_HELPER)(function))
