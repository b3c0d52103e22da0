"""Every built-in family, and a shuffled mix, beside the Weibull."""

import polars as pl

import agestock
from catalogues import FAMILIES, benchmark_catalogue, with_family
from measuring import best_of, report

ROWS = 500_000

if __name__ == "__main__":
    parts = benchmark_catalogue(ROWS)
    catalogues = {"weibull": parts} | {name: with_family(parts, name) for name in FAMILIES[1:]}
    catalogues["weibull with a location"] = parts.with_columns(location=0.2 * pl.col("scale"))
    pieces = [with_family(parts.head(ROWS // len(FAMILIES) + 1), name) for name in FAMILIES]
    catalogues["shuffled mix"] = pl.concat(pieces, how="diagonal").sample(ROWS, shuffle=True, seed=1)
    for catalogue in catalogues.values():
        assert agestock.solve(catalogue)["cost"].null_count() == 0
    weibull, *others = best_of(5, *(lambda c=c: agestock.solve(c, threads=2) for c in catalogues.values()))
    report("weibull (rows/s)", ROWS / weibull)
    for name, time in zip(list(catalogues)[1:], others, strict=True):
        report(f"{name} / weibull, in rows/s", weibull / time, at_least=0.2)
