"""Writes plant.csv and removals.csv. Every part, price and removal in them is made up."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

# Shape, scale in operating hours, price, hours of work, and the most positions.
KINDS = {
    "Ball bearing": (1.9, 30_000, 85, 2.0, 60),
    "Roller bearing": (2.2, 38_000, 340, 3.5, 24),
    "Mechanical seal": (2.4, 15_000, 620, 4.0, 16),
    "V-belt": (3.4, 7_000, 28, 1.0, 40),
    "Hydraulic hose": (3.0, 20_000, 65, 1.0, 50),
    "Pump impeller": (3.2, 26_000, 1_400, 6.0, 6),
    "Filter element": (4.5, 3_000, 42, 0.5, 30),
    "Solenoid valve": (1.5, 40_000, 190, 1.0, 30),
    "Contactor": (1.3, 60_000, 110, 1.0, 40),
    "Pressure sensor": (1.0, 90_000, 260, 1.5, 25),
    "Gearbox": (2.6, 55_000, 5_200, 12.0, 3),
    "Drive chain": (3.8, 12_000, 310, 3.0, 8),
}
HOURLY_RATE = 70
AS_OF = date(2026, 6, 30)


def plant(random):
    for number in range(240):
        kind = list(KINDS)[random.integers(len(KINDS))]
        shape, scale, price, hours, most = KINDS[kind]
        shape, scale, price = (
            shape ** random.uniform(0.85, 1.15),
            scale * random.lognormal(0, 0.3),
            price * random.lognormal(0, 0.4),
        )
        installed = 1 if random.random() < 0.25 else round(most ** random.uniform(0.3, 1))
        usage, lead = random.choice([4000, 6000, 8400]), random.choice([5, 10, 14, 21, 42, 84])
        planned, critical, yearly = price + HOURLY_RATE * hours, random.random() < 0.6, installed * usage / scale
        yield {
            "part_id": f"{4100 + 7 * number:06}",
            "description": f"{kind} {random.choice(list('ABCDEFG'))}{random.integers(10, 99)}",
            "shape": round(shape, 2),
            "scale (hours)": int(round(scale, -2)),
            "usage_per_year": usage,
            "installed": installed,
            "unit_price": round(price, 2),
            "order_cost": random.choice([45, 45, 80]),
            "preventive_cost": round(planned),
            "failure_cost": int(round(planned + hours * random.uniform(100, 900 if critical else 250), -1)),
            "holding_rate (per year)": "22%",
            "lead_time (days)": lead,
            "downtime_cost (per day)": int(round(random.uniform(500, 6000), -2)) if critical else None,
            "target_fill_rate": None if critical else "95%",
            "order_multiple": 5 if price < 40 else None,
            "current_order_qty": max(1, round(yearly * random.uniform(0.3, 1)))
            if price >= 40
            else 5 * max(1, round(yearly / 8)),
            "current_reorder_point": int(np.ceil(2.5 * yearly * lead / 365 + random.choice([0, 1, 2]))),
            "current_age": int(round(scale * random.uniform(0.4, 1.1), -2))
            if shape > 1.7 and random.random() < 0.6
            else None,
        }


def removals(random):
    """Six years of the parts of costs.csv, one of them a new bearing that has hardly failed yet."""
    parts = [
        ("000417", "bearing", 2.5, 3.2, 14, 6),
        ("000418", "bearing", 2.5, 4.0, 6, 2),
        ("000982", "seal", 1.8, 1.25, 8, 6),
        ("001204", "belt", 3.4, 0.8, 4, 6),
        ("002310", "relay", 1.0, 6.0, 20, 6),
    ]
    for part, family, shape, years, positions, observed in parts:
        for _ in range(positions):
            day = AS_OF - timedelta(int(365 * observed * random.uniform(0.8, 1)))
            while day <= AS_OF:
                life, planned = 365 * years * random.weibull(shape), 365 * years * random.uniform(0.7, 2.5)
                end = day + timedelta(int(min(life, planned)) + 1)
                reason = None if end > AS_OF else "failure" if life < planned else "PM"
                yield {
                    "part_id": part,
                    "family": family,
                    "install_date": day,
                    "removal_date": reason and end,
                    "event": reason,
                }
                day = end


if __name__ == "__main__":
    for name, rows in (("plant", plant), ("removals", removals)):
        made = pl.DataFrame(list(rows(np.random.default_rng(1))), infer_schema_length=None)
        made.write_csv(Path(__file__).with_name(f"{name}.csv"))
