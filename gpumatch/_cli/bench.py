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
    """Timings on uniform points in the plane. A size is begun only if it should end in time."""
    backends = ["numpy"] if runtime.obstacle() else ["numpy", "cupy"]
    cases = [(method, backend) for method in METHODS for backend in backends]
    for method, backend in cases:
        show(0.0, f"compiling {method} on {backend}")
        with contextlib.suppress(MemoryError, RuntimeError, ValueError):  # a round will report it
            gpumatch.bottleneck_matching(*_points(smallest), method=method, backend=backend)
    began, size, expected = time.perf_counter(), smallest, 0.0
    while size == smallest or (
        size <= largest and time.perf_counter() + expected < began + seconds
    ):
        (a, b), start, distances = _points(size), time.perf_counter(), set()
        for method, backend in cases:
            show(
                min((time.perf_counter() - began) / seconds, 1.0),
                f"{size:,} points, {method} on {backend}",
            )
            row = _measure(a, b, method, backend)
            distances |= {row["distance"]} if "distance" in row else set()
            if len(distances) > 1:
                raise gpumatch.VerificationError(f"the distances differ at {size:,} points")
            yield row
        size, expected = size * _GROWTH, _SLOWDOWN * (time.perf_counter() - start)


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
    """The least size from which the GPU is the quicker at every size that was run."""
    seconds = {
        (row["points"], row["backend"]): row.get("seconds", math.inf)
        for row in rows
        if row["method"] == method
    }
    least = None
    for size in sorted({size for size, _ in seconds}, reverse=True):
        if not seconds.get((size, "cupy"), math.inf) < seconds[size, "numpy"]:
            break
        least = size
    return least


def report(rows: list[Row]) -> dict[str, Any]:
    obstacle = runtime.obstacle()
    return {
        "gpumatch": gpumatch.__version__,
        "cpu": hardware(),
        "gpu": f"none: {obstacle}" if obstacle else runtime.describe(),
        "runs": rows,
        "gpu_wins_from": {method: gpu_wins_from(rows, method) for method in METHODS},
    }


def lines(summary: dict[str, Any]) -> Iterator[str]:
    yield from (f"{name:10}{summary[name]}" for name in ("gpumatch", "cpu", "gpu"))
    yield f"\n{'points':>11}  {'method':17}{'backend':9}{'seconds':>8}  by stage"
    for row in summary["runs"]:
        outcome = row.get("error") or f"{row['seconds']:8.3g}  {stages(row['stages'])}"
        yield f"{row['points']:11,}  {row['method']:17}{row['backend']:9}{outcome}"
    yield "\nEach answer is exact and was verified."
    if any(row["backend"] == "cupy" for row in summary["runs"]):
        for method, size in summary["gpu_wins_from"].items():
            where = f"from {size:,} points a side" if size else "at no size that was run"
            yield f"With {method}, the GPU wins {where}."
