"""Turns a table of answers into Arrow's layout, in place."""

import numpy as np
from numpy.typing import NDArray

from agestock_kernels.numerics.arrays import Flags, Floats
from agestock_kernels.numerics.compilation import kernel

Bytes = NDArray[np.uint8]

# Multiplying eight bytes of 0 or 1 by this gathers their low bits in the top byte.
_GATHER_BITS = 0x0102040810204080
_LARGEST_WHOLE = 2.0**62  # safely within a 64-bit integer


@kernel
def mark_known(values: Floats, rejected: Flags, whole: bool, known: Bytes) -> int:
    """Set a bit for each finite value of a row that is not rejected, and count the others.

    Whole numbers are rewritten as 64-bit integers.
    """
    count = len(values)
    missing = 0
    for i in range(count):
        missing += rejected[i] | (not abs(values[i]) < np.inf)
    if missing:
        flags = np.empty(8 * len(known), np.uint8)
        flags[count:] = 0
        for i in range(count):
            flags[i] = (abs(values[i]) < np.inf) & (not rejected[i])
        eights = flags.view(np.uint64)
        for i in range(len(known)):
            known[i] = (eights[i] * np.uint64(_GATHER_BITS)) >> np.uint64(56)
    if whole:
        integers = values.view(np.int64)
        for i in range(count):
            integers[i] = np.int64(values[i] if abs(values[i]) < _LARGEST_WHOLE else 0.0)
    return missing
