"""Containers, upgrades under a live process, and other versions of Numba."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import gpumatch
from gpumatch._core.threads import cores
from gpumatch._jit.versions import QUICK

MEASURE = """
import numpy
from gpumatch._core.geometry.metric import measure_pairs
def measure():
    a, lengths = numpy.array([[3.0, 4.0]]), numpy.zeros(1)
    measure_pairs(2, a, 0 * a, numpy.zeros(1, int), lengths)
    print(lengths[0], len(measure_pairs.stats.cache_hits))
"""
quick = pytest.mark.skipif(not QUICK, reason="this Numba has the plain pipeline")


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


def copy_package(folder):
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(gpumatch.__file__).parent, folder / "gpumatch", ignore=ignored)


@pytest.mark.parametrize("jit", ["auto", "plain"])
def test_an_upgrade_under_a_live_process_leaves_no_old_code(tmp_path, monkeypatch, jit):
    copy_package(tmp_path)
    monkeypatch.setenv("GPUMATCH_JIT", jit)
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


@quick
def test_the_cache_outlasts_a_change_of_the_files_times(tmp_path):
    copy_package(tmp_path)
    said = []
    for _ in range(2):
        said.append(python(MEASURE + "measure()", tmp_path, NUMBA_CACHE_DIR="cache").stdout)
        for path in tmp_path.rglob("*.py"):
            os.utime(path, (1e9, 1e9))
    assert said == ["5.0 0\n", "5.0 1\n"]


@quick
def test_an_index_of_the_cache_that_cannot_be_read_is_replaced(tmp_path):
    python(MEASURE + "measure()", tmp_path, NUMBA_CACHE_DIR="cache")
    [index] = tmp_path.rglob("*measure_pairs*.nbi")
    index.write_bytes(index.read_bytes().replace(b"numba.core.types", b"numba.core.gone_"))
    said = [python(MEASURE + "measure()", tmp_path, NUMBA_CACHE_DIR="cache").stdout for _ in "12"]
    assert said == ["5.0 0\n", "5.0 1\n"]


def run_kernels(folder, setup, code, **variables):
    """Compile some small kernels afresh, and return what the code then prints."""
    (folder / "loops.py").write_text(
        "from gpumatch._jit import atomics, lanes\n"
        "from gpumatch._jit.compiler import inline, kernel\n"
        "@inline\ndef item(x, k): return x[k]\n"
        "@kernel\ndef read(x, k): return item(x, k)\n"
        "@kernel\ndef load(x, k): return lanes.least(lanes.load(x, k))\n"
        "@kernel\ndef store(x, k): lanes.store(x, k, lanes.repeat(x[0]))\n"
        "@kernel\ndef add(x, k): return atomics.fetch_add(x, k, 1)\n"
    )
    code = f"import numba, numpy, sys\n{setup}\nfrom loops import *\n{code}"
    done = python(
        code,
        folder,
        **{
            "NUMBA_BOUNDSCHECK": "0",
        }
        | variables,
    )
    return done.stdout.strip() or done.stderr


# Before the start of a view lies 0. The plain pipeline counts from the end instead, and finds 9.
PIPELINE = """
print(read(numpy.arange(10)[1:], -1), type(read._cache).__module__.partition(".")[0],
      "gpumatch._jit.pipelines" in sys.modules)
"""


@quick
def test_the_quick_pipeline_is_on(tmp_path):
    spy = """
from numba.core.codegen import CPUCodeLibrary as Library
real, twice = Library._optimize_final_module, []
Library._optimize_final_module = lambda self: twice.append(self.name) or real(self)
"""
    report = """
[compiled] = read.overloads.values()
print(compiled.library.name, "kernel" in twice, compiled.target_context.enable_nrt)
"""
    assert run_kernels(tmp_path, spy, PIPELINE + report) == "0 gpumatch True\nkernel False False"


def test_an_untested_numba_or_the_switch_gives_the_plain_pipeline(tmp_path):
    untested = "numba.__version__ = '0.999.0'"
    assert run_kernels(tmp_path, untested, PIPELINE, GPUMATCH_JIT="") == "9 numba False"
    assert run_kernels(tmp_path, "", PIPELINE, GPUMATCH_JIT="plain") == "9 numba False"
    assert "GPUMATCH_JIT must be" in run_kernels(tmp_path, "", PIPELINE, GPUMATCH_JIT="fast")


def test_bounds_checks_reach_vectors_and_atomics(tmp_path):
    code = """
for loop, last in (read, 39), (load, 1), (store, 1), (add, 39):
    for k in (0, last, last + 1, -41):
        try:
            loop(numpy.arange(40), k)
            print(end=".")
        except IndexError:
            print(end="!")
"""
    checked = {"GPUMATCH_JIT": "plain", "NUMBA_BOUNDSCHECK": "1"}
    assert run_kernels(tmp_path, "", code, **checked) == "..!!" * 4


def test_disabled_jit_is_explained():
    code = "from gpumatch._cli.main import main; raise SystemExit(main(['demo', '--points', '9']))"
    done = python(code, NUMBA_DISABLE_JIT="1")
    assert done.returncode == 1
    assert done.stderr.startswith("gpumatch: error: NUMBA_DISABLE_JIT is set")


@quick
@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_a_failed_write_to_the_cache_brings_back_no_old_code(tmp_path):
    copy_package(tmp_path)
    path, cache = tmp_path / "gpumatch/_core/geometry/metric.py", str(tmp_path / "cache")

    def measure(setup=""):
        return python(f"{MEASURE}{setup}\nmeasure()", tmp_path, NUMBA_CACHE_DIR=cache).stdout

    assert measure() == "5.0 0\n"
    path.write_text(path.read_text().replace("sqrt(key) / scale", "sqrt(key) / scale + 1"))
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))"
    assert [measure(limit), measure(), measure()] == ["6.0 0\n", "6.0 0\n", "6.0 1\n"]


COUNT_COMPILED = """
import numpy, gpumatch
from numba.core import event
with event.install_recorder("numba:compile") as recorder:
    gpumatch.{call}(*numpy.random.default_rng(0).random((2, {size}, 2)))
compiled = [e.data["dispatcher"] for _, e in recorder.buffer if e.is_start]
ours = [x for x in compiled if x.py_func.__module__.startswith("gpumatch")]
called_from_python = [x for x in ours if not x.targetoptions.get("no_cpython_wrapper")]
print(len(called_from_python), len(ours))
"""


@quick
@pytest.mark.parametrize(
    ("call", "size", "kernels", "functions"),
    [
        ("bottleneck_distance", 50, 1, 28),
        ("bottleneck_distance", 100_000, 12, 60),
        ("bottleneck_matching", 50, 5, 50),
        ("bottleneck_matching", 100_000, 13, 75),
    ],
)
def test_a_first_answer_compiles_few_functions(tmp_path, call, size, kernels, functions):
    """Each of these delays a newcomer's first answer, so raise the limits only with good reason."""
    done = python(COUNT_COMPILED.format(call=call, size=size), NUMBA_CACHE_DIR=str(tmp_path))
    counts = list(map(int, done.stdout.split()))
    assert 0 < counts[0] <= kernels
    assert counts[0] < counts[1] <= functions
