"""How good the lead-time answers are, judged by long simulations. It takes a few minutes."""

import sys
from pathlib import Path

import numpy as np
import polars as pl
from scipy import stats

import agestock
from catalogues import lead_time_catalogue
from measuring import report

REFERENCE = Path(__file__).parent.parent / "tests/reference/lead_time.csv"
POLICY = ["order_qty", "reorder_point", "replace_age"]
LONG, SHORT = 1_000_000, 100_000


def with_policy(result, qty, point, age):
    return result.with_columns(order_qty=qty, reorder_point=point, replace_age=age).cast(dict.fromkeys(POLICY[:2], int))


def objective(simulated):
    meets = (pl.col("simulated_fill_rate") >= pl.col("target_fill_rate")).fill_null(True)
    return simulated.select(pl.when(meets).then("simulated_cost").otherwise(np.inf)).to_series()


def usual_practice(parts):
    """The best age with no lead time, the economic order quantity, and a reorder point for Poisson demand."""
    alone = agestock.solve(parts.with_columns(lead_time=0.0, order_cost=0.0))
    demand = alone["demand_rate"].to_numpy()
    qty = np.maximum(1, np.sqrt(2 * demand * parts["order_cost"] / parts["holding_cost"]).round())
    points = []
    for part, mean, size in zip(parts.to_dicts(), demand * parts["lead_time"].to_numpy(), qty, strict=True):
        levels = np.arange(int(mean + 8 * mean**0.5 + size + 10))
        covered = np.convolve(stats.poisson.cdf(levels - 1, mean), np.ones(int(size)) / size, "valid")  # from r = -1
        kept = np.convolve(stats.poisson.cdf(levels, mean), np.ones(int(size)) / size, "valid")
        ratio = 1 - part["holding_cost"] / (part["holding_cost"] + (part["downtime_cost"] or 0))
        points.append(max(np.argmax(covered >= (part["target_fill_rate"] or 0)), np.argmax(kept >= ratio)) - 1)
    return qty, np.array(points), alone["replace_age"]


def search(result, rounds):
    """A coordinate search on the simulator alone. A row keeps its random numbers from one trial to the next."""
    qty, point, age = map(pl.col, POLICY)
    best, value = result, objective(agestock.simulate(result, replacements=SHORT, seed=1))
    for size in rounds:
        more, higher = (qty * 0.3 * size).ceil(), (((point + 1).sqrt() * size).ceil()).clip(1)
        for sign in (1, -1):
            for move in (
                (qty, (point + sign * higher).clip(-1), age),
                ((qty + sign * more).clip(1), point, age),
                ((qty + sign * more).clip(1), (point - sign).clip(-1), age),
                (qty, point, age * 1.25 ** (sign * size)),
            ):
                trial = with_policy(best, *move)
                found = objective(agestock.simulate(trial, replacements=SHORT, seed=1))
                better = found < value
                best = with_policy(best, *(trial[name].zip_with(better, best[name]) for name in POLICY))
                value = found.zip_with(better, value)
    return best


def judge(name, parts, rival):
    result = agestock.solve(parts)
    ours, other, usual = (
        agestock.simulate(policies, replacements=LONG)
        for policies in (result, rival(result), with_policy(result, *usual_practice(parts)))
    )
    cost = ours["simulated_cost"].to_numpy()
    gap = 100 * (cost / np.min([cost, objective(other), objective(usual)], axis=0) - 1)
    error, beyond = (
        100 * np.abs(result["cost"].to_numpy() / cost - 1),
        100 * (usual["simulated_cost"].to_numpy() / cost - 1),
    )
    print(f"  {name}: {dict(result['method'].value_counts().sort('method').rows())}")
    report("parts whose note says that they may be off", result["note"].str.contains("may be").sum())
    report("cost above the best known, mean (%)", gap.mean(), at_most=1)
    report("cost above the best known, worst (%)", gap.max(), at_most=5)
    report("predicted against simulated cost, median (%)", np.median(error), at_most=1)
    report("predicted against simulated cost, worst (%)", error.max(), at_most=5)
    if result["target_fill_rate"].count():
        missed = 100 * (result["target_fill_rate"] - ours["simulated_fill_rate"]).max()
        report("fill-rate target missed by, worst (points)", missed, at_most=0.5)
        report(
            "predicted against simulated fill rate, worst (points)",
            100 * (result["fill_rate"] - ours["simulated_fill_rate"]).abs().max(),
        )
        report(
            "usual practice: share of targets missed by half a point (%)",
            100 * (usual["target_fill_rate"] - usual["simulated_fill_rate"] > 0.005).mean(),
        )
    for words, figure in (("mean", beyond.mean()), ("median", np.median(beyond)), ("worst", beyond.max())):
        report(f"usual practice above ours, {words} (%)", figure)
    return ours.with_columns(gap=gap, error=error)


if __name__ == "__main__":
    reference = pl.read_csv(REFERENCE).with_columns(target_fill_rate=pl.lit(None, float))
    judge("reference", reference, lambda r: with_policy(r, "found_order_qty", "found_reorder_point", "found_age"))
    judge(
        "wider bed",
        lead_time_catalogue(int(sys.argv[1]) if sys.argv[1:] else 600, seed=58),
        lambda r: search(r, (1, 0.5, 0.25)),
    )
