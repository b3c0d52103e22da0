"""Points of a sample from their index alone, so that no sample is ever held in memory."""

import numpy as np
from numpy.typing import NDArray

from agestock_kernels.numerics.arrays import Floats
from agestock_kernels.numerics.compilation import inlined, kernel

Whole = NDArray[np.int64]
SOBOL_BITS = 30


@kernel
def sobol_shares(index: Whole, first: int, steps: Whole) -> Floats:
    """One coordinate of a Sobol sequence: `first`, with `steps[k]` toggled for bit k of the index's Gray code."""
    shares = np.empty(len(index))
    point = first
    previous = 0
    for i in range(len(index)):
        code = index[i] ^ (index[i] >> 1)
        changed = code ^ previous
        previous = code
        bit = 0
        while changed:
            point ^= steps[bit] * (changed & 1)
            changed = changed >> 1
            bit = bit + 1
        shares[i] = point / 2.0**SOBOL_BITS
    return shares


@inlined
def _mix(value: np.uint64) -> np.uint64:
    """SplitMix64's finaliser."""
    value = (value ^ (value >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return value ^ (value >> np.uint64(31))


@kernel
def latin_shares(index: Whole, rows: int, keys: NDArray[np.uint64]) -> Floats:
    """One coordinate of a Latin hypercube. A keyed Feistel network, repeated until it lands below `rows`, is the
    random permutation of the strata."""
    half = np.uint64(1)
    while 1 << (2 * int(half)) < rows:
        half += np.uint64(1)
    mask = (np.uint64(1) << half) - np.uint64(1)
    shares = np.empty(len(index))
    for i in range(len(index)):
        stratum = np.uint64(index[i])
        while True:
            left, right = stratum >> half, stratum & mask
            for key in keys[1:]:
                left, right = right, left ^ (_mix(right + key) & mask)
            stratum = (left << half) | right
            if stratum < np.uint64(rows):
                break
        within = float(_mix(np.uint64(index[i]) + keys[0]) >> np.uint64(11)) / 2.0**53
        shares[i] = min((float(stratum) + within) / rows, 1.0 - 2.0**-53)
    return shares
