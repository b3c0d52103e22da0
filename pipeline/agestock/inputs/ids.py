"""Matching parts by id, at a cost that does not grow with the size of the other table."""

from collections.abc import Callable, Iterable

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


class Repeats:
    """Finds ids that occur twice, keeping eight bytes of each."""

    def __init__(self) -> None:
        self._seen: list[NDArray[np.uint64]] = []
        self.count = self.blanks = 0

    def see(self, ids: pl.Series) -> None:
        self.count, self.blanks = self.count + len(ids), self.blanks + ids.null_count()
        if self.count <= MAX_WATCHED:
            self._seen.append(_hashes(ids.drop_nulls().str.strip_chars()))

    def remarks(self, again: Callable[[], Iterable[pl.Series]]) -> list[str]:
        """`again` gives the ids once more, and is used only to name some repeated ones."""
        hashes = np.concatenate([np.empty(0, np.uint64), *self._seen])
        hashes.sort()
        repeated, named = np.unique(hashes[1:][hashes[1:] == hashes[:-1]]), pl.Series(dtype=pl.String)
        remarks = [f"Only the first {MAX_WATCHED:,} ids were checked for duplicates."] * (self.count > MAX_WATCHED)
        remarks += [f"Rows with no part_id ({self.blanks:,}) are taken as parts, not as totals."] * (self.blanks > 0)
        if not len(repeated):
            return remarks
        for ids in again():
            ids = ids.drop_nulls().str.strip_chars()
            own = _hashes(ids)
            found = ids.filter(pl.Series(repeated[np.searchsorted(repeated[:-1], own)] == own))
            if len(named := pl.concat([named, found]).unique(maintain_order=True)) >= min(5, len(repeated)):
                break
        return [*remarks, f"Duplicate part_id ({len(repeated):,}): {some(named, len(repeated))}. Every row is kept."]


class Matching:
    """Counts the ids that find no partner in another table, on both sides."""

    def __init__(self, name: str, index: IdIndex, *, both_sides: bool = True) -> None:
        self.name, self.index, self.both_sides = name, index, both_sides
        self._used, self._lacking, self._examples = np.zeros(len(index.ids), np.bool_), 0, pl.Series(dtype=pl.String)

    def see(self, ids: pl.Series) -> None:
        rows = self.index.find(ids)
        self._used[rows.drop_nulls().to_numpy()] = True
        self._lacking += rows.null_count()
        self._examples = pl.concat([self._examples, ids.filter(rows.is_null()).head(5)]).head(5)

    def remarks(self, main: str) -> list[str]:
        ids, remarks = self.index.ids, []
        if self._lacking and self.both_sides:
            remarks += [f"In {main} but not in {self.name} ({self._lacking:,}): {some(self._examples, self._lacking)}."]
        unused = ids.filter(~ids.is_in(ids.filter(pl.Series(self._used)).implode()).fill_null(False))
        if len(unused := unused.unique(maintain_order=True)):
            remarks += [f"In {self.name} but not in {main} ({len(unused):,}): {some(unused)}."]
        return remarks
