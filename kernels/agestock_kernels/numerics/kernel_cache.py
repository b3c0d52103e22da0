"""Keeps compiled kernels on disk. A load that fails is a miss, and a save that fails is a warning.

Numba's own cache trusts its files, and LLVM aborts the process on damaged machine code. Its index can also point at
another signature's code, when two processes save at once. Here each signature has one file, with a checksum.
"""

import hashlib
import os
import pickle
import sys
import uuid
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

_CHECKSUM_BYTES = hashlib.sha256().digest_size


class Listener:
    """Hears what the cache does. The command line puts its own in place of this one."""

    def compiling(self, module: str) -> None:
        """A kernel of this module is not in the cache."""

    def not_saved(self, message: str) -> None:
        warnings.warn(message, stacklevel=1)


listener = Listener()


@cache
def cache_folder() -> Path:
    """A folder named after every kernel source, since a kernel holds the code of its callees in other files."""
    digest = hashlib.sha256(f"{numba.__version__} {llvmlite.__version__} {sys.implementation.cache_tag}".encode())
    for source in sorted(Path(__file__).parent.parent.rglob("*.py")):
        digest.update(source.read_bytes())
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    root = os.environ.get("NUMBA_CACHE_DIR") or os.path.expanduser(user_cache)
    return Path(root, "agestock", digest.hexdigest()[:16]).absolute()


class KernelCache(NullCache):
    """The saved forms of one function, behind the two methods that Numba calls."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._module = function.__module__
        self._name = f"{self._module.partition('.')[2]}.{function.__name__}"
        # Taken at import, so that an upgrade during a run cannot file old code under the new sources.
        self._folder = cache_folder()

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba would first import all that it needs to compile, which takes half a second. Loading needs only this.
        rtsys.initialize(context)
        with suppress(Exception):
            stored = self._file(signature, context.codegen()).read_bytes()
            checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if hashlib.sha256(content).digest() == checksum:
                saved_signature, code = pickle.loads(content)
                if saved_signature == signature:
                    return CompileResult._rebuild(context, *code)
        listener.compiling(self._module)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:
            listener.not_saved(f"The kernel {self._name} holds an address in this process, so it cannot be saved.")
            return
        content = dumps((signature, compiled._reduce()))
        file = self._file(signature, compiled.codegen)
        draft = file.with_name(f"{uuid.uuid4().hex}.draft")
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(hashlib.sha256(content).digest() + content)
            draft.replace(file)
        except OSError as error:
            with suppress(OSError):
                draft.unlink()
            listener.not_saved(
                f"The compiled kernels cannot be saved in {self._folder.parent} ({error.strerror}), so the next run "
                "will compile them again. Set NUMBA_CACHE_DIR to a folder that can be written to and has room."
            )

    def _file(self, signature: Any, codegen: Any) -> Path:
        """Machines with different processors may share the folder."""
        form = hashlib.sha256(f"{signature} {codegen.magic_tuple()}".encode()).hexdigest()
        return self._folder / f"{self._name}-{form[:16]}.kernel"
