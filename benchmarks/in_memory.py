"""agestock.solve beside relife and beside the paper's procedure in SciPy."""

import numpy as np
from relife.lifetime_models import Weibull
from relife.policies import AgeReplacementPolicy
from scipy import optimize, special

import agestock
from catalogues import benchmark_catalogue
from measuring import best_of, report

ROWS, RELIFE_ROWS, PAPER_ROWS = 1_000_000, 100_000, 300


def paper_procedure(shape, scale, order, failure, preventive, holding):
    """Solve (4) for Q = 1, 2, ... until the cost (6) rises."""
    extra = failure - preventive

    def excess(top, qty):
        hazard = np.maximum(top - np.arange(qty) * holding * scale / extra, 0.0)
        z = (hazard / shape) ** (shape / (shape - 1))
        use = special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, z)
        return (hazard * use + np.expm1(-z)).sum() - (order + preventive * qty) / extra

    best, qty = np.inf, 1
    while (top := optimize.brentq(excess, 0.0, 1e3, args=(qty,), xtol=1e-14)) < best:
        best, qty = top, qty + 1
    return best * extra / scale


if __name__ == "__main__":
    parts = benchmark_catalogue(ROWS)
    failure, preventive = (parts[name].head(RELIFE_ROWS).to_numpy() for name in ("failure_cost", "preventive_cost"))
    sample = parts.drop("part_id").head(PAPER_ROWS).rows()
    costs = agestock.solve(parts.head(PAPER_ROWS))["unequal_cost"]
    np.testing.assert_allclose(costs, [paper_procedure(*row) for row in sample], rtol=1e-9)

    # A peer runs before each of ours, so that neither finds the other's memory still warm.
    two, relife, one, paper = best_of(
        7,
        lambda: agestock.solve(parts, threads=2),
        lambda: AgeReplacementPolicy(Weibull(4.0, 1.0)).compute_optimal_ar(cf=failure, cp=preventive),
        lambda: agestock.solve(parts, threads=1),
        lambda: [paper_procedure(*row) for row in sample],
    )
    report("agestock.solve, all columns, two threads (rows/s)", ROWS / two)
    report("relife, one-for-one age only (rows/s)", RELIFE_ROWS / relife)
    report("the paper's procedure in SciPy (rows/s)", PAPER_ROWS / paper)
    report("agestock / relife (goal 50)", ROWS / two / (RELIFE_ROWS / relife), at_least=20)
    report("two threads / one", one / two, at_least=1.8)
