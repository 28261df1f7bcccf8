"""What more workers gain on an exact solve, and what limits that gain, stage by stage.

Two estimates are given for the share of one worker's time that other threads cannot take over.

- *Alone* is the time during which no helper thread has been given work. It leaves out the waits
  inside shared work, such as between the rounds of a team, so it is too low.
- *Implied* is the share that would explain the measured speed-up by Amdahl's law (Karp and Flatt,
  1990). It counts every loss as serial work, even the memory traffic, so it is too high.

Amdahl's law then turns each share into a speed-up on 16 cores. Those are estimates, not timings.
"""

import argparse
import contextlib
import functools
import threading
import time
from collections import Counter
from unittest import mock

import numpy as np

import gpumatch
from gpumatch._core.threads.run import Run

from .harness import Table, best_time, duration, hardware, summary, times
from .workloads import synthetic

NAMES = ["uniform2", "uniform3", "shifted", "clusters", "ring"]
OTHER = "outside the stages"


@contextlib.contextmanager
def shared_seconds():
    """Gives the seconds of each stage during which several threads had work."""
    real_at_once, real_stage = Run.at_once, Run.stage
    spent, stages, outermost = Counter(), [OTHER], threading.Lock()

    def at_once(run, work, threads):
        timed, began = threads > 1 and outermost.acquire(blocking=False), time.perf_counter()
        real_at_once(run, work, threads)
        if timed:
            spent[stages[-1]] += time.perf_counter() - began
            outermost.release()

    @contextlib.contextmanager
    def stage(run, name):
        stages.append(name)
        with real_stage(run, name):
            yield
        stages.pop()

    with mock.patch.object(Run, "at_once", at_once), mock.patch.object(Run, "stage", stage):
        yield spent


def by_stage(solve):
    """The seconds of each stage, those of them that were shared, and the pairs."""
    with shared_seconds() as shared:
        seconds, result = best_time(solve)
    stages = Counter(result.stats.seconds)
    stages[OTHER] = seconds - stages.total()
    return stages, shared, result.b_index


def report(table, name, one, many, shared, workers):
    alone, implied = (many - shared) / one, (many / one - 1 / workers) / (1 - 1 / workers)
    on_16 = sorted(1 / (x + (1 - x) / 16) for x in np.clip([implied, alone], 0, 1))
    cells = duration(one), duration(many), times(one / many), f"{alone:.0%}", f"{implied:.0%}"
    table.row(name, *cells, "{:.1f} to {:.1f}".format(*on_16))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=NAMES)
    parser.add_argument("--n", type=int, default=1_000_000)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--repeats", type=int, default=2, help="of which the quickest counts")
    parser.add_argument("--method", default="auto")
    options = parser.parse_args()
    print(hardware())
    workers = options.workers
    headings = "1 worker", f"{workers} workers", "speed-up", "alone", "implied", "on 16 cores"
    solver = functools.partial(
        gpumatch.bottleneck_matching, refine=None, method=options.method, backend="numpy"
    )
    table, ratios, totals = Table("workload", *headings), [], [Counter() for _ in range(3)]
    for name in options.names:
        solver(*synthetic(name, 100_000))
        sums = np.zeros(3)
        for seed in options.seeds:
            solve, runs = functools.partial(solver, *synthetic(name, options.n, seed)), ([], [])
            for _ in range(options.repeats):
                for kept, count in zip(runs, (1, workers), strict=True):
                    kept.append(by_stage(functools.partial(solve, workers=count)))
            one, many = (min(kept, key=lambda run: run[0].total()) for kept in runs)
            if not np.array_equal(one[2], many[2]):
                raise SystemExit("the pairs depend on the workers")
            for k, stages in enumerate((one[0], many[0], many[1])):
                totals[k].update(stages)
                sums[k] += stages.total()
        report(table, name, *sums, workers)
        ratios.append(sums[0] / sums[1])
    table.row("geometric mean", "", "", summary(ratios), "", "", "")
    table = Table("stage, over all the workloads", *headings)
    for name, _ in totals[0].most_common():
        report(table, name, *(stages[name] for stages in totals), workers)
    report(table, "all", *(stages.total() for stages in totals), workers)


if __name__ == "__main__":
    main()
