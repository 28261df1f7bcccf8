"""The stage `check`: the GPU tests, and then large solves against the CPU's distances."""

import functools
import importlib.util
import sys
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import gpumatch
from gpumatch._core.arrays import on_device

from .solves import COMPACT_NETWORK, LAHN_RAGHVENDRA, METHODS, Case
from .steps import ROOT, Skip, Stage

_TESTS_LIMIT, _SOLVE_LIMIT = 300, 75  # seconds; a solve may have to compile first
_TINY_BUDGET = 300  # of a launch, so that teams are forever putting their work down
_TOY_TESTS = "test_info or test_boxes_are_turned or (spills and proof and 90)"


def run(stage: Stage, machine: dict, toy: bool) -> None:
    _run_tests(stage, machine["cores"], toy)
    for case, ways in _toy_cases() if toy else _cases():
        for way in ways:
            stage.call(f"{case}: {way}", _SOLVE_LIMIT, agrees_with_the_cpu, case, way)


def _run_tests(stage: Stage, cores: int, toy: bool) -> None:
    """Each file has a process of its own, so a hang or a CUDA error spoils no other file."""
    pytest = [sys.executable, "-m", "pytest", "-v", "-m", "gpu", "-p", "no:cacheprovider"]
    if toy:  # This still imports every file of GPU tests.
        return stage.command("tests, a few", _TESTS_LIMIT, [*pytest, "-k", _TOY_TESTS])

    def run_file(path) -> None:
        stage.command(f"tests in {path.name}", _TESTS_LIMIT, [*pytest, path])

    with ThreadPoolExecutor(cores) as pool:
        list(pool.map(run_file, sorted((ROOT / "tests/gpu").glob("test_*.py"))))


def _cases() -> list[tuple[Case, list[str]]]:
    """The smaller ones come first, so that a shortage of time loses no method."""
    every_way, usual = list(_WAYS), ["usual budget"]
    return [
        *((Case("uniform2", 30_000, method), every_way) for method in METHODS),
        (Case("gaussian64", 10_000), every_way),
        (Case("cells20", 30_000), usual),
        (Case("uniform2", 1_000_000), [way for way in _WAYS if way != "tiny budget"]),
        *((Case(name, 1_000_000), usual) for name in ("uniform3", "shifted", "clusters")),
        *((Case("uniform2", 200_000, x), usual) for x in (LAHN_RAGHVENDRA, COMPACT_NETWORK)),
    ]


def _toy_cases() -> list[tuple[Case, list[str]]]:
    cases = [*(Case("uniform2", 40, method) for method in METHODS), Case("gaussian64", 100)]
    return [(case, list(_WAYS)) for case in cases]


def agrees_with_the_cpu(case: Case, way: str) -> dict:
    a, b = case.points()
    result = _WAYS[way](functools.partial(_solve, case.method), a, b)
    expected = _distance_on_the_cpu(case.workload, case.size)
    if (result.distance, result.stats.backend) != (expected, "cupy"):
        raise AssertionError(f"{result.stats.backend} gave {result.distance!r}, not {expected!r}")
    result.verify(a, b)
    return {"distance": expected}


@functools.cache
def _distance_on_the_cpu(workload: str, size: int) -> float:
    return gpumatch.bottleneck_distance(*Case(workload, size).points(), backend="numpy")


def _solve(method: str, a, b):
    result = gpumatch.bottleneck_matching(a, b, method=method, backend="cupy")
    if on_device(result.a_index) != on_device(a):
        raise AssertionError("the pairs did not come back to where the points were")
    return result


def _at_the_usual_budget(solve, a, b):
    return solve(a, b)


def _at_a_tiny_budget(solve, a, b):
    from gpumatch._gpu import launch

    with mock.patch.object(launch, "BUDGET", _TINY_BUDGET):
        return solve(a, b)


def _on_a_non_blocking_stream(solve, a, b):
    """The points are still being written when the call begins, so another stream would misread."""
    import cupy

    with cupy.cuda.Stream(non_blocking=True) as stream:
        sets = [cupy.asarray(points) for points in (a, b)]
        for _ in range(100):  # An even count of negations gives the points back, to the bit.
            sets = [-points for points in sets]
        result = solve(*sets)
    stream.synchronize()
    return result


def _with_tensors(solve, a, b):
    if not importlib.util.find_spec("torch"):
        raise Skip("PyTorch is not installed")
    import torch

    if not torch.cuda.is_available():
        raise Skip("this PyTorch cannot use the GPU")
    with torch.cuda.stream(torch.cuda.Stream()):  # DLPack must wait for the stream of the tensors.
        return solve(*(torch.from_numpy(-points).cuda().neg() for points in (a, b)))


_WAYS = {
    "usual budget": _at_the_usual_budget,
    "tiny budget": _at_a_tiny_budget,
    "non-blocking stream": _on_a_non_blocking_stream,
    "PyTorch's CUDA tensors": _with_tensors,
}
