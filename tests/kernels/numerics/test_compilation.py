import platform
import shutil
import subprocess
import sys

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import agestock
from support import REFERENCE, ROOT, run


def test_a_plainer_processor_gives_the_same_answers_and_a_second_run_compiles_nothing(tmp_path):
    plain = {"NUMBA_CPU_NAME": "generic"}
    if platform.machine() == "x86_64":
        plain = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}
    command = ("solve", REFERENCE / "weibull.csv", "-o", tmp_path / "result.parquet")
    environment = plain | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    first = run(*command, env=environment).stderr
    assert first.count("happens once") == first.count("Compiling the Weibull lifetime") == 1
    assert "Compiling the search for order quantities" in first
    assert "Compiling" not in run(*command, env=environment).stderr
    expected = agestock.solve(REFERENCE / "weibull.csv")
    assert_frame_equal(pl.read_parquet(tmp_path / "result.parquet"), expected, rel_tol=1e-12, abs_tol=1e-14)


def python(code, folder, cache):
    environment = {"PYTHONPATH": str(folder), "NUMBA_CACHE_DIR": str(cache)}
    return subprocess.check_output([sys.executable, "-c", code], env=environment, text=True).strip()


def test_an_edit_to_any_kernel_file_changes_the_cache(tmp_path):
    shutil.copytree(ROOT / "kernels", tmp_path / "copy")
    code = "from agestock_kernels.numerics.kernel_cache import cache_folder; print(cache_folder())"
    before = python(code, tmp_path / "copy", tmp_path)
    with (tmp_path / "copy/agestock_kernels/lifetimes/weibull.py").open("a") as source:
        source.write("# edited\n")
    assert python(code, tmp_path / "copy", tmp_path) != before


def test_kernels_run_with_nowhere_to_cache(tmp_path):
    (tmp_path / "file").touch()
    code = (
        "import numpy as np, agestock_kernels.lifetimes as k; print(k.make_family('weibull', np.full(1, 2.)).mean[0])"
    )
    assert float(python(code, ROOT / "kernels", tmp_path / "file")) == pytest.approx(0.886226925452758)


def test_help_imports_nothing_heavy():
    imported = run("solve", "--help", env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    assert not {"numba", "numpy", "polars", "pyarrow"} & {line.split()[-1] for line in imported.splitlines()}
