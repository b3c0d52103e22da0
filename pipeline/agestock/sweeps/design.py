"""Every part under every scenario. Any run of rows can be made without the others."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from agestock.reading.source import Chunk
from agestock.sweeps.scenarios import Scenarios
from agestock.sweeps.specification import Factor


@dataclass(frozen=True)
class Design:
    base: pl.DataFrame  # the catalogue with the fixed values, or those alone
    unreadable: pl.Series | None
    factors: Sequence[Factor]
    scenarios: Scenarios

    @property
    def rows(self) -> int:
        return self.scenarios.count * self.base.height

    def chunk(self, rows: range) -> Chunk:
        index = np.arange(rows.start, rows.stop, rows.step)
        scenario = index // self.base.height
        part = pl.Series((index - scenario * self.base.height).astype(np.uint32))
        values = dict(zip((factor.name for factor in self.factors), self.scenarios.values(scenario), strict=True))
        columns = {"scenario": pl.Series(scenario + 1)}
        columns |= {factor.name: values[factor.name] for factor in self.factors if factor.multiplies}
        for cells in self.base:
            if cells.name not in values:
                columns[cells.name] = cells.new_from_index(0, len(rows)) if len(cells) == 1 else cells.gather(part)
        for factor in self.factors:
            name = factor.column.name
            columns[name] = _times(columns[name], values[factor.name]) if factor.multiplies else values[name]
        unreadable = None if self.unreadable is None else self.unreadable.gather(part)
        places = range(rows.start + 1, rows.stop + 1, rows.step)
        return Chunk(pl.DataFrame(columns), places, "row", rows.stop / self.rows, unreadable)


def _times(cells: pl.Series, factor: pl.Series) -> pl.Series:
    # 10 x 1.1 is 11 positions, whatever the last binary digit says.
    return (cells * factor).round(9) if cells.dtype.is_integer() else cells * factor
