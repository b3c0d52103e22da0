"""Array types shared by the kernels."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
# Unsigned, so that Numba emits no negative-index test around every look-up.
Rows = NDArray[np.uint32]

# Casts for use inside kernels, where they give plain numbers. Numba would compile a callee once more for every
# literal passed to it, and tests every signed index for being negative.
signed: Callable[[Any], int] = cast(Any, np.int64)
unsigned: Callable[[Any], int] = cast(Any, np.uint64)
flag: Callable[[Any], bool] = cast(Any, np.bool_)


def all_rows(count: int) -> Rows:
    return np.arange(count, dtype=np.uint32)


def frozen(values: NDArray[Any]) -> NDArray[Any]:
    """A read-only view. Numba compiles a kernel anew for each mix of writable and read-only arguments."""
    view = np.ascontiguousarray(values).view()
    view.flags.writeable = False
    return view
