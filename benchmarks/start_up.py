"""How long the program takes before it does any work."""

import compileall
import sys
import tempfile
from functools import partial
from pathlib import Path

from catalogues import benchmark_catalogue, plant_catalogue
from measuring import AGESTOCK, best_of, report, run, seconds
from release import FIRST_RELEASE, source_of


def first_answers():
    """With nothing compiled: a plain catalogue, and then one with lead times."""
    taken = {}
    for version in ("release", "now"):
        with tempfile.TemporaryDirectory() as folder, source_of(FIRST_RELEASE) as paths:
            code = {"PYTHONPATH": paths} if version == "release" else {}
            for name, catalogue in (("plain", benchmark_catalogue(10)), ("lead times", plant_catalogue(200))):
                catalogue.write_csv(parts := Path(folder, "parts.csv"))
                command = (sys.executable, "-m", "agestock", "solve", parts, "-o", Path(folder, f"{name}.parquet"))
                taken[version, name] = seconds(partial(run, *command, NUMBA_CACHE_DIR=folder, **code))
    for name in ("plain", "lead times"):
        report(f"first run, {name} (s)", taken["now", name])
        report(f"first run, {name}, now / release", taken["now", name] / taken["release", name], at_most=1)


if __name__ == "__main__":
    for package in ("kernels", "pipeline"):  # as an install does, and as the packages that it is compared with are
        compileall.compile_dir(Path(__file__).parent.parent / package, quiet=1)
    first_answers()
    with tempfile.TemporaryDirectory() as folder:
        parts = Path(folder, "parts.csv")
        benchmark_catalogue(10).write_csv(parts)

        def solve():
            run(AGESTOCK, "solve", parts, "-o", Path(folder, "result.parquet"), NUMBA_CACHE_DIR=folder)

        solve()
        warm, imports, help_ = best_of(
            7, solve, lambda: run(sys.executable, "-c", "import numba, polars"), lambda: run(AGESTOCK, "--help")
        )
        report("--help (s)", help_, at_most=0.3)
        report("warm ten-row run (s)", warm)
        report("warm ten-row run / importing numba and polars", warm / imports, at_most=2)
