"""How good the lead-time answers are, judged by long simulations. It takes about ten minutes.

python benchmarks/lead_time_accuracy.py [SEED]
"""

import sys
from pathlib import Path

import numpy as np
import polars as pl
from scipy import stats

import agestock
from catalogues import lead_time_catalogue, plant_catalogue
from measuring import report
from release import earlier

REFERENCE = Path(__file__).parent.parent / "tests/reference"
POLICY = ["order_qty", "reorder_point", "replace_age"]
LONG, SHORT = 400_000, 60_000
FOUND = "found_order_qty", "found_reorder_point", "found_age"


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


def search(result):
    """A coordinate search on the simulator alone. A row keeps its random numbers from one trial to the next."""
    qty, point, age = map(pl.col, POLICY)
    best, value = result, objective(agestock.simulate(result, replacements=SHORT, seed=1))
    # Where the lead time costs next to nothing, there is nothing to find. A blank policy is not simulated.
    searched = (pl.col("cost") / pl.col("equal_cost") - 1).abs() > 0.003
    for size in (1, 0.5, 0.25):
        more, higher = (qty * 0.3 * size).ceil(), (((point + 1).sqrt() * size).ceil()).clip(1)
        for sign in (1, -1):
            for trial_qty, *others in (
                (qty, (point + sign * higher).clip(-1), age),
                ((qty + sign * more).clip(1), point, age),
                ((qty + sign * more).clip(1), (point - sign).clip(-1), age),
                (qty, point, age * 1.25 ** (sign * size)),
                (qty, (point - sign).clip(-1), age * 1.25 ** (sign * size)),
            ):
                trial = with_policy(best, trial_qty, *others)
                differs = ~trial[POLICY].to_struct().eq_missing(best[POLICY].to_struct())
                trial = trial.with_columns(order_qty=pl.when(searched & differs).then(qty))
                found = objective(agestock.simulate(trial, replacements=SHORT, seed=1)).fill_null(np.inf)
                better = found < value
                best = with_policy(best, *(trial[name].zip_with(better, best[name]) for name in POLICY))
                value = found.zip_with(better, value)
    return best


def precisely(policies):
    """Rare but dear downtime leaves a simulation noisy, so such rows are run again for longer."""
    seen = agestock.simulate(policies, replacements=LONG)
    noisy = (seen["simulated_cost_high"] / seen["simulated_cost"] > 1.005).fill_null(False)
    again = agestock.simulate(policies.with_columns(order_qty=pl.when(noisy).then("order_qty")), replacements=20 * LONG)
    return seen.with_columns(
        again[name].zip_with(noisy, seen[name]) for name in ("simulated_cost", "simulated_fill_rate")
    )


def replayed(policies, ours=None):
    """A policy that is also ours keeps our figures, so that noise alone cannot beat us."""
    if ours is None:
        return precisely(policies)
    same = policies[POLICY].to_struct().eq_missing(ours[POLICY].to_struct())
    seen = precisely(policies.with_columns(order_qty=pl.when(~same).then("order_qty")))
    kept = ("order_qty", "simulated_cost", "simulated_fill_rate")
    return seen.with_columns(ours[name].zip_with(same, seen[name]) for name in kept)


def judge(name, parts, rival, worst_gap, release):
    """The best known policy is the cheapest on target of ours, the rival's, the first release's and the usual one."""
    result = agestock.solve(parts)
    ours = replayed(result)
    first, other, usual = (
        replayed(policies, ours)
        for policies in (release("solve", parts)[0], rival(result), with_policy(result, *usual_practice(parts)))
    )
    best_known = np.min([objective(seen) for seen in (ours, first, other, usual)], axis=0)
    print(f"{name}: {dict(result['method'].value_counts().sort('method').rows())}")
    for version, seen in (("now", ours), ("0.1.0", first)):
        cost, short = seen["simulated_cost"].to_numpy(), seen["fill_rate"] - seen["simulated_fill_rate"]
        gap = 100 * (cost / np.minimum(cost, best_known) - 1)
        error = 100 * np.abs(seen["cost"].to_numpy() / cost - 1)
        missed = (seen["target_fill_rate"] - seen["simulated_fill_rate"]).max() or 0.0
        for words, figure, limit in (
            ("cost above the best known, mean (%)", gap.mean(), 0.3),
            ("cost above the best known, worst (%)", gap.max(), worst_gap),
            ("predicted against simulated cost, median (%)", np.median(error), None),
            ("predicted against simulated cost, worst (%)", error.max(), 2.5),
            ("fill-rate target missed by, worst (points)", 100 * missed, 0.5),
            ("fill rate overstated by, worst (points)", 100 * short.max(), 2.5),
            ("fill rate understated by, mean (points)", -100 * short.mean(), None),
            ("fill rate understated by, worst (points)", -100 * short.min(), None),
        ):
            report(f"{version}: {words}", figure, at_most=limit if seen is ours else None)
    beyond = 100 * (usual["simulated_cost"] / ours["simulated_cost"] - 1)
    report("usual practice above ours, mean (%)", beyond.mean())
    if result["target_fill_rate"].count():
        missed = usual["target_fill_rate"] - usual["simulated_fill_rate"] > 0.005
        report("usual practice: share of targets missed by half a point (%)", 100 * missed.mean())
    return ours, first, other


def found(result):
    return with_policy(result, *FOUND)


if __name__ == "__main__":
    seed = int(sys.argv[1]) if sys.argv[1:] else 2027
    reference = pl.read_csv(REFERENCE / "lead_time.csv").with_columns(target_fill_rate=pl.lit(None, float))
    with earlier() as release:
        judge("40 reference parts", reference, found, 5, release)
        judge("68 hard plant parts", pl.read_csv(REFERENCE / "plant.csv"), found, 8, release)
        judge("2,000 Plant parts", plant_catalogue(2000, seed), search, 5, release)
        judge("600 parts of the wider bed", lead_time_catalogue(600, seed), search, 5, release)
