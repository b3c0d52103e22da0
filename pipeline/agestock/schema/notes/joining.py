"""Notes on what other tables say of a part: joined tables and price breaks."""

from agestock.schema.notes.note import CELL, Note

NOT_IN_JOINED_TABLE = Note("not_in_joined_table", "rejected", "the part is not in {table}")
NO_JOINED_FIT = Note("no_joined_fit", "rejected", "it has no fit in {table}")
WEAK_JOINED_FIT = Note("weak_joined_fit", "warning", "its fit in {table} is weak")
JOINED_VALUE_DIFFERS = Note("joined_value_differs", "rejected", CELL + "{table} gives the latter")
TWO_LIFETIMES = Note("two_lifetimes", "rejected", "to use the lifetime in {table}, add --prefer-joined")
WEAK_FIT_PASSED_OVER = Note("weak_fit_passed_over", "info", "its own lifetime is kept, as the fit in {table} is weak")
JOINED_UNIT_DIFFERS = Note(
    "joined_unit_differs",
    "rejected",
    "{theirs} in {table} cannot be converted to {ours} (calendar time becomes use only by usage_per_year)",
)
JOINED_UNIT_ASSUMED = Note(
    "joined_unit_assumed",
    "warning",
    "only one of the catalogue and {table} gives {name}, so both are taken to be in {unit} (state it in both headers)",
)
NOT_LOOKED_UP = Note("not_looked_up", "warning", "{table} has no {key} {entry}, so it fills no blank")
JOINED_ROWS_DIFFER = Note(
    "joined_rows_differ",
    "rejected",
    "{place}: the part has several rows there, and they differ",
    summary="{file}: bad row",
)
JOINED_ROW_UNREADABLE = Note("joined_row_unreadable", "rejected", "{place}: {fault}", summary="{file}: bad row")
PRICE_BREAK_UNREADABLE = Note(
    "price_break_unreadable", "rejected", "price break at {place}: {fault}", summary="price break at {file}: bad row"
)
PRICE_BREAK_INCOMPLETE = Note(
    "price_break_incomplete",
    "rejected",
    "price break at {place}: min_qty and unit_price must both be given, and at least 0",
    summary="price break at {file}: bad row",
)
PRICE_BREAK_REPEATED = Note(
    "price_break_repeated",
    "rejected",
    "price break at {place}: one min_qty has two prices",
    summary="price break at {file}: bad row",
)
TOO_MANY_PRICE_BREAKS = Note(
    "too_many_price_breaks",
    "rejected",
    "price break at {place}: the part has over {most} breaks",
    summary="price break at {file}: bad row",
)
PRICE_NEEDED_FOR_BREAK = Note(
    "price_needed_for_break", "rejected", CELL + "needed, to know what a price break takes off"
)
DISCOUNT_ABOVE_COST = Note(
    "discount_above_cost", "rejected", CELL + "must include the part's price, but a price break takes off more"
)
