"""The stage `profile`: the time in each kernel, and then NVIDIA's own tools.

Those tools run `python -m bench.hardware.profile WORKLOAD:SIZE:METHOD ...`, which just solves.
"""

import contextlib
import functools
import os
import shutil
import sys
import time
from collections import defaultdict
from pathlib import Path
from unittest import mock

import gpumatch
from gpumatch._search import coarse

from .solves import COMPACT_NETWORK, LAHN_RAGHVENDRA, METHODS, Case
from .steps import Stage

_LIMIT = 60  # seconds for each step
_SANITIZERS = ("memcheck", "racecheck", "synccheck")
_HOT_KERNELS = {  # a case for ncu, and the kernels that it measures there
    Case("uniform2", 300_000): ("search", "push_along", "list_leaves", "exchange"),
    Case("gaussian64", 20_000): ("scan_block",),
}


def run(stage: Stage, machine: dict, toy: bool) -> None:
    def sized(case: Case) -> Case:
        return case._replace(size=100 if case.workload == "gaussian64" else 40) if toy else case

    def solving(*cases: Case) -> list[str]:
        return [sys.executable, "-m", __name__, *(":".join(map(str, sized(x))) for x in cases)]

    for case in [
        *(Case(name, 1_000_000) for name in ("uniform2", "uniform3", "shifted", "clusters")),
        Case("gaussian64", 100_000),
        Case("cells20", 50_000),
        *(Case("uniform2", 100_000, method) for method in (LAHN_RAGHVENDRA, COMPACT_NETWORK)),
    ]:
        stage.call(f"kernels: {sized(case)}", _LIMIT, kernel_times, sized(case))
    excuse = "the tool needs a real GPU" if machine["emulated"] else ""
    small = solving(*(Case("uniform2", 2500, x) for x in METHODS), Case("gaussian64", 500))
    stage.command("the solves that the tools watch", _LIMIT, small)
    for tool in _SANITIZERS:
        words = [_cuda_tool("compute-sanitizer"), "--tool", tool, "--error-exitcode", "1"]
        stage.command(f"compute-sanitizer {tool}", _LIMIT, [*words, *small], excuse)
    for case, kernels in _HOT_KERNELS.items():
        for kernel in kernels:
            words = [_cuda_tool("ncu"), "--clock-control", "none", "--kernel-name", kernel]
            words += ["--profile-from-start", "off", "--launch-count", "12"]
            stage.command(f"ncu {kernel}", _LIMIT, [*words, *solving(case)], excuse)


def _cuda_tool(name: str) -> str:
    """The path of a program of the CUDA toolkit, or just its name if it is not found."""
    toolkit = Path(os.environ.get("CUDA_HOME", "/usr/local/cuda")) / "bin"
    return shutil.which(name) or shutil.which(name, path=toolkit) or name


def kernel_times(case: Case) -> dict:
    """Times each launch between two events, in a second solve, so that nothing is compiled."""
    import cupy

    sets = [cupy.asarray(points) for points in case.points()]
    solve = functools.partial(
        gpumatch.bottleneck_matching, *sets, method=case.method, backend="cupy"
    )
    solve()
    with _events_around_launches() as events:
        began = time.perf_counter()
        solve()
        cupy.cuda.get_current_stream().synchronize()
        whole = time.perf_counter() - began
    kernels = {}
    for name, pairs in events.items():
        spent = sum(cupy.cuda.get_elapsed_time(*pair) for pair in pairs) / 1000
        kernels[name] = {"launches": len(pairs), "seconds": spent}
    lines = [f"{whole:9.4f} s  the whole call, with the cost of the events"]
    for name, found in sorted(kernels.items(), key=lambda item: -item[1]["seconds"]):
        lines.append(f"{found['seconds']:9.4f} s  {name}, {found['launches']:,} launches")
    return {"seconds": whole, "kernels": kernels, "summary": "\n".join(lines)}


@contextlib.contextmanager
def _events_around_launches():
    """Yields the pairs of events by name, for our kernels, the sorts and the solver's products."""
    import cupy
    from cupy.cuda import thrust

    from gpumatch._gpu import launch
    from gpumatch._gpu.products.blocks import GpuProducts

    events, real_kernel = defaultdict(list), launch._kernel

    def timed(name: str, function):
        def call(*arguments):
            stream = cupy.cuda.get_current_stream()
            before = stream.record(cupy.cuda.Event())
            result = function(*arguments)
            events[name].append((before, stream.record(cupy.cuda.Event())))
            return result

        return call

    def kernel(name: str):
        call = timed(name, real_kernel(name))
        call.kernel = real_kernel(name).kernel
        return call

    sorts = {name: timed(f"Thrust's {name}", getattr(thrust, name)) for name in ("sort", "argsort")}
    with (
        mock.patch.object(launch, "_kernel", kernel),
        mock.patch.object(GpuProducts, "_product", timed("cuBLAS", GpuProducts._product)),
        mock.patch.multiple(thrust, **sorts),
    ):
        yield events


@contextlib.contextmanager
def _profiled_at(size: int):
    """Starts ncu once the search reaches all the points, after the coarse problems that guess."""
    import cupy

    real = coarse.search

    def search(problem, *rest):
        if len(problem.b.points) == size:
            cupy.cuda.runtime.profilerStart()
        return real(problem, *rest)

    with mock.patch.object(coarse, "search", search):
        yield


def main() -> None:
    import cupy

    from gpumatch._gpu import launch

    cupy.cuda.set_allocator(None)  # CuPy's pool would hide overruns from compute-sanitizer.
    on_a_card = "cupy_on_cpu" not in sys.modules
    launch.OPTIONS += ("-lineinfo",) * on_a_card  # The tools can then name a line of a kernel.
    for word in sys.argv[1:]:
        workload, size, method = word.split(":")
        points = Case(workload, int(size)).points()
        with _profiled_at(int(size)) if on_a_card else contextlib.nullcontext():
            result = gpumatch.bottleneck_matching(*points, method=method, backend="cupy")
        print(word, result.distance)


if __name__ == "__main__":
    main()
