"""Columns from another table, added by part id."""

from collections.abc import Collection

import polars as pl

from agestock.errors import AgestockError
from agestock.inputs.formats.source import Chunk
from agestock.inputs.ids import IdIndex
from agestock.inputs.notes import Notes
from agestock.inputs.plain_types import as_text
from agestock.schema.notes import joining

_ROUNDING = 1e-5


class Join:
    """A known column that both tables have is merged: one may fill the other's blanks, but they may not disagree."""

    def __init__(self, name: str, whole: Chunk, known: Collection[str], taken: Collection[str]) -> None:
        if "part_id" not in whole.frame:
            raise AgestockError(f"{name} has no part_id to join by. Name its column with --column 'HEADER=part_id'.")
        ids, self.name = whole.frame["part_id"], name
        self.index, self.frame = IdIndex(ids), whole.frame.drop("part_id")
        # The verdicts of `agestock fit`, which must not get lost on the way to a decision.
        is_fit = "log_likelihood" in self.frame and self.frame.schema.get("status") == pl.String
        self.verdicts = self.frame["status"] if is_fit else None
        used, names = {column.lower() for column in taken}, []
        for column in self.frame.columns:
            while column not in known and column.lower() in used:
                column = f"joined_{column}"
            used.add(column.lower())
            names.append(column)
        self.frame.columns = names
        self.faults = self._faults(whole)

    def _faults(self, whole: Chunk) -> pl.Series:
        """Why each of the table's rows cannot be used."""
        rows = pl.select(part=self.index.ids, content=self.frame.hash_rows() if self.frame.width else 0)
        differ = rows.select(pl.col("content").n_unique().over("part") > 1).to_series().to_numpy()
        notes = Notes(len(differ))
        if differ.any():
            notes.add(differ, joining.JOINED_ROWS_DIFFER, place=whole.worded_places())
        if whole.unreadable is not None and whole.unreadable.count():
            unreadable = whole.unreadable.is_not_null().to_numpy() & ~differ
            fault = whole.unreadable.struct["note"]
            notes.add(unreadable, joining.JOINED_ROW_UNREADABLE, place=whole.worded_places(), fault=fault)
        return notes.faults()

    def add(self, columns: dict[str, pl.Series], notes: Notes) -> None:
        rows = self.index.find(columns["part_id"])
        if self.faults.count():
            notes.reject_for(self.faults.gather(rows), self.frame.columns)
        fresh = [name for name in self.frame.columns if name not in columns]
        notes.explain_rejections(rows.is_null().to_numpy() & bool(fresh), joining.NOT_IN_JOINED_TABLE, table=self.name)
        if self.verdicts is not None:
            verdicts = self.verdicts.gather(rows)
            notes.add(verdicts.eq_missing("weak").to_numpy(), joining.WEAK_JOINED_FIT, table=self.name)
            unfitted = verdicts.eq_missing("rejected").to_numpy()
            notes.explain_rejections(unfitted, joining.NO_JOINED_FIT, table=self.name)
        for cells in self.frame:
            name, cells = cells.name, cells.gather(rows)
            if name in columns:
                own = columns[name]
                if own.dtype == pl.String:
                    differ = own.str.to_lowercase() != cells.str.to_lowercase()
                else:
                    differ = (own - cells).abs() > _ROUNDING * own.abs()
                both = as_text(own) + " or " + as_text(cells)
                where = differ.fill_null(False).to_numpy()
                notes.add(where, joining.JOINED_VALUE_DIFFERS, column=name, value=both, table=self.name)
                cells = own.fill_null(cells)
            columns[name] = cells
