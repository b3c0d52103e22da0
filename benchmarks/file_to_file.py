"""Ten million rows from Parquet to Parquet, beside Polars only reading and rewriting that result."""

import os
import sys
import tempfile
from pathlib import Path

from catalogues import benchmark_catalogue
from measuring import AGESTOCK, peak_gigabytes, report, run, seconds

ROWS = 10_000_000
REWRITE = "import sys, polars; polars.scan_parquet(sys.argv[1]).sink_parquet(sys.argv[2], compression=sys.argv[3])"


def fresh_seconds(output, *command):
    """Neither deleting the last output nor flushing it is timed."""
    output.unlink(missing_ok=True)
    os.sync()
    return seconds(lambda: run(*command))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        parts, result, copy = (Path(folder, f"{name}.parquet") for name in ("parts", "result", "copy"))
        benchmark_catalogue(ROWS).write_parquet(parts)
        solve = (AGESTOCK, "solve", parts, "-o", result)
        peak = peak_gigabytes(*solve)
        rounds = [
            (
                fresh_seconds(result, *solve),
                fresh_seconds(copy, sys.executable, "-c", REWRITE, result, copy, "zstd"),
                fresh_seconds(copy, sys.executable, "-c", REWRITE, result, copy, "uncompressed"),
            )
            for _ in range(3)
        ]
        ours, floor, bare_floor = map(min, zip(*rounds, strict=True))
        report("agestock solve (s)", ours)
        report("Polars read and rewrite, its default codec (s)", floor)
        report("solve / rewrite (goal 1.3)", ours / floor, at_most=2.5)
        report("solve / rewrite with no compression", ours / bare_floor)
        report("peak memory (GB)", peak, at_most=1.5)
