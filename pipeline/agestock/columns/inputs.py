"""The columns of a catalogue."""

from agestock.columns.column import Column, by_name

DISTRIBUTIONS = ("weibull", "exponential")

INPUTS = by_name(
    Column("part_id", "text", "", "The part's name or number, kept exactly as typed."),
    Column("distribution", "text", "", "The family of the lifetime.", default="weibull", choices=DISTRIBUTIONS),
    Column("shape", "number", "", "The lifetime's shape, as in scipy.stats. A Weibull above 1 wears out.", above=0),
    Column("scale", "number", "life", "The lifetime's scale, as in scipy.stats.", above=0),
    Column("order_cost", "number", "money", "The fixed cost of one order, whatever its size.", least=0),
    Column("failure_cost", "number", "money", "One replacement after a failure, with the part's price.", least=0),
    Column("preventive_cost", "number", "money", "One planned replacement, with the part's price.", least=0),
    Column("holding_cost", "number", "money per period", "Keeping one spare on the shelf.", least=0),
)
