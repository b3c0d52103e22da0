"""agestock.fit on many short histories, beside relife and surpyval in a loop."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import polars as pl
import surpyval
from relife.lifetime_models import Weibull

import agestock
from catalogues import benchmark_catalogue, histories
from measuring import AGESTOCK, best_of, peak_gigabytes, report, seconds

PARTS, UNITS, PEER_PARTS, BEST_PARTS = 100_000, 30, 200, 10_000
ORDERS, ORDERS_A_POSITION, POSITIONS_A_PART = 5_000_000, 10, 10


def work_orders(orders):
    """A made-up log, in order of date."""
    random, slots = np.random.default_rng(15), np.arange(orders) // ORDERS_A_POSITION
    lives = 400 * random.weibull(2.5, (orders // ORDERS_A_POSITION, ORDERS_A_POSITION))
    days = 14_000 + np.minimum(lives, 500).cumsum(axis=1).ravel().astype(np.int32)
    log = pl.DataFrame({"slot": slots, "day": days, "failed": lives.ravel() < 500}).sort("day")
    return log.select(
        work_order=pl.format("WO-{}", pl.int_range(orders)),
        part_id=pl.format("P-{}", pl.col("slot") // POSITIONS_A_PART),
        equipment=pl.format("PLANT-PUMP-{}", pl.col("slot") % 100_000),
        date=pl.col("day").cast(pl.Date),
        event=pl.when("failed").then(pl.lit("CM")).otherwise(pl.lit("PM")),
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    records = histories(benchmark_catalogue(PARTS), UNITS, 2.5)
    times, events = (records[name].to_numpy().reshape(PARTS, UNITS)[:PEER_PARTS] for name in ("time", "event"))
    pairs = list(zip(times, events, strict=True))
    shapes = agestock.fit(records.head(PEER_PARTS * UNITS))["shape"]
    np.testing.assert_allclose(shapes, [surpyval.Weibull.fit(t, 1 - e).params[1] for t, e in pairs], rtol=1e-3)

    ours, *peers = best_of(
        3,
        lambda: agestock.fit(records, threads=2),
        lambda: [Weibull().fit(t, event=e > 0) for t, e in pairs],
        lambda: [surpyval.Weibull.fit(t, 1 - e) for t, e in pairs],
    )
    report("agestock.fit, 30 records a part, two threads (parts/s)", PARTS / ours)
    for name, taken in zip(("relife", "surpyval"), peers, strict=True):
        report(f"{name} (parts/s)", PEER_PARTS / taken)
    report("agestock / the faster of them", PARTS / ours / (PEER_PARTS / min(peers)), at_least=100)
    agestock.fit(records.head(UNITS), distribution="best")
    best = seconds(lambda: agestock.fit(records.head(BEST_PARTS * UNITS), distribution="best", threads=2))
    report("the best of seven families (parts/s)", BEST_PARTS / best)
    report("the best of seven / the Weibull alone", BEST_PARTS / best / (PARTS / ours), at_least=0.1)
    with tempfile.TemporaryDirectory() as folder:
        log, fits = Path(folder, "log.csv"), Path(folder, "fits.parquet")
        work_orders(ORDERS).write_csv(log)
        peak = peak_gigabytes(AGESTOCK, "fit", log, "--as-of", "2026-06-30", "-o", fits)
    report("a log of five million work orders, peak memory (GB)", peak, at_most=2)
