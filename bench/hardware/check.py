"""The stage `check`: large solves against the CPU's answers, beside the GPU tests."""

import functools
import importlib.util
import math
import sys
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import numpy as np

import gpumatch
from gpumatch._core.arrays import on_device, to_host

from .solves import COMPACT_NETWORK, LAHN_RAGHVENDRA, LEAST_SUM, METHODS, Case
from .steps import ROOT, Skip, Stage

_TESTS_LIMIT, _SOLVE_LIMIT = 400, 120  # seconds; a solve may have to compile first
_TINY_BUDGET = 300  # of a launch, so that teams are forever putting their work down
_TOY_TESTS = "test_info or test_boxes_are_turned or (spills and proof and 90)"
_LONGER = 1.15  # The tidied pairs may be this much longer on average than the CPU's.
# This keeps a stream busy, since each step of the loop must wait for the last.
_DELAY = """extern "C" __global__ void delay(long long steps, unsigned* x) {
  unsigned value = *x;
  while (steps--) value = value * value + 12345u;
  *x = value;
}"""


def run(stage: Stage, machine: dict, toy: bool) -> None:
    (first, ways), *cases = _toy_cases() if toy else _cases()
    stage.call(f"{first}: {ways[0]}", _SOLVE_LIMIT, agrees_with_the_cpu, first, ways[0])
    with ThreadPoolExecutor(machine["cores"]) as pool:
        tests = [pool.submit(stage.command, *command) for command in _test_commands(toy)]
        sums = Case("gaussian64", 100 if toy else 4000, LEAST_SUM)
        stage.call(str(sums), _SOLVE_LIMIT, least_sums_agree, sums)
        for mode in ("eager", "default", "reduce-overhead"):
            stage.call(f"the loss on CUDA tensors: {mode}", _SOLVE_LIMIT, loss_agrees, mode)
        for case, own_ways in [(first, ways[1:]), *cases]:
            for way in own_ways:
                stage.call(f"{case}: {way}", _SOLVE_LIMIT, agrees_with_the_cpu, case, way)
        for test in tests:
            test.result()


def _test_commands(toy: bool) -> list[tuple]:
    """Each file has a process of its own, so a hang or a CUDA error spoils no other file."""
    pytest = [sys.executable, "-m", "pytest", "-v", "-m", "gpu", "-p", "no:cacheprovider"]
    if toy:  # This still imports every file of GPU tests.
        return [("tests, a few", _TESTS_LIMIT, [*pytest, "-k", _TOY_TESTS])]
    files = sorted((ROOT / "tests/gpu").glob("test_*.py"))
    return [(f"tests in {path.name}", _TESTS_LIMIT, [*pytest, path]) for path in files]


def _cases() -> list[tuple[Case, list[str]]]:
    """The most telling come first, in case time runs short."""
    every_way, usual = list(_WAYS), ["usual budget"]
    return [
        (Case("uniform2", 30_000), every_way),
        (Case("uniform2", 1_000_000), [way for way in _WAYS if way != "tiny budget"]),
        (Case("gaussian64", 10_000), every_way),
        *((Case("uniform2", 30_000, x), every_way) for x in (LAHN_RAGHVENDRA, COMPACT_NETWORK)),
        (Case("cells20", 30_000), usual),
        *((Case(name, 1_000_000), usual) for name in ("uniform3", "shifted", "clusters")),
        *((Case("uniform2", 200_000, x), usual) for x in (LAHN_RAGHVENDRA, COMPACT_NETWORK)),
    ]


def _toy_cases() -> list[tuple[Case, list[str]]]:
    cases = [*(Case("uniform2", 40, method) for method in METHODS), Case("gaussian64", 100)]
    return [(case, list(_WAYS)) for case in cases]


def agrees_with_the_cpu(case: Case, way: str) -> dict:
    """The default call, which also tidies the pairs."""
    a, b = case.points()
    result = _WAYS[way](functools.partial(_solve, case.method), a, b)
    distance, mean = _on_the_cpu(case.workload, case.size)
    if (result.distance, result.stats.backend) != (distance, "cupy"):
        raise AssertionError(f"{result.stats.backend} gave {result.distance!r}, not {distance!r}")
    result.verify(a, b)
    if (own := _mean_length(result, a, b)) > _LONGER * mean:
        raise AssertionError(f"the mean length is {own:.4g}, and on the CPU {mean:.4g}")
    return {"distance": distance, "mean_length": own}


@functools.cache
def _on_the_cpu(workload: str, size: int) -> tuple[float, float]:
    a, b = Case(workload, size).points()
    result = gpumatch.bottleneck_matching(a, b, backend="numpy")
    return result.distance, _mean_length(result, a, b)


def _mean_length(result, a, b) -> float:
    gaps = a[to_host(result.a_index)] - b[to_host(result.b_index)]
    return float(np.linalg.norm(gaps, axis=1).mean())


def least_sums_agree(case: Case) -> dict:
    (a, b), totals = case.points(), []
    for solver, limit in ((gpumatch.least_sum_matching, None), (gpumatch.least_sum_transport, 1e7)):
        card, host = (solver(a, b, backend=x, memory_limit=limit) for x in ("cupy", "numpy"))
        card.verify(a, b)
        if card.stats.backend != "cupy" or not math.isclose(card.total, host.total, rel_tol=1e-8):
            raise AssertionError(f"{card.stats.backend} gave {card.total!r}, not {host.total!r}")
        totals.append(card.total)
    return {"totals": totals}


def loss_agrees(mode: str) -> dict:
    """The loss and its gradient, eager or in a mode of `torch.compile`, against the CPU's."""
    torch = _torch()

    def step(a, b):
        return gpumatch.wasserstein_distance(2 * a, b, order=2).sum()

    on_the_card = step if mode == "eager" else torch.compile(step, mode=mode, fullgraph=True)
    for size in (3, 3, 3, 3, 5):  # A CUDA graph is recorded on the second run, and then replayed.
        a, b = torch.rand(2, size, 50, 3, dtype=torch.float64)
        found = []
        for function, device in ((on_the_card, "cuda"), (step, "cpu")):
            points = a.to(device).detach().requires_grad_()
            (loss := function(points, b.to(device))).backward()
            if loss.device.type != device:
                raise AssertionError(f"the loss came back on {loss.device}")
            found.append((loss.item(), points.grad.cpu()))
        torch.testing.assert_close(*found)
    return {}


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
        sets, delay = [cupy.asarray(-points) for points in (a, b)], cupy.RawKernel(_DELAY, "delay")
        steps = 10 if "cupy_on_cpu" in sys.modules else 200_000_000
        delay((1,), (1,), (np.int64(steps), cupy.zeros(1, np.uint32)))
        result = solve(*(cupy.negative(points, out=points) for points in sets))
    stream.synchronize()
    return result


def _with_tensors(solve, a, b):
    torch = _torch()
    with torch.cuda.stream(torch.cuda.Stream()):  # DLPack must wait for the stream of the tensors.
        sets = [torch.from_numpy(-points).cuda() for points in (a, b)]
        square = torch.ones(8192, 8192, device="cuda")
        for _ in range(20):
            square @ square
        return solve(*(points.neg_() for points in sets))


def _on_a_per_thread_stream(solve, a, b):
    import cupy

    _torch()
    with cupy.cuda.Stream.ptds:
        return _with_tensors(solve, a, b)


def _torch():
    if not importlib.util.find_spec("torch"):
        raise Skip("PyTorch is not installed")
    import torch

    if not torch.cuda.is_available():
        raise Skip("this PyTorch cannot use the GPU")
    return torch


_WAYS = {
    "usual budget": _at_the_usual_budget,
    "tiny budget": _at_a_tiny_budget,
    "non-blocking stream": _on_a_non_blocking_stream,
    "PyTorch's CUDA tensors": _with_tensors,
    "those tensors, on a per-thread stream": _on_a_per_thread_stream,
}
