"""Notes on rows of a result that cannot be simulated."""

from agestock.schema.notes.note import Note

NO_POLICY = Note("no_policy", "rejected", "the row has no {policy} policy")
IMPOSSIBLE_POLICY = Note(
    "impossible_policy", "rejected", "a policy needs order_qty from 1, reorder_point from -1 and replace_age above 0"
)
TOO_LARGE_TO_SIMULATE = Note(
    "too_large_to_simulate", "rejected", "positions and stock are over {most} units, which is the limit of a simulation"
)
