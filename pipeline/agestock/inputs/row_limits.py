"""Refuses an input that is held in memory as soon as it is known to be too long."""

import sys
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from agestock.errors import AgestockError
from agestock.inputs.formats.source import Chunk, Source


class RowLimit(NamedTuple):
    most: int
    subject: str  # such as "a lookup"
    advice: str

    def checked(self, chunks: Iterable[Chunk], source: Source, name: str) -> Iterator[Chunk]:
        """`chunks` are those of the source, and none is read if the source knows that it has too many rows."""
        self._require(source.known_rows, name)
        rows = 0
        for chunk in chunks:
            rows += chunk.frame.height
            self._require(rows, name)
            yield chunk

    def _require(self, rows: int, name: str) -> None:
        if rows > self.most:
            raise AgestockError(f"{name} has over {self.most:,} rows, the limit for {self.subject}. {self.advice}")


NO_ROW_LIMIT = RowLimit(sys.maxsize, "", "")
