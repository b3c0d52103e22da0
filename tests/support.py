"""What many tests share."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import polars as pl

import agestock

ROOT = Path(__file__).parent.parent
REFERENCE = ROOT / "tests" / "reference"
INPUTS = ROOT / "tests" / "samples"
COMMAND = [sys.executable, "-m", "agestock"]
EXAMPLE = {
    "shape": 2.0,
    "scale": 0.5**0.5,
    "order_cost": 10.0,
    "failure_cost": 50.0,
    "preventive_cost": 10.0,
    "holding_cost": 8.0,
}
HEADER = "part_id,shape,scale,order_cost,failure_cost,preventive_cost,holding_cost"


def run(*words, env=None, **options):
    """The command line, in a process of its own."""
    done = subprocess.run(
        [*COMMAND, *map(str, words)], capture_output=True, text=True, env=os.environ | (env or {}), **options
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done


def solve_text(folder, text, **options):
    path = folder / "parts.txt"
    path.write_bytes(text.encode() if isinstance(text, str) else text)
    return agestock.solve(path, **options)


def variations(*changes):
    """The paper's example, once for each change."""
    return pl.DataFrame([EXAMPLE | change for change in changes], infer_schema_length=None)


def log_uniform(random, low, high, rows):
    return np.exp(random.uniform(np.log(low), np.log(high), rows))


def random_parts(rows, seed, *, shapes=(1.2, 6), failure=(1.5, 50), order=(0.05, 10), holding=(0.05, 2)):
    """The cost ranges are ratios to the preventive cost."""
    random = np.random.default_rng(seed)
    scale, preventive = log_uniform(random, 0.01, 1e5, rows), log_uniform(random, 1, 1e4, rows)
    return pl.DataFrame(
        {
            "shape": log_uniform(random, *shapes, rows),
            "scale": scale,
            "order_cost": preventive * log_uniform(random, *order, rows),
            "failure_cost": preventive * log_uniform(random, *failure, rows),
            "preventive_cost": preventive,
            "holding_cost": preventive / scale * log_uniform(random, *holding, rows),
        }
    )


def plant_parts(rows, seed):
    """As the benchmarks' Plant catalogue: fleets with lead times, and a target, a downtime cost or both."""
    random = np.random.default_rng(seed)
    price, aim = log_uniform(random, 5, 20_000, rows), random.integers(3, size=rows)
    preventive = price + log_uniform(random, 20, 2000, rows)
    return pl.DataFrame(
        {
            "shape": np.where(random.random(rows) < 0.4, 1.0, random.uniform(1.2, 4.5, rows)),
            "scale": log_uniform(random, 0.5, 20, rows),
            "installed": np.where(random.random(rows) < 0.25, 1, log_uniform(random, 2, 500, rows).round()),
            "unit_price": price,
            "order_cost": log_uniform(random, 20, 300, rows),
            "failure_cost": preventive * log_uniform(random, 1.2, 15, rows),
            "preventive_cost": preventive,
            "holding_cost": price * random.uniform(0.12, 0.3, rows),
            "lead_time": log_uniform(random, 1, 26, rows) * 7 / 365,
            "downtime_cost": np.where(aim > 0, 365 * log_uniform(random, 100, 50_000, rows), np.nan),
            "target_fill_rate": np.where(aim < 2, random.choice([0.9, 0.95, 0.98, 0.99], rows), np.nan),
        }
    ).fill_nan(None)


def ages(column):
    return column.fill_null(np.inf).to_numpy()


def start(*words, **options):
    return subprocess.Popen(
        [*COMMAND, *map(str, words)], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    )


def wait_for(condition, process=None):
    deadline = time.monotonic() + 120
    while not condition():
        assert process is None or process.poll() is None, "the process ended first"
        assert time.monotonic() < deadline
        time.sleep(0.005)


def write_grid(path, steps):
    """A specification of 1,000 x `steps` rows."""
    fixed = "".join(f"{name} = {value}\n" for name, value in EXAMPLE.items())
    ranges = f"shape = {{from=0, to=5, steps=1000}}\norder_cost = {{from=1, to=99, steps={steps}}}\n"
    path.write_text(f"[fixed]\n{fixed}[vary]\n{ranges}")
    return path


def receipts(output):
    return list(output.with_name(f".{output.name}.agestock").glob("receipt-*"))
