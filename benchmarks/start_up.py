"""How long the program takes before it does any work."""

import compileall
import sys
import tempfile
from pathlib import Path

from catalogues import benchmark_catalogue
from measuring import AGESTOCK, best_of, report, run, seconds

if __name__ == "__main__":
    for package in ("kernels", "pipeline"):  # as an install does, and as the packages that it is compared with are
        compileall.compile_dir(Path(__file__).parent.parent / package, quiet=1)
    with tempfile.TemporaryDirectory() as folder:
        parts = Path(folder, "parts.csv")
        benchmark_catalogue(10).write_csv(parts)

        def solve():
            run(AGESTOCK, "solve", parts, "-o", Path(folder, "result.parquet"), NUMBA_CACHE_DIR=folder)

        report("first run, with compilation (s)", seconds(solve), at_most=30)
        warm, imports, help_ = best_of(
            7, solve, lambda: run(sys.executable, "-c", "import numba, polars"), lambda: run(AGESTOCK, "--help")
        )
        report("--help (s)", help_, at_most=0.3)
        report("warm ten-row run (s)", warm)
        report("warm ten-row run / importing numba and polars", warm / imports, at_most=2)
