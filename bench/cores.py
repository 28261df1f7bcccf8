"""What more workers gain on an exact solve, and how much of it no number of them can share.

That part is the time in which no helper thread has been given work, over the time of one worker.
It leaves out the waits inside shared work, such as between the rounds of a team, so it is a floor.
"""

import argparse
import functools
import threading
import time
from unittest import mock

import numpy as np

import gpumatch
from gpumatch._core.threads.run import Run

from .harness import Table, best_time, duration, hardware, summary, times
from .workloads import synthetic


def shared_seconds(solve):
    real, spent, outermost = Run.at_once, [], threading.Lock()

    def at_once(run, work, threads):
        timed, began = threads > 1 and outermost.acquire(blocking=False), time.perf_counter()
        real(run, work, threads)
        if timed:
            spent.append(time.perf_counter() - began)
            outermost.release()

    with mock.patch.object(Run, "at_once", at_once):
        return *best_time(solve), sum(spent)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=["uniform2", "shifted", "rippled"])
    parser.add_argument("--n", type=int, default=1_000_000)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--method", default="auto")
    options = parser.parse_args()
    print(hardware())
    table = Table("workload", "1 worker", f"{options.workers} workers", "speed-up", "not shared")
    solver, ratios = functools.partial(gpumatch.bottleneck_matching, method=options.method), []
    for name in options.names:
        solver(*synthetic(name, 40_000), backend="numpy")
        solve = functools.partial(
            solver, *synthetic(name, options.n, options.seed), backend="numpy"
        )
        alone, first = best_time(functools.partial(solve, workers=1))
        seconds, second, shared = shared_seconds(functools.partial(solve, workers=options.workers))
        if not np.array_equal(first.b_index, second.b_index):
            raise SystemExit("the pairs depend on the workers")
        ratios.append(alone / seconds)
        rest = f"{(seconds - shared) / alone:.0%}"
        table.row(name, duration(alone), duration(seconds), times(ratios[-1]), rest)
    table.row("geometric mean", "", "", summary(ratios), "")


if __name__ == "__main__":
    main()
