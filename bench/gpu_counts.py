"""Launches, host synchronisations and bytes copied by the GPU back end. Needs the emulator:

tests/cupy-on-cpu/run python -m bench.gpu_counts
"""

from collections import Counter, defaultdict
from contextlib import contextmanager
from typing import NamedTuple

import cupy
import cupy_on_cpu

from gpumatch._core.problem import Problem
from gpumatch._core.run import Run
from gpumatch._engines import engine_for
from gpumatch._gpu.backend import GpuBackend
from gpumatch._inputs.options import checked_options
from gpumatch._search.radius import search

from .harness import Table
from .workloads import synthetic

PHASE = ("hungarian", "dfs")


class Cost(NamedTuple):
    launches: float
    synchronisations: float  # copies to the host, and the wait that ends each timed stage
    bytes: float


class Counts(NamedTuple):
    probe: Cost  # less its phases
    phase: Cost
    rounds: float  # launches of a push kernel, for each probe
    probes: int
    phases: int


class CountingRun(Run):
    def __init__(self):
        super().__init__()
        self.spent = defaultdict(Counter)

    @contextmanager
    def stage(self, name):
        before = cupy_on_cpu.counters()
        with super().stage(name):
            yield
        self.spent[name in PHASE] += cupy_on_cpu.counters() - before + Counter(waits=1)


def cost(counts: Counter, times: int) -> Cost:
    copied = counts["host_to_device_bytes"] + counts["device_to_host_bytes"]
    totals = counts["kernel_launches"], counts["device_to_host_copies"] + counts["waits"], copied
    return Cost(*(total / max(times, 1) for total in totals))


def count(name: str, n: int, method: str) -> Counts:
    """One search, with no coarse start, so that every probe is at the full size."""
    options = checked_options(method=method, eps=0.01 if method == "push-relabel" else 0.1)
    cupy_on_cpu.configure()
    run = CountingRun()
    backend, (a, b) = GpuBackend(run), synthetic(name, n)
    if (name, method) == ("shifted", "lahn-raghvendra"):  # or one piece would hold it all
        a[:, 1] *= 8
        b[:, 1] *= 8
    (a, _), (b, _) = backend.build_trees([cupy.asarray(a), cupy.asarray(b)])
    before, launches = cupy_on_cpu.counters(), cupy_on_cpu.raw_kernel_launches()
    search(
        Problem(backend, options.norm, a, b), engine_for(method, options.memory_limit), options.eps
    )
    total = cupy_on_cpu.counters() - before + Counter(waits=run.spent[False]["waits"])
    in_phases = run.spent[True]
    launches = cupy_on_cpu.raw_kernel_launches() - launches
    probes, phases = run.counts["probes"], run.counts["phases"]
    rounds = (launches["push_trees"] + launches["push_cells"]) / probes
    outside = total - (in_phases - Counter(waits=in_phases["waits"]))
    return Counts(cost(outside, probes), cost(in_phases, phases), rounds, probes, phases)


if __name__ == "__main__":
    per = [
        f"{what} a {unit}" for unit in ("probe", "phase") for what in ("launches", "syncs", "bytes")
    ]
    table = Table("method", "workload", "n", "probes", "phases", "push rounds a probe", *per)
    for method in ("push-relabel", "lahn-raghvendra"):
        for name in ("uniform2", "shifted"):
            for n in (500, 2000, 8000)[: 3 if method == "push-relabel" else 2]:
                c = count(name, n, method)
                table.row(
                    method,
                    name,
                    *(f"{x:,.0f}" for x in (n, c.probes, c.phases, c.rounds, *c.probe, *c.phase)),
                )
