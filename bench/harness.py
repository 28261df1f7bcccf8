"""Times a function in a process of its own, under a time and a memory limit."""

import multiprocessing
import resource
import sys
import time
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple

from gpumatch._cli.bench import hardware as hardware


class Measure(NamedTuple):
    seconds: float | None  # None if it did not finish
    megabytes: float | None  # the whole process at its peak, inputs and Python included
    value: Any  # the function's result, or why there is none

    def __str__(self) -> str:
        return self.value if self.seconds is None else duration(self.seconds)

    def with_memory(self) -> str:
        return str(self) if self.seconds is None else f"{self}, {self.megabytes:,.0f} MB"

    def over(self, other: "Measure") -> float | None:
        return self.seconds / other.seconds if self.seconds and other.seconds else None


def duration(seconds: float) -> str:
    if seconds < 1e-3:
        return f"{seconds * 1e6:.3g} µs"
    return f"{seconds * 1000:.3g} ms" if seconds < 0.1 else f"{seconds:.3g} s"


def times(ratio: float | None) -> str:
    return "" if ratio is None else f"{ratio:.2f}" if ratio < 3 else f"{ratio:.1f}"


def summary(ratios: list[float | None]) -> str:
    known = [ratio for ratio in ratios if ratio]
    return f"**{times(geometric_mean(known))}** (least {times(min(known))})" if known else ""


def best_time(function, repeats: int = 1) -> tuple[float, Any]:
    """Slow runs are not repeated, so a time limit is passed only by a single run."""
    best, stop = float("inf"), time.perf_counter() + 1.5
    for _ in range(repeats):
        began = time.perf_counter()
        value = function()
        best = min(best, time.perf_counter() - began)
        if time.perf_counter() > stop:
            break
    return best, value


def measure(
    solver, inputs, warm_up=(), *, check=None, seconds=120.0, gigabytes=8.0, repeats=1
) -> Measure:
    """Time solver(*inputs), after it has run on each input of `warm_up`, which compiles it.

    `check(result, *inputs)` runs afterwards, untimed, and gives the value to send back.
    """
    import psutil

    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    child = context.Process(target=_child, args=(theirs, solver, warm_up, check, repeats))
    child.start()
    theirs.close()
    try:
        ours.send(inputs)
        ours.recv()  # warmed up
        deadline = time.monotonic() + seconds
        while not ours.poll(0.2):
            if time.monotonic() > deadline:
                return Measure(None, None, f"over {seconds:g} s")
            if psutil.Process(child.pid).memory_info().rss > gigabytes * 1e9:
                return Measure(None, None, f"over {gigabytes:g} GB")
        timing = ours.recv()
        if isinstance(timing, str):
            return Measure(None, None, timing)
        return Measure(*timing, ours.recv())
    finally:
        child.kill()
        child.join()


def _child(pipe, solver, warm_up, check, repeats) -> None:
    inputs = pipe.recv()
    ready = False
    try:
        for small in warm_up:
            solver(*small)
        pipe.send(ready := True)
        seconds, result = best_time(lambda: solver(*inputs), repeats)
    except (ImportError, MemoryError) as error:
        if not ready:
            pipe.send(False)
        pipe.send("not installed" if isinstance(error, ImportError) else "refused: too large")
        return
    pipe.send((seconds, _peak_megabytes()))
    pipe.send(check(result, *inputs) if check else result)


def _peak_megabytes() -> float:
    if sys.platform == "linux":  # there, ru_maxrss would include the parent's peak
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def run_parts(parser, *parts) -> None:
    """Add --parts to a benchmark's flags, and call each function that it names with the options."""
    named = {part.__name__: part for part in parts}
    parser.add_argument("--parts", nargs="+", choices=named, default=list(named))
    options = parser.parse_args()
    print(hardware())
    for name in options.parts:
        named[name](options)


class Table:
    """Prints Markdown, a row at a time."""

    def __init__(self, *headings: str) -> None:
        print()
        self.row(*headings)
        self.row(*["---"] * len(headings))

    def row(self, *cells: Any) -> None:
        print("|", " | ".join(map(str, cells)), "|", flush=True)
