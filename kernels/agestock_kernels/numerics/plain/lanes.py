"""The twin of each function in `numerics.lanes`, on NumPy arrays."""

from typing import Any

import numpy as np

from agestock_kernels.numerics.compilation import WIDTH


class _Lanes(np.ndarray):
    """A value, as a number is: `a += b` makes new lanes, and leaves alone any other name for the old ones."""

    __iadd__: Any = np.ndarray.__add__
    __isub__: Any = np.ndarray.__sub__
    __imul__: Any = np.ndarray.__mul__
    __itruediv__: Any = np.ndarray.__truediv__


def fma(a: Any, b: Any, c: Any) -> Any:
    return a * b + c


def sqrt(x: Any) -> Any:
    return np.sqrt(x)


def where(mask: Any, if_set: Any, otherwise: Any) -> Any:
    return np.where(mask, if_set, otherwise).astype(np.float64, copy=False).view(_Lanes)


def spread(value: Any) -> Any:
    return np.full(WIDTH, value, np.float64).view(_Lanes)


def any_lane(mask: Any) -> bool:
    return bool(mask.any())


def largest(lanes: Any) -> Any:
    return np.fmax.reduce(np.asarray(lanes))


def total(lanes: Any) -> Any:
    while len(lanes) > 1:
        half = len(lanes) // 2
        lanes = lanes[:half] + lanes[half:]
    return lanes[0]


def move_bits(lanes: Any, shift: int, addend: int) -> Any:
    bits = lanes.view(np.uint64)
    moved = bits << shift if shift >= 0 else bits >> -shift
    return (moved.view(np.int64) + addend).view(np.float64)


def load(array: Any, start: int) -> Any:
    lanes = np.zeros(WIDTH)
    found = array[start : start + WIDTH]
    lanes[: len(found)] = found
    return lanes.view(_Lanes)


def store(array: Any, start: int, lanes: Any) -> None:
    place = array[start : start + WIDTH]
    place[:] = spread(lanes)[: len(place)]


def gather(array: Any, rows: Any, start: int) -> Any:
    return array[rows.take(np.arange(start, start + WIDTH), mode="clip")].view(_Lanes)
