"""Containers, upgrades under a live process, and other versions of Numba."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import gpumatch
from gpumatch._core.threads import cores

MEASURE = """
import numpy
from gpumatch._core.geometry.metric import measure_pairs
def measure():
    a, lengths = numpy.array([[3.0, 4.0]]), numpy.zeros(1)
    measure_pairs(2, a, 0 * a, numpy.zeros(1, int), lengths)
    print(lengths[0], len(measure_pairs.stats.cache_hits))
"""


def python(code, cwd=None, **variables):
    command, environment = [sys.executable, "-c", code], os.environ | variables
    return subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"cpu.max": "150000 100000"}, 2),
        ({"cpu.max": "max 100000"}, None),
        ({"pod/cpu.max": "100000 100000", "pod/job/cpu.max": "800000 100000"}, 1),
        ({"cpu/cpu.cfs_quota_us": "300000", "cpu/cpu.cfs_period_us": "100000"}, 3),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, None),
    ],
)
def test_the_default_workers_keep_to_a_quota(tmp_path, monkeypatch, files, expected):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": "0::/pod/job"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    quota = cores.quota(str(tmp_path))
    monkeypatch.setattr(cores, "quota", lambda: quota)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert cores.available_cores() == (expected or 64)


def test_an_upgrade_under_a_live_process_leaves_no_old_code(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(gpumatch.__file__).parent, tmp_path / "gpumatch", ignore=ignored)
    upgrade = """
import pathlib
path = pathlib.Path("gpumatch/_core/geometry/metric.py")
path.write_text(path.read_text().replace("math.sqrt(key) / scale", "math.sqrt(key) / scale + 1"))
"""
    touch = "open('gpumatch/_core/layout.py', 'a').write('#')\n"  # it gives only constants
    steps = MEASURE + upgrade, MEASURE, MEASURE, touch + MEASURE
    cache = str(tmp_path / "cache")
    said = [python(code + "measure()", tmp_path, NUMBA_CACHE_DIR=cache).stdout for code in steps]
    assert said == ["5.0 0\n", "6.0 0\n", "6.0 1\n", "6.0 0\n"]


def test_numba_without_its_private_parts(tmp_path):
    code = """
import numba, sys
from numba.core import caching, compiler_machinery, cpu
numba.njit(lambda: 1)()
del caching.FunctionCache, compiler_machinery.register_pass
cpu.CPUTargetOptions, options = None, cpu.CPUTargetOptions
import gpumatch
from gpumatch._jit import compiler
cpu.CPUTargetOptions = options
print(*compiler._OPTIONS, gpumatch.bottleneck_distance([0, 5], [1, 7]))
"""
    assert (
        python(code, NUMBA_CACHE_DIR=str(tmp_path)).stdout == "error_model no_cfunc_wrapper 2.0\n"
    )


def test_disabled_jit_is_explained():
    code = "from gpumatch._cli.main import main; raise SystemExit(main(['demo', '--points', '9']))"
    done = python(code, NUMBA_DISABLE_JIT="1")
    assert done.returncode == 1
    assert done.stderr.startswith("gpumatch: error: NUMBA_DISABLE_JIT is set")


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_a_failed_write_to_the_cache_brings_back_no_old_code(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(gpumatch.__file__).parent, tmp_path / "gpumatch", ignore=ignored)
    path, cache = tmp_path / "gpumatch/_core/geometry/metric.py", str(tmp_path / "cache")

    def measure(setup=""):
        return python(f"{MEASURE}{setup}\nmeasure()", tmp_path, NUMBA_CACHE_DIR=cache).stdout

    assert measure() == "5.0 0\n"
    path.write_text(path.read_text().replace("sqrt(key) / scale", "sqrt(key) / scale + 1"))
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))"
    assert [measure(limit), measure(), measure()] == ["6.0 0\n", "6.0 0\n", "6.0 1\n"]
