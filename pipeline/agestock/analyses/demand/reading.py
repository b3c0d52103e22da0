"""Reads a history of issues, in either of its layouts, together with what else it says about each part."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from agestock.analyses.demand.history import History
from agestock.inputs.formats.opening import open_source
from agestock.inputs.formats.source import Chunk
from agestock.inputs.headers import Vocabulary
from agestock.inputs.notes import Notes
from agestock.inputs.tables import Table, open_table
from agestock.schema.inputs import INPUTS
from agestock.schema.options import Estimating, Reading
from agestock_kernels.numerics.arrays import Floats


@dataclass(frozen=True)
class ReadHistory:
    """Part i of the history is row i of the others. A rejected part has no demand, and no period of existence."""

    history: History
    parts: pl.DataFrame  # the other columns, known ones in their own names and types, with their unit columns
    notes: Notes
    table: Table  # how the columns were understood
    rows: Chunk  # where each part stands in the file

    @property
    def unit_price(self) -> Floats:
        """NaN where there is none."""
        if "unit_price" not in self.parts:
            return np.full(self.parts.height, np.nan)
        return self.parts["unit_price"].to_numpy()


def read_history(given: Any, reading: Reading, estimating: Estimating) -> ReadHistory:
    source = open_source(given, reading, Vocabulary(INPUTS, reading.rename or {}).recognise)
    cells = pl.concat(chunk.frame for chunk in source.chunks(1 << 17))
    periods = [name for name in cells.columns if re.fullmatch(r"\d{4}-\d\d|[A-Z]{3}\d\d", name)]
    units = np.ceil(cells[periods].cast(pl.Float64).fill_null(0.0).to_numpy())
    part, period = np.nonzero(units > 0)
    starts = np.searchsorted(part, np.arange(cells.height + 1))
    first = np.zeros(cells.height, np.int32)
    history = History(starts, period.astype(np.int32), units[part, period], first, len(periods), "months", 1.0)
    table = open_table(cells.drop(periods), INPUTS, (), reading)
    rows = Chunk(cells.drop(periods), range(1, cells.height + 1))
    parts, notes = table.layout.read(rows)
    return ReadHistory(history, parts, notes, table, rows)
