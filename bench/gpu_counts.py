"""Launches, waits, bytes and compilations of one solve on the GPU. Needs the emulator:

tests/cupy-on-cpu/run python -m bench.gpu_counts
"""

import subprocess
import sys
from collections import Counter
from contextlib import contextmanager
from typing import NamedTuple
from unittest import mock

import cupy
import cupy_on_cpu

import gpumatch
from gpumatch._core.run import Run

from .harness import Table
from .workloads import synthetic

EPS = {"push-relabel": 0.01, "lahn-raghvendra": 0.1}
FIRST_CALL = """
import cupy, numpy, gpumatch
from cupy.cuda import compiler
real, calls = compiler._compile_with_cache_cuda, []
compiler._compile_with_cache_cuda = lambda *a, **k: calls.append(1) or real(*a, **k)
a, b = map(cupy.asarray, numpy.random.default_rng(0).random((2, 2000, 2)))
gpumatch.bottleneck_matching(a, b, eps=0.1, backend="cupy")
print(len(calls))
"""


class Counts(NamedTuple):
    launches: int
    copies: int  # to the host, each of which waits for the device
    bytes: int  # in both directions
    relabels: int
    searches: int  # Hungarian ones: one for each phase, or more if its DFS pauses
    copies_a_search: float  # with its DFS


def count(name: str, n: int, method: str, seed: int = 0) -> Counts:
    """From arrays on the device to a checked result there."""
    cupy_on_cpu.configure()
    a, b = map(cupy.asarray, synthetic(name, n, seed))
    real, phases = Run.stage, Counter()

    @contextmanager
    def stage(run, name):
        before = cupy_on_cpu.counters()
        with real(run, name):
            yield
        if name in ("hungarian", "dfs"):
            phases.update(cupy_on_cpu.counters() - before, searches=name == "hungarian")

    before = cupy_on_cpu.counters()
    with mock.patch.object(Run, "stage", stage):
        m = gpumatch.bottleneck_matching(a, b, eps=EPS[method], method=method, backend="cupy")
    spent = cupy_on_cpu.counters() - before
    return Counts(
        spent["kernel_launches"],
        spent["device_to_host_copies"],
        spent["host_to_device_bytes"] + spent["device_to_host_bytes"],
        m.stats.relabels,
        phases["searches"],
        phases["device_to_host_copies"] / max(phases["searches"], 1),
    )


def compilations() -> int:
    """Those that a new process asks of NVRTC, or of CuPy's cache, for push-relabel."""
    return int(subprocess.check_output([sys.executable, "-c", FIRST_CALL]))


if __name__ == "__main__":
    print(compilations(), "compilations in a first call")
    table = Table("method", "4,000 points a side", *(f.replace("_", " ") for f in Counts._fields))
    for method in EPS:
        for name, seed in [("uniform2", 0), ("uniform2", 1), ("uniform2", 2), ("shifted", 0)]:
            counts = count(name, 4000, method, seed)
            table.row(method, f"{name}, seed {seed}", *(f"{round(x, 1):,}" for x in counts))
