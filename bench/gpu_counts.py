"""What one solve costs on a GPU, in things that can be counted without timing it.

tests/cupy-on-cpu/run python -m bench.gpu_counts   # launches, sorts, waits, bytes, compilations
tests/cupy-on-cpu/run python -m bench.gpu_counts --products 4000  # in many dimensions
python -m bench.gpu_counts --rounds 100000 1000000  # rounds in sequence; it needs no emulator
"""

import argparse
import re
import subprocess
import sys
from collections import Counter
from contextlib import contextmanager
from typing import NamedTuple
from unittest import mock

import numpy as np

import gpumatch
from gpumatch._core.layout import FAR
from gpumatch._core.threads.run import Run
from gpumatch._cpu.push_relabel.residual import CpuResidual
from gpumatch._gpu.sources import source

from .harness import Table
from .workloads import many_axes, synthetic, vectors

TEAMS, TEAMS_OF_A_BLOCK = 8192, 32  # of a large GPU
EPS = {"push-relabel": 0.01, "lahn-raghvendra": 0.1, "compact-network": 0.1}
FIRST_CALL = """
import sys, cupy, numpy, gpumatch
from cupy.cuda import compiler
from gpumatch._search import bands
real, calls = compiler._compile_with_cache_cuda, []
compiler._compile_with_cache_cuda = lambda code, *a, **k: calls.append(code) or real(code, *a, **k)
a, b = map(cupy.asarray, numpy.random.default_rng(0).random((2, 2000, 2)))
if sys.argv[1] == "True":  # as a large input has them
    bands.SMALLEST = 1000
gpumatch.bottleneck_matching(a, b, eps=0.1, refine=sys.argv[2] or None, backend="cupy")
print(len(calls), sum("REDUCE" in code for code in calls))
"""


class Counts(NamedTuple):
    launches: int
    sorts: int  # each of which is several launches more, inside Thrust
    copies: int  # to the host, each of which waits for the device
    bytes: int  # in both directions
    relabels: int
    searches: int  # Hungarian ones: one for each phase, or more if its DFS pauses
    copies_a_search: float  # with its DFS


def count(name: str, n: int, method: str, seed: int = 0, refine: str | None = None) -> Counts:
    """From arrays on the device to a checked result there."""
    import cupy
    import cupy_on_cpu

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
        m = gpumatch.bottleneck_matching(
            a, b, eps=EPS[method], refine=refine, method=method, backend="cupy"
        )
    spent = cupy_on_cpu.counters() - before
    return Counts(
        spent["kernel_launches"],
        spent["sorts"],
        spent["device_to_host_copies"],
        spent["host_to_device_bytes"] + spent["device_to_host_bytes"],
        m.stats.relabels,
        phases["searches"],
        phases["device_to_host_copies"] / max(phases["searches"], 1),
    )


class ProductCounts(NamedTuple):
    passes: int  # over some points of A and some of B
    whole_passes: float  # the pairs in those, over all the pairs
    products: int  # calls of cuBLAS
    launches: int
    bytes_to_the_host: int
    most_bytes_a_pass: int  # to the host
    bytes_to_the_device: int


def count_products(a, b) -> ProductCounts:
    """An exact solve in many dimensions, from arrays on the device to a checked result there."""
    import cupy
    import cupy_on_cpu

    from gpumatch._gpu.products.blocks import GpuProducts

    sets, real, passes = (cupy.asarray(a), cupy.asarray(b)), GpuProducts._scan_pairs, []

    def scan_pairs(products, chosen, *rest):
        before = cupy_on_cpu.counters()
        found = real(products, chosen, *rest)
        sent = (cupy_on_cpu.counters() - before)["device_to_host_bytes"]
        passes.append((len(chosen["a"]) * len(chosen["b"]), sent))
        return found

    before = cupy_on_cpu.counters()
    with mock.patch.object(GpuProducts, "_scan_pairs", scan_pairs):
        gpumatch.bottleneck_matching(*sets, refine=None, backend="cupy")
    spent = cupy_on_cpu.counters() - before
    return ProductCounts(
        len(passes),
        sum(pairs for pairs, _ in passes) / (len(a) * len(b)),
        spent["products"],
        spent["kernel_launches"],
        spent["device_to_host_bytes"],
        max((sent for _, sent in passes), default=0),
        spent["host_to_device_bytes"],
    )


def compilations(banded: bool = False, refine: str | None = None) -> list[int]:
    """Those that a new process asks of NVRTC for push-relabel, and how many are CuPy's reductions.

    On hardware a reduction also compiles CUB, which takes longer than all our own kernels.
    """
    said = subprocess.check_output([sys.executable, "-c", FIRST_CALL, str(banded), refine or ""])
    return list(map(int, said.split()))


def rounds(n: int, seed: int = 0) -> Counter:
    """The rounds that would follow one another on a large GPU, from the labels of a CPU solve.

    A step of a search is the points of one label, and a team takes one point a round. Pushes last
    for as many rounds as the kernel allows each free point.
    """
    thin = int(re.search(r"THIN = (\d+)", source("edges/search.cuh"))[1])
    found, label, push = Counter(), CpuResidual._label, CpuResidual.push

    def labelled(graph, flipped, matching, labels, wanted):
        complete = label(graph, flipped, matching, labels, wanted)
        reached = labels.source[: len(matching.mate_a)]
        steps = np.bincount(reached[reached < FAR])
        found["searches"] += 1
        found["wide steps"] += np.count_nonzero(steps > thin)
        found["their rounds"] += np.ceil(steps[steps > thin] / TEAMS).sum()
        found["rounds on one block"] += np.ceil(steps[steps <= thin] / TEAMS_OF_A_BLOCK).sum()
        return complete

    def pushed(graph, matching):
        depth = graph.labels.target[graph.active].max()
        found["rounds of pushes"] += (2 * depth + 16) * -(-len(graph.active) // TEAMS)
        push(graph, matching)

    with mock.patch.multiple(CpuResidual, _label=labelled, push=pushed):
        a, b = synthetic("uniform2", n, seed)
        gpumatch.bottleneck_matching(
            a, b, eps=EPS["push-relabel"], refine=None, backend="numpy", workers=1
        )
    found["rounds in all"] = sum(count for name, count in found.items() if "rounds" in name)
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, nargs="+", metavar="N", help="points a side")
    parser.add_argument("--products", type=int, metavar="N", help="points a side")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    options = parser.parse_args()
    if options.rounds:
        table = Table("uniform2", *rounds(4000))
        for n in options.rounds:
            for seed in options.seeds:
                table.row(f"{n:,}, seed {seed}", *(f"{x:,.0f}" for x in rounds(n, seed).values()))
        return
    if n := options.products:
        headings = (name.replace("_", " ") for name in ProductCounts._fields)
        table = Table(f"{n:,} points a side", *headings)
        for seed in options.seeds:
            for name, pair in [
                ("cells20", many_axes("cells20", n, None, seed)),
                ("Gaussians in 384 dimensions", vectors("gaussian", n, 384, seed)),
            ]:
                counts = count_products(*pair)
                table.row(f"{name}, seed {seed}", *(f"{round(x, 1):,}" for x in counts))
        return
    print(compilations()[0], "compilations in a first call;", compilations(True)[0], "with bands")
    print(compilations(refine="local")[0], "with the tidying")
    table = Table("method", "4,000 points a side", *(f.replace("_", " ") for f in Counts._fields))
    for method in EPS:
        for name, seed in [*(("uniform2", seed) for seed in options.seeds), ("shifted", 0)]:
            counts = count(name, 4000, method, seed)
            table.row(method, f"{name}, seed {seed}", *(f"{round(x, 1):,}" for x in counts))
    for seed in options.seeds:
        counts = count("uniform2", 4000, "push-relabel", seed, "local")
        cells = (f"{round(x, 1):,}" for x in counts)
        table.row("push-relabel, tidied", f"uniform2, seed {seed}", *cells)


if __name__ == "__main__":
    main()
