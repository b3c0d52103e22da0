"""What every reader gives: a header, and then chunks of bounded size."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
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
    unreadable: dict[int, str] = field(default_factory=dict)  # by position in the frame

    def filter(self, keep: NDArray[np.bool_]) -> "Chunk":
        if keep.all():
            return self
        moved = np.cumsum(keep) - 1
        unreadable = {int(moved[row]): cause for row, cause in self.unreadable.items() if keep[row]}
        places = np.asarray(self.places)[keep]
        return replace(self, frame=self.frame.filter(keep), places=places, unreadable=unreadable)

    def split(self, rows: int) -> Iterator["Chunk"]:
        for start in range(0, self.frame.height, rows):
            unreadable = {row - start: cause for row, cause in self.unreadable.items() if 0 <= row - start < rows}
            places = self.places[start : start + rows]
            yield replace(self, frame=self.frame.slice(start, rows), places=places, unreadable=unreadable)


class Source(Protocol):
    schema: pl.Schema
    files: list[Path]

    def chunks(self, rows: int) -> Iterator[Chunk]: ...
