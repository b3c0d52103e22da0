"""How often the 95% intervals of `fit` and `solve --uncertainty` hold the truth, on simulated histories."""

import numpy as np
import polars as pl

import agestock
from catalogues import benchmark_catalogue, histories

PARTS = 2000


def holds(result, name, truth):
    low, high, true = (
        cells.fill_null(np.inf) for cells in (result[f"{name}_low"], result[f"{name}_high"], truth[name])
    )
    return f"{((low <= true) & (true <= high)).mean():.1%}"


if __name__ == "__main__":
    parts = benchmark_catalogue(PARTS)
    truth = agestock.solve(parts)
    print("  units, mean failures | shape, scale, age, cost | regret: expected, real")
    for units, cut in ((10, 2.5), (30, 2.5), (200, 2.5), (60, 1.0), (300, 0.7)):
        lives = agestock.fit(histories(parts, units, cut))
        result = agestock.solve(parts.drop("shape", "scale"), join=lives, uncertainty=True)
        known = result["expected_regret"].is_not_null() & (lives["status"] == "ok")
        today = parts.with_columns(current_order_qty=result["order_qty"], current_age=result["replace_age"])
        real, result, true = (frame.filter(known) for frame in (agestock.solve(today), result, truth))
        shares = [holds(result, name, true) for name in ("shape", "scale", "replace_age", "cost")]
        regrets = (
            (result["expected_regret"] / true["cost"]).mean(),
            real.select(pl.col("saving") / pl.col("cost")).mean().item(),
        )
        print(f"  {units}, {result['failures'].mean():.0f} | {', '.join(shares)} | {regrets[0]:.1%}, {regrets[1]:.1%}")
