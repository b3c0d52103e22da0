"""Writes stock.csv, in_service.csv and plant_removals.csv for the parts of plant.csv. All of them are made up."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

import agestock

HERE = Path(__file__).parent
AS_OF = date(2026, 7, 1)
NOT_COUNTED = "004534"  # a part that the stock file lacks, to show what then happens
FITTED_PARTS, REMOVALS_EACH = 6, 30


def lives(part, random, count):
    return part["scale"] * random.weibull(part["shape"], count)


def running_ages(part, random):
    """Of a plant that has followed its policy for years, but is sometimes late with a replacement."""
    ages = []
    for _ in range(part["installed"]):
        late = np.where(random.random(40) < 0.15, random.uniform(1, 1.2, 40), 1)
        ends = np.cumsum(np.minimum(lives(part, random, 40), (part["replace_age"] or np.inf) * late))
        now = random.uniform(ends[10], ends[-1])
        ages.append(now - ends[ends <= now][-1])
    return ages


def in_service(parts, random):
    """One part in ten has no record of its units."""
    for number, part in enumerate(parts):
        for place, age in enumerate(running_ages(part, random) if number % 10 != 9 else ()):
            installed = AS_OF - timedelta(int(365 * age / part["usage_per_year"]))
            yield {"part_id": part["part_id"], "position": f"M{number + 1}-{place + 1}", "install_date": installed}


def stock(parts, random):
    for part in parts:
        point, qty = part["reorder_point"], part["order_qty"]
        position = point + 1 + random.integers(qty)
        position += random.choice([-1, 0, 2 * qty], p=[0.15, 0.8, 0.05])  # just issued, as usual, or overstocked
        on_order = qty if position >= qty and random.random() < 0.15 else 0
        if part["part_id"] != NOT_COUNTED:
            on_hand = max(position - on_order, 0)
            yield {
                "part_id": part["part_id"],
                "on_hand": on_hand,
                "on_order": on_order,
                "backorders": max(-position, 0),
            }


def removals(parts, random):
    for part in sorted(parts, key=lambda part: -part["installed"])[:FITTED_PARTS]:
        for life in lives(part, random, REMOVALS_EACH):
            planned = part["scale"] * random.uniform(0.7, 1.6)
            event = "failure" if life < planned else "PM"
            yield {"part_id": part["part_id"], "time (hours)": round(min(life, planned)), "event": event}


if __name__ == "__main__":
    solved = agestock.solve(HERE / "plant.csv").to_dicts()
    for name, rows in (("stock", stock), ("in_service", in_service), ("plant_removals", removals)):
        pl.DataFrame(list(rows(solved, np.random.default_rng(1)))).write_csv(HERE / f"{name}.csv")
