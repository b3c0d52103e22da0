"""Collects the kernels' arrays into typed, nullable columns."""

from collections.abc import Mapping

import numpy as np
import polars as pl
import pyarrow as pa

from agestock.columns.column import Column
from agestock.solving.blocks import Where
from agestock_kernels.arrays import Flags, Floats


class Results:
    """Anything that is not finite becomes null. A text column is held as positions among its choices."""

    def __init__(self, columns: Mapping[str, Column], count: int) -> None:
        self.columns = columns
        # One allocation is large enough for huge pages, which halves the cost of first touching it.
        self.values: dict[str, Floats] = dict(zip(columns, np.empty((len(columns), count)), strict=True))
        self._started: set[str] = set()

    def wants(self, group: Mapping[str, Column]) -> bool:
        return not self.columns.keys().isdisjoint(group)

    def put(self, where: Where, **values: Floats | float) -> None:
        for name, value in values.items():
            if name in self.values:
                if name not in self._started and not isinstance(where, slice):
                    self.values[name].fill(np.nan)
                self._started.add(name)
                self.values[name][where] = value

    def finish(self, rejected: Flags) -> list[pl.Series]:
        good = ~rejected if rejected.any() else None
        numbers, series = {}, {}
        for name, column in self.columns.items():
            values = self.values[name]
            if name not in self._started:
                values.fill(np.nan)
            known = np.isfinite(values)
            if good is not None:
                known &= good
            if column.kind == "text":
                series[name] = labels(name, np.where(known, values, len(column.choices)), column.choices)
            else:
                numbers[name] = _nullable(values, known, whole=column.kind == "whole")
        series |= pl.DataFrame(pa.record_batch(numbers)).to_dict() if numbers else {}
        return [series[name] for name in self.columns]


def labels(name: str, codes: Floats | Flags, choices: tuple[str, ...]) -> pl.Series:
    """One past the last choice is null."""
    return pl.Series(name, [*choices, None], dtype=pl.String).gather(codes.astype(np.uint32))


def _nullable(values: Floats, known: Flags, *, whole: bool) -> pa.Array:
    if whole:
        values.view(np.int64)[:] = values.astype(np.int64)
    validity = None if known.all() else pa.py_buffer(np.packbits(known, bitorder="little"))
    return pa.Array.from_buffers(pa.int64() if whole else pa.float64(), len(values), [validity, pa.py_buffer(values)])
