"""Part ids that a spreadsheet has taken for something else."""

import polars as pl

from agestock.inputs.notes import Notes
from agestock.schema.notes.plausibility import DAMAGED_ID

_MONTH = "(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
_FORMS = (
    r"\d(?:[.,]\d+)?[Ee]\+\d{2,3}",  # 4012345678901 becomes 4.01235E+12
    rf"\d\d?-{_MONTH}|{_MONTH}-\d\d",  # 3-12 becomes 12-Mar
    r"\d{4}-\d\d-\d\d[ T]00:00:00(?:\.0+)?",  # the same, in a workbook's cell
    r"#(?:REF!|VALUE!|NAME\?|N/A|##+)",
)
_DAMAGED = rf"^(?:{'|'.join(_FORMS)})$".replace(r"\d", "[0-9]")


def note_damaged_ids(frame: pl.DataFrame, notes: Notes) -> None:
    if frame.schema.get("part_id") != pl.String:
        return
    ids = frame["part_id"]
    # Comparing is ten times as quick as matching, and all forms but the month's sort before the letters.
    suspects = ids.filter((ids < "A") | (ids.str.len_bytes() == len("Mar-12")))
    if suspects.str.contains(_DAMAGED).any():
        notes.add(ids.str.contains(_DAMAGED).fill_null(False).to_numpy(), DAMAGED_ID)
