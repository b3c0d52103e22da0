"""Everything that can be said about a single row, declared once, in one module for each subject.

A stage passes a declaration and its values. No stage words a note itself, or recognises one by its words.
"""

from agestock.schema.notes import (
    accounting,
    checking,
    demand,
    fitting,
    histories,
    holdout,
    joining,
    modes,
    planning,
    plausibility,
    reading,
    simulating,
    solving,
)
from agestock.schema.notes.note import Note, by_code

NOTES: dict[str, Note] = by_code(
    reading,
    accounting,
    joining,
    checking,
    plausibility,
    solving,
    demand,
    holdout,
    fitting,
    modes,
    histories,
    simulating,
    planning,
)
# The warnings that a run counts on its own, because the input is almost surely wrong.
LIKELY_SLIPS: dict[str, Note] = {
    note.code: note
    for note in (*by_code(plausibility).values(), checking.HOLDING_RATE_OVER_100_PERCENT)
    if note.severity == "warning"
}
