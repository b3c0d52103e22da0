"""The vector path beside the same algorithm on the C library's scalar exp and log."""

import math
import os
import subprocess
import sys
import tempfile

from catalogues import benchmark_catalogue
from measuring import best_of, report

ROWS = 1_000_000


def use_library_calls():
    from agestock_kernels import vector_math
    from agestock_kernels.compilation import inlined

    vector_math.exp = inlined(lambda x: math.exp(x))
    vector_math.log = inlined(lambda x: math.log(x) if x > 0.0 else -math.inf)
    vector_math.exp_and_expm1 = inlined(lambda x: (math.exp(x), math.expm1(x)))


def time_one_thread():
    import agestock

    parts = benchmark_catalogue(ROWS)
    return best_of(5, lambda: agestock.solve(parts, threads=1))[0]


def in_own_process(path, **environment):
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | environment | {"NUMBA_CACHE_DIR": cache}
        return float(subprocess.check_output([sys.executable, __file__, path], env=environment))


if __name__ == "__main__":
    if sys.argv[1:]:
        if sys.argv[1] == "scalar":
            use_library_calls()
        print(time_one_thread())
    else:
        vector = in_own_process("vector")
        scalar = in_own_process("scalar", NUMBA_LOOP_VECTORIZE="0")
        mixed = in_own_process("scalar")
        report("whole solve: vector / scalar loops and library calls", scalar / vector, at_least=4)
        report("whole solve: vector / library calls, other loops vectorised", mixed / vector)
