"""CSV files. Every cell is read as text, so that no id loses a zero and no type depends on the values."""

import csv
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.csv as arrow_csv

from agestock.errors import AgestockError
from agestock.reading.records import record_blocks
from agestock.reading.source import Chunk

_BLOCK_BYTES = 8 << 20


class DelimitedSource:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.files = [path]
        with path.open(encoding="utf-8-sig", errors="replace", newline="") as text:
            self.names = next(csv.reader(text), [])
        if not self.names:
            raise AgestockError(f"{path} is empty: it needs a header row and one row for each part.")
        if len(set(self.names)) < len(self.names):
            raise AgestockError(f"{path} has the column {max(self.names, key=self.names.count)!r} twice.")
        self.schema = pl.Schema(dict.fromkeys(self.names, pl.String))

    def chunks(self, rows: int) -> Iterator[Chunk]:
        size, lines_read = self.path.stat().st_size, 0
        with self.path.open("rb") as file:
            for block in record_blocks(iter(partial(file.read, _BLOCK_BYTES), b""), ","):
                frame, ragged = self._parse(block)
                lines = np.arange(frame.height) + lines_read + 1
                lines_read += frame.height
                keep = (lines > 1) & frame.select(pl.any_horizontal(pl.all().is_not_null())).to_series().to_numpy()
                chunk = Chunk(frame, lines, f"{self.path.name} line", file.tell() / size, ragged)
                yield from chunk.filter(keep).split(rows)

    def _parse(self, block: bytes) -> tuple[pl.DataFrame, pl.Series | None]:
        ragged: list[Any] = []

        def set_aside(row: Any) -> str:
            ragged.append(row)
            return "skip"

        try:
            table = arrow_csv.read_csv(
                pa.py_buffer(block),
                arrow_csv.ReadOptions(use_threads=False, block_size=len(block) + 1, column_names=self.names),
                arrow_csv.ParseOptions(
                    newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=set_aside
                ),
                arrow_csv.ConvertOptions(
                    column_types=dict.fromkeys(self.names, pa.string()), null_values=[""], strings_can_be_null=True
                ),
            )
        except pa.ArrowInvalid as error:
            raise AgestockError(f"{self.path} cannot be read as UTF-8 CSV: {error}") from error
        frame = pl.DataFrame(table)
        if not ragged:
            return frame, None
        # Only the first cell of a ragged row is surely in its own column. The note keeps the rest.
        places = [row.number - 1 for row in ragged]
        stubs = pl.DataFrame({self.names[0]: [row.text.split(",")[0] for row in ragged]})
        order = np.argsort(np.concatenate([np.delete(np.arange(frame.height + len(places)), places), places]))
        causes = [
            f"the row has {row.actual_columns} cells, not {row.expected_columns}; it reads {row.text}" for row in ragged
        ]
        unreadable = pl.concat([pl.repeat(None, frame.height, dtype=pl.String, eager=True), pl.Series(causes)])
        return pl.concat([frame, stubs], how="diagonal")[order], unreadable[order]
