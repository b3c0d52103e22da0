"""Array types shared by the kernels."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
# Unsigned, so that Numba emits no negative-index test around every look-up.
Rows = NDArray[np.uint32]


def rows_where(flags: Flags) -> Rows:
    return np.flatnonzero(flags).astype(np.uint32)


def all_rows(count: int) -> Rows:
    return np.arange(count, dtype=np.uint32)
