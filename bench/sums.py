"""Least sums: beside SciPy and POT on small sets, and in units of the yardstick on large ones."""

import argparse
import functools
import math
from pathlib import Path

import gpumatch

from . import peers, workloads, yardstick
from .harness import Table, best_time, duration, hardware, measure, summary, times
from .points import time_peer


def proved(result, a, b):
    result.verify(a, b)
    return result.total


def time_ours(pair, limits, **options):
    solver = functools.partial(gpumatch.least_sum_matching, **options)
    return measure(solver, pair, [workloads.synthetic("shifted", 3000)], check=proved, **limits)


def small(options, limits):
    table = Table("uniform2, points", "gpumatch", "SciPy", "speed-up")
    for n, m in ((100, 100), (100, 70), (400, 400), (600, 400), (2000, 2000)):
        pairs = [workloads.synthetic("uniform2", n, seed) for seed in range(10 if n < 1000 else 2)]
        ours, theirs = (
            sum(best_time(functools.partial(solver, a, b[:m]), 5)[0] for a, b in pairs) / len(pairs)
            for solver in (gpumatch.least_sum_matching, peers.scipy_least_sum)
        )
        table.row(f"{n:,} and {m:,}", duration(ours), duration(theirs), times(theirs / ours))


def dense(options, limits):
    table = Table("uniform2, 10,000", "gpumatch", "POT", "SciPy", "speed-up over POT")
    for seed in options.seeds:
        pair = workloads.synthetic("uniform2", 10_000, seed)
        ours = time_ours(pair, limits)
        runs = [time_peer(x, pair, limits) for x in (peers.pot_least_sum, peers.scipy_least_sum)]
        if any(
            run.seconds and not math.isclose(run.value, ours.value, rel_tol=1e-8) for run in runs
        ):
            raise SystemExit(f"the sums differ: {ours.value}, {runs}")
        table.row(
            f"seed {seed}", *(x.with_memory() for x in (ours, *runs)), times(runs[0].over(ours))
        )


def large(options, limits):
    unit = time_peer(yardstick.bottleneck, workloads.synthetic("uniform2", 100_000), limits)
    table = Table("workload", f"power {options.power}", f"in the yardstick's {unit} on uniform2")
    ratios = []
    for seed in options.seeds:
        for name in options.names or workloads.TEN[: 10 if options.data else 6]:
            pair = workloads.named(name, options.n, options.data, seed)
            run = time_ours(pair, limits, power=options.power, eps=options.eps)
            ratios.append(run.over(unit))
            table.row(f"{name}, seed {seed}", run.with_memory(), times(ratios[-1]))
    table.row("geometric mean of those that finished", "", summary(ratios))


def awkward(options, limits):
    table = Table(f"{options.n:,} points, power {options.power}", "as many", "4/5 of a", "4/5 of b")
    for name, (a, b) in workloads.awkward(options.n).items():
        pairs = (a, b), (a[: len(a) * 4 // 5], b), (a, b[: len(b) * 4 // 5])
        table.row(name, *(str(time_ours(pair, limits, power=options.power)) for pair in pairs))


def main():
    parts = {part.__name__: part for part in (small, dense, large, awkward)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="workloads, for the large sets")
    parser.add_argument("--parts", nargs="+", choices=parts, default=["small", "dense", "large"])
    parser.add_argument("--n", type=int, default=100_000)
    parser.add_argument("--power", type=int, default=2)
    parser.add_argument("--eps", type=float, default=1e-9)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument("--data", type=Path, help="the folder of the real workloads' files")
    parser.add_argument("--seconds", type=float, default=300, help="limit on each run")
    options = parser.parse_args()
    print(hardware())
    for name in options.parts:
        parts[name](options, {"seconds": options.seconds})


if __name__ == "__main__":
    main()
