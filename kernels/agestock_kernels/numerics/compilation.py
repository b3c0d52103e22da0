"""The one place for Numba's options and its cache.

Kernels are serial and release the GIL; the pipeline runs them on an ordinary thread pool. No fastmath flag is
set: infinity means "never", and a value must not depend on which vector lane computed it.
"""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.ccallback import CFunc
from numba.core.codegen import get_host_cpu_features
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

from agestock_kernels.numerics.linking import HelperCompiler, KernelCompiler, ShortLoopsCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

_FEATURES = numba.config.CPU_FEATURES if numba.config.CPU_FEATURES is not None else get_host_cpu_features()
# Doubles in one value of the `lanes` module. Four registers' worth hides latency; more would spill to memory.
WIDTH = 32 if "+avx512f" in _FEATURES else 16
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
# A helper that does not state `forceinline` inherits it from whichever caller is compiled first.
_HELPER = _OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": HelperCompiler}


@cache
def cache_folder() -> str | None:
    """A writable folder named after every kernel source, or None.

    Numba's own key misses an edit to a callee in another file.
    """
    digest = hashlib.sha256(numba.__version__.encode())
    for source in sorted(Path(__file__).parent.parent.rglob("*.py")):
        digest.update(source.read_bytes())
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    root = os.environ.get("NUMBA_CACHE_DIR") or os.path.expanduser(user_cache)
    folder = os.path.join(root, "agestock", digest.hexdigest()[:16])
    try:
        os.makedirs(folder, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


@contextmanager
def _our_cache() -> Iterator[bool]:
    folder = cache_folder()
    # Numba reads the setting while decorating; restoring it leaves the user's own functions alone.
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder or ""
    try:
        yield folder is not None
    finally:
        numba.config.CACHE_DIR = previous


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    return _cached(function, KernelCompiler)


def short_loops_kernel(function: Function) -> Function:
    """`kernel`, for one that takes a part at a time and allocates nothing, and whose loops have only a few turns."""
    return _cached(function, ShortLoopsCompiler)


def _cached(function: Function, compiler: type) -> Function:
    with global_compiler_lock, _our_cache() as usable:
        return cast(Function, _reusing(numba.njit(cache=usable, pipeline_class=compiler, **_OPTIONS)(function)))


def _reusing(compiled: Any) -> Any:
    """Load from the cache without first importing all that Numba needs to compile, which takes half a second."""
    cache, load = compiled._cache, compiled._cache.load_overload
    if hasattr(cache, "_load_overload"):

        def load(signature: Any, context: Any) -> Any:
            rtsys.initialize(context)
            with cache._guard_against_spurious_io_errors():
                return cache._load_overload(signature, context)

    cache.load_overload = load
    return compiled


@cache
def entry_point(function: Callable[[Any], None]) -> Any:
    """Compile a function of one pointer for other kernels to call by its `address`."""
    with global_compiler_lock, _our_cache() as usable:
        compiled = CFunc(function, ((numba.types.voidptr,), numba.void), {}, {"error_model": "numpy"}, KernelCompiler)
        if usable:
            compiled.enable_caching()
        _reusing(compiled).compile()
        return compiled


def inlined(function: Function) -> Function:
    """Compile a helper into its callers, so that its lanes stay in registers."""
    return cast(Function, numba.njit(forceinline=True, **_HELPER)(function))


def uncounted(function: Function) -> Function:
    """`inlined`, for a helper that makes no array, without the reference counting of those that it is given."""
    return cast(Function, numba.njit(forceinline=True, _nrt=False, **_HELPER)(function))


def unallocating(function: Function) -> Function:
    """`helper`, for a function that makes no array. The compiler holds it to that, and counts no references."""
    return cast(Function, numba.njit(forceinline=False, _nrt=False, **_HELPER)(function))


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, numba.njit(forceinline=False, **_HELPER)(function))


def on_first_compile(notify: Callable[[], None]) -> None:
    """Call `notify` once, when a kernel turns out not to be in the cache."""
    pending = [notify]

    class Listener(event.Listener):
        def on_start(self, _: object) -> None:
            if pending:
                pending.pop()()

        def on_end(self, _: object) -> None:
            pass

    event.register("numba:run_pass", Listener())
