"""Sums of independent counts and times, as convolutions on vector lanes.

A sequence that is to be convolved lives in a padded array: its entry i is at PAD + i, and the array is zero for
WIDTH places on either side of it. A whole group of lanes can then be read across either end.
"""

from agestock_kernels.numerics.arrays import Floats
from agestock_kernels.numerics.compilation import WIDTH, uncounted
from agestock_kernels.numerics.lanes import fma, load, spread, store

PAD = WIDTH


@uncounted
def close(padded: Floats, length: int) -> None:
    """Put the zeros after a sequence. Those before it are never overwritten."""
    store(padded, PAD + length, spread(0.0))


@uncounted
def convolve(weights: Floats, padded: Floats, length: int, total: Floats, wanted: int) -> None:
    """Write the first `wanted` terms of `weights` convolved with a padded sequence to the padded array `total`."""
    for start in range(0, wanted, WIDTH):
        terms = spread(0.0)
        for shift in range(max(0, start - length + 1), min(len(weights), start + WIDTH)):
            terms = fma(load(padded, PAD + start - shift), weights[shift], terms)
        store(total, PAD + start, terms)
    close(total, wanted)
