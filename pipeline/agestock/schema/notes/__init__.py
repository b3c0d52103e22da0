"""Everything that can be said about a single row, declared once, in one module for each subject.

A stage passes a declaration and its values. No stage words a note itself, or recognises one by its words.
"""

from agestock.schema.notes import accounting, checking, fitting, joining, reading, simulating, solving
from agestock.schema.notes.note import Note, by_code

NOTES: dict[str, Note] = by_code(reading, accounting, joining, checking, solving, fitting, simulating)
