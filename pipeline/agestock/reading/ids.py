"""Matching parts by id, at a cost that does not grow with the size of the other table."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

MAX_WATCHED = 50_000_000


def _hashes(ids: pl.Series) -> NDArray[np.uint64]:
    return ids.hash(0).to_numpy()


class IdIndex:
    """Ids are compared without the spaces around them, which exports pad with."""

    def __init__(self, ids: pl.Series) -> None:
        self.ids = ids.str.strip_chars()
        hashes = _hashes(self.ids)
        self._order = np.argsort(hashes, kind="stable")
        self._sorted = hashes[self._order]

    def find(self, ids: pl.Series) -> pl.Series:
        """The first row that has each id, or null."""
        ids = ids.str.strip_chars()
        if self.ids.is_empty():
            return pl.Series(dtype=pl.Int64).clear(len(ids))
        rows = pl.Series(self._order[np.searchsorted(self._sorted[:-1], _hashes(ids))])
        return rows.set((self.ids.gather(rows) != ids).fill_null(True), None)


def some(ids: pl.Series, count: int | None = None) -> str:
    return ", ".join(ids.head(5).fill_null("(blank)")) + (", ..." if (count or len(ids)) > 5 else "")
