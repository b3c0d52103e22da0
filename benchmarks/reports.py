"""The report on a result of ten million rows."""

import tempfile
import time
from pathlib import Path

from catalogues import benchmark_catalogue
from measuring import AGESTOCK, peak_gigabytes, report, run

SWEEP = """[fixed]
shape = 2
scale = 1
preventive_cost = 10
holding_cost = 8
[vary]
order_cost = { from = 1, to = 1000, steps = 2000, spacing = "log" }
failure_cost = { from = 20, to = 200, steps = 5000 }
"""

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        parts, grid, result, page = (Path(folder, name) for name in ("p.parquet", "g.toml", "r.parquet", "r.html"))
        benchmark_catalogue(10_000_000).write_parquet(parts)
        grid.write_text(SWEEP)
        for command, given in (("solve", parts), ("sweep", grid)):
            run(AGESTOCK, command, given, "-o", result)
            start = time.perf_counter()
            peak = peak_gigabytes(AGESTOCK, "report", result, "-o", page)
            report(f"report on {command} (s)", time.perf_counter() - start)
            report("peak memory (GB)", peak, at_most=1)
            report("page (MB)", page.stat().st_size / 1e6, at_most=5)
