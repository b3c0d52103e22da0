"""Writes examples/history.csv: three years of monthly issues for a made-up storeroom."""

from pathlib import Path

import numpy as np
import polars as pl

PARTS = 120
MONTHS = [f"{year}-{month:02}" for year in (2022, 2023, 2024) for month in range(1, 13)]
# Each kind's usual price, issues a month and units in an issue.
KINDS = {
    "Gasket": (6, 1.2, 4),
    "Fuse": (3, 0.6, 6),
    "Hose": (35, 0.4, 2),
    "Relay": (60, 0.25, 1.3),
    "Sensor": (240, 0.12, 1.1),
    "Gearbox": (3200, 0.03, 1),
}
NEW_SHARE = 0.08  # of the parts, which came in during these years


def history() -> pl.DataFrame:
    random = np.random.default_rng(14)
    rows = []
    for number in range(1, PARTS + 1):
        kind = random.choice(list(KINDS))
        price, rate, batch = KINDS[kind]
        issues = random.poisson(rate * random.lognormal(0, 0.6), len(MONTHS))
        units = issues + random.poisson(issues * (batch - 1))
        first_month = random.integers(6, 24) if random.random() < NEW_SHARE else 0
        rows.append(
            {
                "part_id": f"S-{number:03}",
                "description": str(kind),
                "unit_price": round(price * random.lognormal(0, 0.4), 2),
                "order_cost": 40,
                "holding_rate (per year)": 0.2,
                "target_fill_rate": 0.95,
                "lead_time (months)": int(random.integers(1, 5)),
                "review_period (months)": 1,
                **{month: int(units[i]) if i >= first_month else None for i, month in enumerate(MONTHS)},
            }
        )
    return pl.DataFrame(rows)


if __name__ == "__main__":
    history().write_csv(Path(__file__).with_name("history.csv"))
