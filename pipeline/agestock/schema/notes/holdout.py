"""Notes on the replay of a history's last periods."""

from agestock.schema.holdout import STAND_IN_TARGET
from agestock.schema.notes.note import Note

NOT_REPLAYED = Note("not_replayed", "warning", "it is left out of the holdout ({cause})")
TARGET_ASSUMED = Note("holdout_target_assumed", "info", f"the holdout takes a target of {STAND_IN_TARGET}")
ORDERS_FREE = Note(
    "holdout_orders_free", "info", "with no order or holding cost, the holdout orders just what was used"
)
REVIEW_ASSUMED = Note("holdout_review_assumed", "info", "the holdout reviews the stock once a period")
# By the column that was lacking.
STAND_INS = {"target_fill_rate": TARGET_ASSUMED, "order_cost": ORDERS_FREE, "review_period": REVIEW_ASSUMED}
