"""One limit for a whole catalogue: its time beside a plain solve, its memory, and the stock that it saves.

The stock saved is measured on a real history, which is not shipped: the Royal Air Force's 5,000 parts over 84 months,
as `raf.xls` in the repository danieldehaan96/spdf. Set RAF_HISTORY to a copy of that file, or this part is left out.
"""

import os
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
from python_calamine import CalamineWorkbook

import agestock
from catalogues import plant_catalogue
from measuring import peak_gigabytes, report

TIMED_ROWS, SIMULATED_ROWS, LARGE_ROWS = 100_000, 1000, 5_000_000
FIRST_MONTH = 4  # the column, after the part, its name, its lead time and its price
HELD_OUT = 28  # the last third of the months
# The history has prices and lead times. With free orders, the holding rate has no effect on a policy.
RAF_TERMS = {
    "order_cost": 0,
    "holding_rate": 0.25,
    "holding_period": "years",
    "review_period": 1,
    "review_period_unit": "months",
}
LIMITS = (0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.93, 0.95, 0.97, 0.98, 0.99, 0.995)


def cpu_seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def overall(result, fill_rate):
    return result[fill_rate].dot(result["demand_rate"]) / result["demand_rate"].sum()


def speed(folder):
    parts = plant_catalogue(TIMED_ROWS)
    plain = agestock.solve(parts)
    stock = plain["unit_price"].dot(plain["average_stock"])
    limits = {
        "a fill rate of 0.995": {"overall_fill_rate": 0.995},
        "70% of the stock": {"stock_budget": 0.7 * stock},
        "130% of the stock": {"stock_budget": 1.3 * stock},
    }
    for name, limit in limits.items():
        works = (partial(agestock.solve, parts, frontier=folder / "curve.csv", **limit), partial(agestock.solve, parts))
        rounds = [[cpu_seconds(work) for work in works] for _ in range(3)]
        limited_seconds, plain_seconds = map(min, zip(*rounds, strict=True))
        report(f"CPU time, {name} with the frontier / plain", limited_seconds / plain_seconds, at_most=8)


def accuracy():
    parts = plant_catalogue(SIMULATED_ROWS)
    cases = {0.995: parts, 0.95: parts.drop("target_fill_rate", "downtime_cost")}
    for limit, catalogue in cases.items():
        simulated = agestock.simulate(agestock.solve(catalogue, overall_fill_rate=limit), replacements=20_000)
        off = overall(simulated, "simulated_fill_rate") - overall(simulated, "fill_rate")
        report(f"simulated against predicted fill at {limit} (points)", 100 * abs(off), at_most=0.3)


def memory(folder):
    plant_catalogue(LARGE_ROWS).write_parquet(folder / "plant.parquet")
    command = ("solve", folder / "plant.parquet", "-o", folder / "out.parquet", "--frontier", folder / "curve.csv")
    budget = 7400 * LARGE_ROWS  # about 70% of the stock: a tight budget takes the most passes
    peak = peak_gigabytes(sys.executable, "-m", "agestock", *command, "--stock-budget", budget, "--threads", 2)
    report(f"{LARGE_ROWS:,} parts, peak (GB)", peak, at_most=2)


def replayed(monthly, result):
    """The fill by units and by value, and the stock, that these policies would have had in the held-out months.

    Each month begins with an order up to the max. What was used in the last lead time is then still on order.
    """
    units = np.array([monthly[part] for part in result["part_id"]])
    used_before = np.pad(units.cumsum(axis=1), ((0, 0), (1, 0)))
    months = np.arange(units.shape[1])[-HELD_OUT:]
    ordered_from = np.maximum(months - result["lead_time"].cast(int).to_numpy()[:, None], 0)
    on_order = used_before[:, months] - np.take_along_axis(used_before, ordered_from, axis=1)
    shelf = np.maximum(result["max_stock"].to_numpy()[:, None] - on_order, 0)
    asked, price = units[:, months], result["unit_price"].to_numpy()[:, None]
    met = np.minimum(asked, shelf)
    return (
        met.sum() / asked.sum(),
        (price * met).sum() / (price * asked).sum(),
        (price * (shelf - met)).sum() / HELD_OUT,
    )


def stock_saved(history):
    _, *rows = CalamineWorkbook.from_path(history).get_sheet_by_index(0).to_python()
    monthly = {str(int(row[0])): row[FIRST_MONTH:] for row in rows}
    parts = agestock.demand(history, holdout=HELD_OUT, defaults=RAF_TERMS).drop("^holdout_.*$")
    parts = parts.filter(pl.col("unit_price") > 0)
    by_value = parts.with_columns(fill_weight="unit_price")
    solve = partial(agestock.solve, min_max=True)
    curves = {
        "one target": [solve(parts, defaults={"target_fill_rate": limit}) for limit in LIMITS],
        "one limit": [solve(parts, overall_fill_rate=limit) for limit in LIMITS],
        "one limit by value": [solve(by_value, overall_fill_rate=limit) for limit in LIMITS],
    }
    curves = {name: np.array([replayed(monthly, result) for result in results]).T for name, results in curves.items()}

    def at(name, measure, fill):
        """The fill by value and the stock, where the fill by units (0) or by value (1) is `fill`."""
        curve = curves[name]
        return [np.interp(fill, curve[measure], values, np.nan, np.nan) for values in curve[1:]]

    for fill in (0.8, 0.9, 0.95):
        stocks = {}
        for name in ("one target", "one limit"):
            value_fill, stocks[name] = at(name, 0, fill)
            report(f"replayed fill of {fill}, {name}: stock", stocks[name])
            report(f"replayed fill of {fill}, {name}: fill by value", value_fill)
        report(f"replayed fill of {fill}: stock saved (%)", 100 * (1 - stocks["one limit"] / stocks["one target"]))
        share = at("one limit by value", 1, fill)[1] / at("one target", 1, fill)[1]
        report(f"replayed fill of {fill} by value, so weighted: stock saved (%)", 100 * (1 - share))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        speed(Path(name))
        accuracy()
        memory(Path(name))
    if history := os.environ.get("RAF_HISTORY"):
        stock_saved(history)
    else:
        print("  RAF_HISTORY is not set, so the replay is left out.")
