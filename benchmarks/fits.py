"""agestock.fit on many short histories, beside relife and surpyval in a loop."""

import warnings

import numpy as np
import surpyval
from relife.lifetime_models import Weibull

import agestock
from catalogues import benchmark_catalogue, histories
from measuring import best_of, report, seconds

PARTS, UNITS, PEER_PARTS, BEST_PARTS = 100_000, 30, 200, 10_000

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
