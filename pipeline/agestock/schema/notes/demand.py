"""Notes on solving parts that are known only by their demand."""

from agestock.schema.notes.note import Note

LIFETIME_PREFERRED = Note("lifetime_preferred", "info", "it has a lifetime, so its issue_rate is not used")
NO_LIFE_OR_DEMAND = Note(
    "no_life_or_demand",
    "rejected",
    "it needs a lifetime, or else an issue_rate, which `agestock demand` estimates from a history of issues",
)
HISTORY_REJECTED = Note(
    "history_rejected",
    "rejected",
    "`agestock demand` rejected it: {fault}",
    summary="`agestock demand` rejected it",
)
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
