"""`gpumatch bench`: every method on each back end, at growing sizes, with every answer verified."""

import contextlib
import math
import platform
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

import gpumatch

from .._core.layout import Array
from .._core.threads.cores import available_cores
from .._gpu import runtime

METHODS = ("push-relabel", "lahn-raghvendra", "compact-network")
_GROWTH = 4  # of the size, from one round to the next
_SLOWDOWN = 6  # of the time, as expected from that

Row = dict[str, Any]
Case = tuple[str, str]  # a method and a back end


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(": ")[2] for line in lines if "model name" in line)
    name = next(names, platform.processor() or platform.machine())
    return f"{name}, {available_cores()} cores, Python {platform.python_version()}"


def stages(seconds: dict[str, float]) -> str:
    longest = sorted(seconds.items(), key=lambda item: -item[1])
    return ", ".join(f"{stage} {spent:.3g}" for stage, spent in longest)


def rounds(
    smallest: int, largest: int, seconds: float, show: Callable[[float, str], None]
) -> Iterator[Row]:
    """Timings on uniform points in the plane, at growing sizes.

    Each method has its own share of the seconds on each back end, and begins a size only if it
    should end within that share. What a slow one leaves unused goes to the others.
    """
    backends = ["numpy"] if runtime.obstacle() else ["numpy", "cupy"]
    cases = [(method, backend) for method in METHODS for backend in backends]
    for method, backend in cases:
        show(0.0, f"compiling {method} on {backend}")
        with contextlib.suppress(MemoryError, RuntimeError, ValueError):  # a round will report it
            gpumatch.bottleneck_matching(*_points(smallest), method=method, backend=backend)
    spent, expected, size = dict.fromkeys(cases, 0.0), {}, smallest
    while cases and size <= largest:
        (a, b), distances = _points(size), set()
        for case in cases:
            done = min(sum(spent.values()) / seconds, 1.0)
            show(done, f"{size:,} points, {' on '.join(case)}")
            began = time.perf_counter()
            row = _measure(a, b, *case)
            took = time.perf_counter() - began
            spent[case] += took
            expected[case] = math.inf if "error" in row else _SLOWDOWN * took
            distances |= {row["distance"]} if "distance" in row else set()
            if len(distances) > 1:
                raise gpumatch.VerificationError(f"the distances differ at {size:,} points")
            yield row
        cases, size = _affordable(cases, spent, expected, seconds), size * _GROWTH


def _affordable(
    cases: list[Case], spent: dict[Case, float], expected: dict[Case, float], seconds: float
) -> list[Case]:
    """Those of the cases whose next size fits their share. The slowest drop out first."""
    kept = sorted(cases, key=lambda case: spent[case] + expected[case])
    while kept:
        share = (seconds - sum(spent[case] for case in spent if case not in kept)) / len(kept)
        if spent[kept[-1]] + expected[kept[-1]] <= share:
            break
        kept.pop()
    return [case for case in cases if case in kept]


def _points(size: int) -> Array:
    return np.random.default_rng(0).random((2, size, 2))


def _measure(a: Array, b: Array, method: str, backend: str) -> Row:
    row: Row = {"points": len(a), "method": method, "backend": backend}
    began = time.perf_counter()
    try:
        result = gpumatch.bottleneck_matching(a, b, method=method, backend=backend)
    except (MemoryError, RuntimeError, gpumatch.VerificationError) as error:
        if backend == "numpy" and not isinstance(error, gpumatch.NetworkTooLargeError):
            raise
        return row | {"error": f"{type(error).__name__}: {error}"}  # which is what a report needs
    row |= {"seconds": time.perf_counter() - began, "distance": result.distance}
    result.verify(a, b)
    return row | {"verified": True, "stages": result.stats.seconds}


def gpu_wins_from(rows: list[Row], method: str) -> int | None:
    """The least size from which the GPU is the quicker at every size that the CPU ran."""
    seconds = {
        (row["points"], row["backend"]): row.get("seconds", math.inf)
        for row in rows
        if row["method"] == method
    }
    least = None
    for size in sorted({size for size, backend in seconds if backend == "numpy"}, reverse=True):
        if not seconds.get((size, "cupy"), math.inf) < seconds[size, "numpy"]:
            break
        least = size
    return least


def machine() -> dict[str, str]:
    obstacle = runtime.obstacle()
    gpu = f"none: {obstacle}" if obstacle else runtime.describe()
    return {"gpumatch": gpumatch.__version__, "cpu": hardware(), "gpu": gpu}


def report(rows: list[Row]) -> dict[str, Any]:
    wins = {method: gpu_wins_from(rows, method) for method in METHODS}
    return {**machine(), "runs": rows, "gpu_wins_from": wins}


def opening() -> str:
    lines = [f"{name:10}{value}" for name, value in machine().items()]
    columns = f"{'points':>11}  {'method':17}{'backend':9}{'seconds':>8}  by stage"
    return "\n".join([*lines, "", columns])


def line(row: Row) -> str:
    outcome = row.get("error") or f"{row['seconds']:8.3g}  {stages(row['stages'])}"
    return f"{row['points']:11,}  {row['method']:17}{row['backend']:9}{outcome}"


def closing(rows: list[Row]) -> str:
    lines = ["\nEach answer is exact and was verified."]
    if any(row["backend"] == "cupy" for row in rows):
        for method in METHODS:
            size = gpu_wins_from(rows, method)
            where = f"from {size:,} points a side" if size else "at no size that the CPU ran"
            lines.append(f"With {method}, the GPU wins {where}.")
    return "\n".join(lines)
