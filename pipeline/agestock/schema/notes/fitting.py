"""Notes on removal records that are left out, and the lifetimes fitted to the rest."""

from agestock.schema.notes.note import CELL, Note

NOT_A_DATE = Note("not_a_date", "rejected", CELL + "not a date")
INSTALLED_AFTER_AS_OF = Note("installed_after_as_of", "rejected", CELL + "after --as-of")
REMOVED_BEFORE_INSTALLED = Note("removed_before_installed", "rejected", CELL + "before install_date")
UNKNOWN_EVENT = Note("unknown_event", "rejected", CELL + "not a known word for failed or censored")
FAILURE_WITHOUT_REMOVAL = Note("failure_without_removal", "rejected", CELL + "a failure needs a removal_date")
FAILURE_AT_AGE_ZERO = Note(
    "failure_at_age_zero", "rejected", CELL + "a failure at age 0 has no place in these lifetimes"
)
ENTRY_AFTER_TIME = Note("entry_after_time", "rejected", CELL + "after the record's time")
INSPECTED_TOO_LATE = Note("inspected_too_late", "rejected", CELL + "after the unit had failed")
BEFORE_OBSERVATION = Note("before_observation", "rejected", CELL + "before the records begin (observed_from)")
RECORDS_DIFFER = Note("records_differ", "rejected", "its records differ in {column}")
NO_FAILURES_OR_SHAPE = Note("no_failures_or_shape", "rejected", "no failures; give --shape, or --group to borrow one")
NO_TIME_IN_SERVICE = Note("no_time_in_service", "rejected", "no time in service that can be fitted")
BAD_RECORD = Note("bad_record", "rejected", "{place}: {fault}", summary="{file}: bad row")
SCALE_IS_A_BOUND = Note(
    "scale_is_a_bound", "warning", "no failures, so scale is a cautious bound, as if one were about to happen"
)
FEW_FAILURES = Note("few_failures", "warning", "few failures ({failures})")
SHAPE_GIVEN = Note("shape_given", "warning", "shape is given")
SHAPE_POOLED = Note("shape_pooled", "warning", "shape is pooled over its group")
ESTIMATE_AT_BOUND = Note("estimate_at_bound", "warning", "the estimate is at a bound, so the records do not settle it")
FLAT_LIKELIHOOD = Note("flat_likelihood", "warning", "the likelihood is flat, so very different lifetimes fit as well")
RECORDS_LEFT_OUT = Note("records_left_out", "warning", "records were left out, the first at {place}: {fault}")
NO_MAXIMUM = Note(
    "no_maximum",
    "rejected",
    "no unit outlived a failure, so the likelihood has no maximum; give --shape, or --group to borrow one",
)
ONE_RECORD_DECIDES = Note(
    "one_record_decides",
    "warning",
    "one record decides whether the part wears out, so check {place}: without it the Weibull shape is {shape}",
)
LOCATION_UNBOUNDED = Note(
    "location_unbounded",
    "warning",
    "the likelihood is unbounded as location nears the first failure, with a shape below 1, so location is left at 0",
)
LOCATION_NOT_FITTED = Note(
    "location_not_fitted", "warning", "location is left at 0: it needs exact ages of failure that settle the shape"
)
