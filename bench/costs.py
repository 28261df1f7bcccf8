"""Least sums in many dimensions and on cost matrices, beside lapcpp, SciPy and POT."""

import argparse
import functools
import itertools
import math
import time
from pathlib import Path

import numpy as np
from scipy import optimize

import gpumatch

from . import peers, workloads, yardstick
from .harness import Table, best_time, duration, measure, run_parts, summary, times
from .points import time_peer
from .sums import proved

_REST = 0.3  # seconds, in which the threads of a peer's BLAS stop spinning


def timed(function, *inputs, **options):
    """The best of a few runs, after one that may compile."""
    call = functools.partial(function, *inputs, **options)
    if function.__module__.startswith("gpumatch"):
        call()
    time.sleep(_REST)
    return best_time(call, 25)


def agree(ours, *theirs):
    if not all(math.isclose(ours, total, rel_tol=1e-8) for total in theirs):
        raise SystemExit(f"the sums differ: {ours} against {theirs}")


def cases(names, options):
    chosen = [name for name in names if name in options.names or not options.names]
    return itertools.product(chosen, options.seeds)


def features(options):
    table = Table("points", "gpumatch", "a product and lapcpp", "speed-up", "verify over solve")
    made_up = [name for name in workloads.FEATURES if not name.startswith(("batch", "patches"))]
    ratios = []
    for name, seed in cases(workloads.FEATURES if options.data else made_up, options):
        a, b = workloads.features(name, options.data, seed)
        ours, found = timed(gpumatch.least_sum_matching, a, b)
        check, _ = timed(found.verify, a, b)
        theirs, total = timed(peers.lapcpp_least_sum, a, b)
        agree(found.total, total)
        ratios.append(theirs / ours)
        cells = duration(ours), duration(theirs), times(theirs / ours), times(check / ours)
        table.row(f"{name}, seed {seed}", *cells)
    table.row("geometric mean", "", "", summary(ratios), "")


def large(options):
    table = Table("50,000 Gaussians in 64 dimensions", "gpumatch", "one product", "in products")
    for seed in options.seeds:
        a, b = pair = workloads.vectors("gaussian", 50_000, 64, seed)
        strip = np.empty((1000, len(b)))
        began = time.perf_counter()
        for top in range(0, len(a), len(strip)):
            np.matmul(a[top : top + len(strip)], b.T, out=strip)
        product = time.perf_counter() - began
        small = workloads.vectors("gaussian", 25_000, 64)  # Its matrix does not fit either.
        ours = measure(gpumatch.least_sum_matching, pair, [small], check=proved, seconds=600)
        ratio = ours.seconds and ours.seconds / product
        table.row(f"seed {seed}", ours.with_memory(), duration(product), times(ratio))


def matrices(options):
    table = Table(f"{options.n:,} columns", "gpumatch", "SciPy", "lapcpp", "over the quicker")
    ratios = []
    for name, seed in cases(workloads.COSTS, options):
        costs = workloads.costs(name, options.n, seed)
        ours, found = timed(gpumatch.least_sum_assignment, costs)
        found.verify(costs)
        runs = [timed(peer, costs) for peer in (peers.scipy_assignment, peers.lapcpp_assignment)]
        seconds, totals = zip(*runs, strict=True)
        agree(found.total, *totals)
        ratios.append(min(seconds) / ours)
        table.row(f"{name}, seed {seed}", *map(duration, (ours, *seconds)), times(ratios[-1]))
    table.row("geometric mean", "", "", "", summary(ratios))


def masses(options):
    table, ratios = Table(f"{options.n:,} columns with masses", "gpumatch", "POT", "speed-up"), []
    for name, seed in cases(workloads.COSTS, options):
        costs, rng = workloads.costs(name, options.n, seed), np.random.default_rng(seed + 1)
        mass_a, mass_b = (rng.random(size) + 0.1 for size in costs.shape)
        ours, found = timed(gpumatch.matrix_transport, costs, mass_a=mass_a, mass_b=mass_b)
        found.verify(costs)
        theirs, total = timed(peers.pot_transport, costs, mass_a, mass_b)
        agree(found.total, total)
        ratios.append(theirs / ours)
        table.row(f"{name}, seed {seed}", duration(ours), duration(theirs), times(ratios[-1]))
    table.row("geometric mean", "", "", summary(ratios))


def stacks(options):
    def loop(stack):
        return [optimize.linear_sum_assignment(costs)[1] for costs in stack]

    table = Table("stack", "gpumatch", "a loop over SciPy", "speed-up")
    for shape in ((10_000, 10, 10), (1000, 100, 100), (1000, 100, 20), (20, 500, 500)):
        stack = np.random.default_rng(0).random(shape)
        ours, (_, columns) = timed(gpumatch.linear_sum_assignment, stack)
        theirs, expected = timed(loop, stack)
        np.testing.assert_array_equal(columns, expected)
        table.row(shape, duration(ours), duration(theirs), times(theirs / ours))


def depots(options):
    if not options.data:
        return
    unit = time_peer(yardstick.bottleneck, workloads.synthetic("uniform2", 100_000), {})
    table = Table("100,000 towns, 300 depots", "gpumatch", f"in the yardstick's {unit}")
    for seed in options.seeds:
        towns, sites, trips = workloads.depots(options.data, seed)
        jobs = {
            "longest, then total": (gpumatch.bottleneck_assignment, [trips], {"refine": "optimal"}),
            "total": (gpumatch.least_sum_assignment, [trips], {}),
            "total in arcs": (
                gpumatch.least_sum_matching,
                [towns, sites],
                {"metric": "great-circle", "power": 1},
            ),
        }
        for name, (solver, inputs, given) in jobs.items():
            seconds, found = timed(solver, *inputs, capacity=400, **given)
            found.verify(*inputs)
            table.row(f"{name}, seed {seed}", duration(seconds), times(seconds / unit.seconds))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="workloads; by default, all")
    parser.add_argument("--n", type=int, default=2048, help="columns of a matrix")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument("--data", type=Path, help="the folder of the real workloads' files")
    run_parts(parser, features, large, matrices, masses, stacks, depots)


if __name__ == "__main__":
    main()
