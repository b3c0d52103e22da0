"""The columns that describe a part's demand."""

from agestock.schema.column import Column, by_name
from agestock.schema.inputs import INPUTS

DEMAND_CLASSES = ("smooth", "erratic", "intermittent", "lumpy")
_FOR_THE_SOLVER = ("issue_rate", "issue_period", "batch_mean", "batch_cv", "issue_rate_doubt", "batch_mean_doubt")

DESCRIPTION = by_name(
    *(INPUTS[name] for name in _FOR_THE_SOLVER),
    Column("mean_demand", "number", "units per issue_period", "The plain average since the part first existed."),
    Column("periods_with_demand", "whole", "periods", "How many periods of the history had some demand."),
    Column("periods_since_demand", "whole", "periods", "How many have passed since the last of those."),
    Column(
        "demand_class",
        "text",
        "",
        "Frequent demand is `smooth`, or `erratic` if its size varies much. Rare demand is `intermittent` or `lumpy`.",
        choices=DEMAND_CLASSES,
    ),
)
