"""Writes examples/work_orders.csv: eight years of made-up work orders for the parts of costs.csv."""

from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

GO_LIVE, AS_OF = date(2018, 7, 1), date(2026, 6, 30)
YEARS_BEFORE_GO_LIVE = 10
# The kind of machine, how many there are, and the Weibull shape and scale (years) of the part.
PARTS = {
    "000417": ("CONVEYOR", 14, 2.5, 3.2),
    "000418": ("FAN", 6, 2.5, 2.4),
    "000982": ("PUMP", 8, 1.8, 1.25),
    "001204": ("FAN", 4, 3.4, 0.8),
    "002310": ("PANEL", 20, 1.0, 4.0),
}


def orders() -> Iterator[dict[str, object]]:
    random = np.random.default_rng(15)
    for part, (machine, machines, shape, years) in PARTS.items():
        for number in range(1, machines + 1):
            day = GO_LIVE - timedelta(365 * YEARS_BEFORE_GO_LIVE)
            while day <= AS_OF:
                life, planned = years * random.weibull(shape), years * random.uniform(0.7, 2.5)
                day += timedelta(int(365 * min(life, planned)) + 1)
                if GO_LIVE <= day <= AS_OF:
                    event = "CM" if life < planned else "PM"
                    yield {"date": day, "equipment": f"{machine}-{number:02}", "part_id": part, "event": event}


if __name__ == "__main__":
    log = pl.DataFrame(list(orders())).sort("date", maintain_order=True)
    log.write_csv(Path(__file__).with_name("work_orders.csv"))
