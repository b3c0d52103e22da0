"""Mixed parts with lead times beside stockpyl's exact Poisson (r, Q) search, and the simulator's rate.

Install stockpyl with `pip install --no-deps stockpyl`: its own requirements hold relife back.
"""

from functools import partial
from statistics import median

from stockpyl.rq import r_q_poisson_exact

import agestock
from catalogues import benchmark_catalogue, lead_time_catalogue
from measuring import best_of, report, seconds

ROWS, PEER_ROWS, REPLACEMENTS = 100_000, 100, 20_000_000

if __name__ == "__main__":
    parts = lead_time_catalogue(ROWS)
    sample = agestock.solve(parts.head(2000)).drop_nulls("downtime_cost").head(PEER_ROWS)
    stock_half = sample["holding_cost", "downtime_cost", "order_cost", "demand_rate", "lead_time"].rows()
    ours = seconds(lambda: agestock.solve(parts, threads=2))
    peer = [seconds(partial(r_q_poisson_exact, *row)) for row in stock_half]
    report("100,000 mixed parts with lead times, two threads (s)", ours, at_most=60)
    report("stockpyl, stock only (rows/s)", PEER_ROWS / sum(peer))
    report("agestock / stockpyl", ROWS / ours / (PEER_ROWS / sum(peer)), at_least=20)
    report("the same, were every part as quick for stockpyl as its median", ROWS / ours * median(peer))
    for installed in (1, 10, 100, 1000):
        result = agestock.solve(benchmark_catalogue(1), defaults={"installed": installed})
        (taken,) = best_of(3, lambda result=result: agestock.simulate(result, replacements=REPLACEMENTS, threads=1))
        least = 5 if installed == 1 else None
        report(
            f"simulate, {installed} installed (M replacements/s, one thread)",
            REPLACEMENTS / taken / 1e6,
            at_least=least,
        )
