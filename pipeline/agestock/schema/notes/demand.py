"""Notes on solving parts that are known only by their demand."""

from agestock.schema.notes.note import Note

LIFETIME_PREFERRED = Note("lifetime_preferred", "info", "it has a lifetime, so its issue_rate is not used")
NOT_STOCKED = Note("not_stocked", "info", "no demand is on record, so it is not stocked")
VARYING_LEAD_TIME_CAUTIOUS = Note(
    "varying_lead_time_cautious",
    "warning",
    "with batches, an exponential lead time gives figures that err towards more stock",
)
COVERED_FROM_CATALOGUE = Note(
    "covered_from_catalogue", "info", "no demand on record, so its demand is estimated from the other parts"
)
DEMAND_STOPPED = Note("demand_stopped", "warning", "demand seems to have stopped: none in the last {periods} periods")
