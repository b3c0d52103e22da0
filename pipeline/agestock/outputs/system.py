"""The two things that publishing needs and that each operating system does its own way."""

import ctypes
import os
import sys
from pathlib import Path

from filelock import lock_descriptor

_CURRENT_FOLDER = -100
_EXCHANGE = 2


def lock(descriptor: int, path: Path) -> bool:
    """Take a lock that the system releases when the process dies, however it dies."""
    # Not a FileLock, which leaves its file behind. Ours must go, with the hidden folder, when the run ends.
    if not lock_descriptor(descriptor, blocking=False):
        return False
    # A run that was just ending may have removed the file that we locked.
    return path.exists() and os.path.samestat(os.fstat(descriptor), path.stat())


def exchange(one: Path, other: Path) -> bool:
    """Swap two folders in one step. False where the system or the file system cannot."""
    if sys.platform == "win32":
        return False
    system, first, second = ctypes.CDLL(None), os.fsencode(one), os.fsencode(other)
    if hasattr(system, "renameat2"):
        return system.renameat2(_CURRENT_FOLDER, first, _CURRENT_FOLDER, second, _EXCHANGE) == 0
    return hasattr(system, "renamex_np") and system.renamex_np(first, second, _EXCHANGE) == 0
