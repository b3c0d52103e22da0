"""What ordering ahead saves on the Plant catalogue's wear-out parts, what it costs in speed, and how accurate it is."""

from functools import partial

import polars as pl

import agestock
from catalogues import plant_catalogue
from measuring import best_of, report

ROWS, SIMULATED_ROWS, REPLACEMENTS = 20_000, 300, 200_000
MISS = 0.005  # half a point, as `simulate` counts a missed target


def stock_value(result):
    return (result["unit_price"] * result["average_stock"]).sum()


def accuracy(result):
    simulated = agestock.simulate(result.head(SIMULATED_ROWS), replacements=REPLACEMENTS, seed=1)
    error = (simulated["cost"] / simulated["simulated_cost"] - 1).abs()
    short = (simulated["target_fill_rate"] - simulated["simulated_fill_rate"]).drop_nulls()
    report("predicted against simulated cost, median (%)", 100 * error.median())
    report("predicted against simulated cost, worst (%)", 100 * error.max())
    report(f"targets missed by half a point, of {len(short)}", (short > MISS).sum())
    report("a target missed by, worst (points)", 100 * max(short.max(), 0))


if __name__ == "__main__":
    parts = plant_catalogue(ROWS).filter(pl.col("shape") > 1)
    solve_usual, solve_ahead = (
        partial(agestock.solve, catalogue, threads=1) for catalogue in (parts, parts.with_columns(order_ahead=True))
    )
    usual, ahead = solve_usual(), solve_ahead()
    report("wear-out parts", parts.height)
    report("less stock by value (%, goal 27)", 100 * (1 - stock_value(ahead) / stock_value(usual)), at_least=22)
    report("less cost (%)", 100 * (1 - ahead["cost"].sum() / usual["cost"].sum()), at_least=0)
    usual_seconds, ahead_seconds = best_of(3, solve_usual, solve_ahead)
    report("speed, ordering ahead / not", usual_seconds / ahead_seconds, at_least=0.5)
    accuracy(ahead)
