"""What every reader gives: a header, and then chunks of bounded size."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

import numpy as np
import polars as pl
from numpy.typing import NDArray


@dataclass
class Chunk:
    frame: pl.DataFrame
    # Where each row stands in its file, as its author would count, and the words for that ("parts.csv line").
    places: NDArray[np.int64] | range
    place_name: str = "row"
    progress: float = 1.0  # the share of the source that has been read
    unreadable: pl.Series | None = None  # for each row that could not be read, the cause

    def filter(self, keep: NDArray[np.bool_]) -> "Chunk":
        if keep.all():
            return self
        unreadable = None if self.unreadable is None else self.unreadable.filter(pl.Series(keep))
        places = np.asarray(self.places)[keep]
        return replace(self, frame=self.frame.filter(keep), places=places, unreadable=unreadable)

    def split(self, rows: int) -> Iterator["Chunk"]:
        for start in range(0, max(self.frame.height, 1), rows):
            unreadable = None if self.unreadable is None else self.unreadable.slice(start, rows)
            places = self.places[start : start + rows]
            yield replace(self, frame=self.frame.slice(start, rows), places=places, unreadable=unreadable)


class Source(Protocol):
    schema: pl.Schema
    files: list[Path]

    def chunks(self, rows: int) -> Iterator[Chunk]: ...
