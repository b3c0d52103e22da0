"""Sweeps: beside `solve` on the same rows, at ten times the size, and on a Dask cluster on this machine."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import polars as pl

from measuring import AGESTOCK, best_of, peak_gigabytes, report, run

INPUTS = "shape,scale,order_cost,failure_cost,preventive_cost,holding_cost"
GRID = """
[fixed]
scale = 1
preventive_cost = 1
[vary]
shape = {{ from = 1.3, to = 5, steps = {} }}
failure_cost = {{ from = 2, to = 50, steps = 100, spacing = "log" }}
order_cost = {{ from = 0.1, to = 5, steps = 100, spacing = "log" }}
holding_cost = {{ from = 0.1, to = 2, steps = 100, spacing = "log" }}
"""


def start_cluster(stack):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
    address, local = f"tcp://127.0.0.1:{port}", "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
    for words in [f"scheduler --port {port}", *[f"worker {address} --nthreads 1 --no-nanny"] * 2]:
        command = [Path(sys.executable).with_name("dask"), *words.split(), *local.split()]
        stack.callback(subprocess.Popen(command, stderr=subprocess.DEVNULL).kill)
    return address


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        os.chdir(folder)
        for millions in (10, 100):
            Path(f"{millions}.toml").write_text(GRID.format(millions))
        run(AGESTOCK, "sweep", "10.toml", "-o", "inputs.parquet", "--columns", INPUTS)
        pl.scan_parquet("inputs.parquet").select(INPUTS.split(",")).sink_parquet("parts.parquet")

        def job(*words):
            return lambda: run(AGESTOCK, *words, "-o", "out")

        def tidy():
            shutil.rmtree("out", ignore_errors=True)
            os.sync()

        rows = job("sweep", "10.toml")
        solve = job("solve", "parts.parquet")
        sweep_time, solve_time = best_of(3, rows, solve, before=tidy)
        report("sweep, 10M rows (s)", sweep_time)
        report("sweep / solve of the same rows from Parquet", sweep_time / solve_time, at_most=1)

        small, large = (("sweep", f"{millions}.toml", "--summary-by", "shape") for millions in (10, 100))
        small_time, large_time = best_of(2, job(*small), job(*large), before=tidy)
        report("100M rows, summarised (s)", large_time)
        report("100M rows / 10M rows", large_time / small_time, at_most=11)
        report("peak memory at 100M rows (GB)", peak_gigabytes(AGESTOCK, *large, "-o", "out"), at_most=1)

        few = ("sweep", "100.toml", "--columns", "shape,cost")
        cluster = ("--scheduler", start_cluster(stack))
        job(*small, *cluster)()  # the workers load the kernels
        local_time, cluster_time = best_of(2, job(*few, "--threads", 2), job(*few, *cluster), before=tidy)
        report("100M rows of a few columns, two threads (s)", local_time)
        report("two one-thread Dask workers / two threads, in rows/s", local_time / cluster_time, at_least=0.8)
