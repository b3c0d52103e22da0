"""The one reader: a source together with how its columns are understood."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from agestock.columns.column import Column
from agestock.reading.layout import Layout, plan_layout
from agestock.reading.opening import open_source
from agestock.reading.source import Chunk, Source
from agestock.settings import Reading


@dataclass(frozen=True)
class Table:
    name: str
    source: Source
    layout: Layout

    def chunks(self, rows: int) -> Iterator[Chunk]:
        """At least one, so that a table with no rows still has a schema."""
        chunks = self.source.chunks(rows)
        yield next(chunks, None) or Chunk(pl.DataFrame(schema=self.source.schema), range(0))
        yield from chunks

    def whole(self) -> Chunk:
        """Every row, with known columns in their own names and types. A row with a bad cell is unreadable."""
        chunks = []
        for chunk in self.chunks(1 << 20):
            frame, notes = self.layout.read(chunk)
            chunks.append(replace(chunk, frame=frame, unreadable=notes.column()))
        return Chunk(
            pl.concat([chunk.frame for chunk in chunks], rechunk=True),
            np.concatenate([np.asarray(chunk.places, np.int64) for chunk in chunks]),
            chunks[0].place_name,
            unreadable=pl.concat([chunk.unreadable for chunk in chunks if chunk.unreadable is not None]),
        )


def open_table(table: Any, known: Mapping[str, Column], outputs: Collection[str], reading: Reading) -> Table:
    source = open_source(table)
    name = str(table) if source.files else "The table"
    return Table(name, source, plan_layout(source.schema.names(), known, outputs, reading.defaults or {}))
