"""A real Dask cluster and a mock S3 server, both on loopback."""

import os
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import polars as pl
import pyarrow.parquet as pq
import pytest
from polars.testing import assert_frame_equal
from pyarrow import fs

import agestock
from support import plant_parts, random_parts, receipts, run, start, wait_for, write_grid

pytestmark = pytest.mark.xdist_group("cluster")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def listening(port):
    with socket.socket() as caller:
        return caller.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def service(program, *words, env):
    command = [Path(sys.executable).with_name(program), *map(str, words)]
    with subprocess.Popen(
        command, env=os.environ | env, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture(scope="module")
def s3():
    port = free_port()
    env = {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
        "AWS_ENDPOINT_URL_S3": f"http://127.0.0.1:{port}",
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": "dummy",
        "AWS_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
    }
    with (
        pytest.MonkeyPatch.context() as patch,
        service("moto_server", "-H", "127.0.0.1", "-p", port, env=env) as server,
    ):
        for name, value in env.items():
            patch.setenv(name, value)
        wait_for(lambda: listening(port), server)
        bucket = fs.S3FileSystem(
            endpoint_override=env["AWS_ENDPOINT_URL"], region="us-east-1", allow_bucket_creation=True
        )
        bucket.create_dir("plant")
        yield bucket


@pytest.fixture(scope="module")
def cluster(s3, tmp_path_factory):
    agestock.solve(random_parts(1, 1))  # compiled once, not by each worker
    port, env = free_port(), {"DASK_TEMPORARY_DIRECTORY": str(tmp_path_factory.mktemp("dask"))}
    address, local = (
        f"tcp://127.0.0.1:{port}",
        ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"),
    )
    with ExitStack() as stack:
        scheduler = stack.enter_context(service("dask", "scheduler", "--port", port, *local, env=env))
        wait_for(lambda: listening(port), scheduler)
        worker = ("dask", "worker", address, "--nthreads", 1, "--no-nanny", *local)
        workers = [stack.enter_context(service(*worker, env=env)) for _ in range(2)]
        yield address, workers


def test_a_sweep_survives_a_killed_worker(cluster, tmp_path):
    (address, workers), spec, output = cluster, write_grid(tmp_path / "spec.toml", 200), tmp_path / "out"
    with start("sweep", spec, "-o", output, "--chunk-rows", 500, "--scheduler", address) as process:
        wait_for(lambda: len(receipts(output)) > 10, process)
        workers[0].kill()
        assert "of 200,000 rows" in process.communicate()[0]
    assert_frame_equal(pl.read_parquet(output), agestock.sweep(spec), check_exact=True)
    assert sorted(os.listdir(tmp_path)) == ["out", "spec.toml"]
    summary = agestock.sweep(spec, summary_by="shape", scheduler=address)
    assert_frame_equal(summary, agestock.sweep(spec, summary_by="shape"), check_exact=True)


def test_a_catalogue_wide_limit_gives_the_same_answer_as_on_threads(cluster):
    parts = plant_parts(2500, 1)
    on_cluster = agestock.solve(parts, overall_fill_rate=0.995, chunk_rows=900, scheduler=cluster[0])
    assert_frame_equal(on_cluster, agestock.solve(parts, overall_fill_rate=0.995), check_exact=True)


def test_solving_from_s3_to_s3(cluster, s3):
    parts = random_parts(3000, 1)
    for name, half in (("a", parts[:1000]), ("b", parts[1000:])):
        pq.write_table(half.to_arrow(), f"plant/parts/{name}.parquet", filesystem=s3)
    for output, words in [
        ("out", ("--chunk-rows", 100)),
        ("out", ("--chunk-rows", 200, "--scheduler", cluster[0])),  # fewer parts: the others must go
        ("out.parquet", ()),
    ]:
        assert run("solve", "s3://plant/parts", "-o", f"s3://plant/{output}", *words).returncode == 0
        assert_frame_equal(pl.DataFrame(pq.read_table(f"plant/{output}", filesystem=s3)), agestock.solve(parts))
    assert {entry.base_name for entry in s3.get_file_info(fs.FileSelector("plant"))} == {"parts", "out", "out.parquet"}
    assert agestock.solve("s3://plant/parts/a*").height == 1000
    assert "overwrite the input" in run("solve", "s3://plant/parts", "-o", "s3://plant/parts").stderr
    assert "no file" in run("solve", "s3://plant/none.csv", "-o", "s3://plant/out").stderr
