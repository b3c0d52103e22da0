"""NUMBA_DISABLE_JIT=1 runs the kernels as Python, for a debugger or for coverage."""

import os
import pickle
import subprocess
import sys

import polars as pl
import pytest
from numba.core.extending import _Intrinsic
from polars.testing import assert_frame_equal

import agestock
from agestock_kernels.numerics import lanes
from agestock_kernels.numerics.plain import lanes as plain_lanes
from support import EXAMPLE, ROOT, variations

EXAMPLES = ROOT / "examples"
BAD_RECORDS = {"part_id": list("aaaaaaab"), "time": [3.0, 5, 6, 8, 9, 11, 12, -1], "event": [1] * 8}


def answers():
    families = [{"distribution": name} for name in ("weibull", "gamma", "lognormal", "loglogistic")]
    families += [
        {"distribution": "gompertz", "shape": 0.05},
        {"distribution": "normal", "shape": None, "scale": None, "mu": 1.0, "sigma": 0.3},
    ]
    waiting = EXAMPLE | {"installed": 3, "lead_time": 0.1, "downtime_cost": 200.0}
    with_lead_time = agestock.solve(pl.DataFrame([waiting]))
    demand = agestock.demand(pl.read_csv(EXAMPLES / "history.csv", n_rows=2))
    return {
        "solve": agestock.solve(variations(*families)),
        "solve with a lead time": with_lead_time,
        "fit": agestock.fit(EXAMPLES / "work_orders.csv", as_of="2026-06-30"),
        "fit of a part with no usable record": agestock.fit(pl.DataFrame(BAD_RECORDS)),
        "demand": demand,
        "solve from demand": agestock.solve(demand),
        "simulate": agestock.simulate(with_lead_time, replacements=1000),
    }


@pytest.mark.filterwarnings("ignore::agestock.AgestockWarning")
def test_python_gives_the_compiled_answers(tmp_path):
    environment = os.environ | {
        "NUMBA_DISABLE_JIT": "1",
        "NUMBA_CACHE_DIR": str(tmp_path / "cache"),
        "PYTHONPATH": os.pathsep.join(filter(None, [str(ROOT / "tests"), os.environ.get("PYTHONPATH")])),
    }
    command = [sys.executable, "-W", "error::RuntimeWarning", __file__]
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE) as process:
        compiled = answers()
        plain = pickle.loads(process.communicate()[0])
    for name, expected in compiled.items():
        assert (expected["status"] == "rejected").sum() == ("no usable" in name), name
        # Only rounding differs: NumPy does not fuse a multiplication with an addition.
        assert_frame_equal(plain[name], expected, rel_tol=1e-9, abs_tol=1e-12)
    assert not (tmp_path / "cache").exists()


def test_every_function_on_lanes_has_a_twin():
    names = {name for name, value in vars(lanes).items() if isinstance(value, _Intrinsic)}
    assert "gather" in names
    assert names - set(vars(plain_lanes)) == set()


if __name__ == "__main__":
    pickle.dump(answers(), sys.stdout.buffer)
