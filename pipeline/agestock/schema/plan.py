"""The columns that `plan` reads and writes."""

from dataclasses import replace

from agestock.schema.column import Column, by_name
from agestock.schema.inputs import INPUTS
from agestock.schema.outputs import NOTE_CODES, VERDICT
from agestock.schema.units import UNIT_COLUMNS

_KEY = (INPUTS["part_id"], INPUTS["site"])
_MOST_SPARES = 1_000_000_000

STOCK_LEVELS = by_name(
    Column(
        "on_hand", "whole", "units", "Spares on the shelf.", least=0, most=_MOST_SPARES,
        aliases=("qty on hand", "quantity on hand", "on hand qty", "on hand quantity", "stock on hand", "qoh", "soh",
                 "stock", "in stock", "stock qty", "current stock", "current balance", "curbal", "unrestricted",
                 "unrestricted stock", "unrestricted use"),
    ),
    Column(
        "on_order", "whole", "units", "Ordered, and not yet delivered.", least=0, most=_MOST_SPARES, default=0,
        aliases=("qty on order", "quantity on order", "on order qty", "on order quantity", "on order stock",
                 "open po qty", "open po quantity", "open order qty", "open order quantity", "due in"),
    ),
    Column(
        "backorders", "whole", "units", "Asked for, and not yet issued.", least=0, most=_MOST_SPARES, default=0,
        aliases=("backorder", "backordered", "backorder qty", "backorder quantity", "qty backordered", "due out"),
    ),
)  # fmt: skip
STOCK = by_name(*_KEY) | STOCK_LEVELS

IN_SERVICE = by_name(
    *_KEY,
    Column(
        "position", "text", "", "Where the unit runs.",
        aliases=("functional location", "equipment", "equipment no", "equipment id", "asset", "asset id", "tag"),
    ),
    Column(
        "age", "number", "life", "The unit's age now.", least=0,
        aliases=("unit age", "current age", "age now", "time in service", "hours", "operating hours", "running hours",
                 "km", "miles", "cycles"),
    ),
    replace(UNIT_COLUMNS["max_age_unit"], name="age_unit", meaning="The unit of `age`, if not the life's."),
    Column(
        "install_date", "date", "", "With `--as-of`, fills a blank `age`.",
        aliases=("installed", "installed on", "installation date", "date installed", "start date", "fitted"),
    ),
)  # fmt: skip

ORDERS = by_name(
    Column("reserved", "whole", "units", "Spares for overdue units, and with `order_ahead` for those soon due."),
    Column("stock_position", "whole", "units", "`on_hand` + `on_order` - `backorders` - `reserved`."),
    Column("order_now", "whole", "units", "How many to order now. 0 if `stock_position` is above `reorder_point`."),
    Column("order_value", "number", "money", "`order_now` times `order_price`."),
    Column(
        "stockout_risk", "number", "share",
        "The chance that requests in the lead time and review period exceed `on_hand` + `on_order` - `backorders`.",
    ),
    Column("overdue_units", "whole", "units", "Listed units at or past `replace_age`. Null if none is listed."),
    Column("excess_units", "whole", "units", "How far `stock_position` is above `reorder_point` + `order_qty`."),
    Column("excess_value", "number", "money", "`excess_units` at the price of an order of `order_qty`."),
    Column("order_price", "number", "money", "The price of one unit, at the price break that `order_now` earns."),
    Column("listed_units", "whole", "units", "Running units whose ages were used."),
    Column("due_units", "whole", "units", "Listed units, not yet overdue, that fall due within the lead time."),
    Column("next_due_in", "number", "life", "The use left to the next listed unit to fall due."),
    Column("next_due_date", "date", "", "The day on which it falls due. It needs `--as-of` and units."),
)  # fmt: skip
AT_RISK = 0.1  # the `stockout_risk` from which a part is counted as at risk
# The result's columns that the order list repeats, besides the user's own, such as a description or a supplier.
FROM_RESULT = ("part_id", "site", "unit_price", "order_qty", "reorder_point", "replace_age", "life_unit")
PLAN = STOCK_LEVELS | VERDICT | ORDERS | NOTE_CODES

DUE = by_name(
    replace(IN_SERVICE["position"], aliases=()),
    Column("age", "number", "life", "The unit's age now, in the unit of its part's life."),
    Column("due_in", "number", "life", "The use left before `replace_age`. Negative is overdue, and null is never."),
    Column("due_date", "date", "", "The day on which the unit reaches that age. It needs `--as-of` and units."),
    Column("failure_chance", "number", "share", "The chance that the unit fails before it is due."),
    Column("life_unit", "text", "", "The unit of `age` and `due_in`, if the result has units."),
)

# The order list's metadata has these under "forecast", added up over the parts: an entry for each period and currency.
FORECAST = by_name(
    Column("period", "whole", "", "The period's number, from 1."),
    Column("period_start", "date", "", "Its first day. With no `--as-of`, the time from now in the unit of `--every`."),
    Column("expected_planned", "number", "units", "Planned replacements in the period, on average."),
    Column("expected_failures", "number", "units", "Failures, or the issues of a part that is known by its demand."),
    Column(
        "expected_spend", "number", "money",
        "Those times `preventive_cost` and `failure_cost`. An issue with no `failure_cost` counts at its price.",
    ),
)  # fmt: skip
