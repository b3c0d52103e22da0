"""Notes on reading a history of issues."""

from agestock.schema.notes.note import CELL, Note

TOO_MANY_UNITS = Note("too_many_units", "rejected", CELL + "too large to be a quantity")
ISSUE_WITHOUT_PART = Note("issue_without_part", "rejected", CELL + "an issue needs a part")
STRAY_DATE = Note("stray_date", "rejected", CELL + "over a year away from the rest of the history")
RETURNS_IGNORED = Note("returns_ignored", "info", "periods in which more came back than went out count as 0")
FRACTIONS_ROUNDED = Note("fractions_rounded", "info", "fractions of a unit in a period are rounded up")
NEW_PART = Note("new_part", "info", "its leading blanks ({periods}) are taken as periods before it existed")
