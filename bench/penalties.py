"""Least sums with penalties or capacities, and Wasserstein distances, each beside its peer."""

import argparse
import functools
import itertools
import math

import numpy as np

import gpumatch

from . import peers, workloads, yardstick
from .harness import Table, measure, run_parts, times
from .points import time_peer
from .small import each, side_by_side

NORMS = ({"order": 1, "internal_p": math.inf}, {"order": 2, "internal_p": 2})


def proved(result, a, b):
    result.verify(a, b)
    return result.total if hasattr(result, "total") else result.distance


def beside(solver, peer, pair, options, seconds, tolerance=1e-8):
    """Our run and the peer's, which must agree."""
    warm_up = [[points[:size] for points in pair] for size in (20, 1000)]
    ours, theirs = (functools.partial(x, **options) for x in (solver, peer))
    ours = measure(ours, pair, warm_up, check=proved, seconds=seconds, repeats=3)
    theirs = measure(theirs, pair, warm_up[:1], seconds=seconds)
    if ours.over(theirs) and not math.isclose(ours.value, theirs.value, rel_tol=tolerance):
        raise SystemExit(f"the answers differ: {ours.value}, {theirs.value}")
    return ours, theirs


def tracking(options):
    unit = time_peer(yardstick.bottleneck, workloads.synthetic("uniform2", 100_000), {})
    table = Table("frames of 100,000", "gpumatch", "SciPy, sparse", f"in the yardstick's {unit}")
    for seed in options.seeds:
        solvers = gpumatch.least_sum_matching, peers.scipy_with_penalty
        pair = workloads.frames(100_000, seed)
        ours, theirs = beside(*solvers, pair, {"penalty": 1.5}, options.seconds)
        table.row(f"seed {seed}", ours.with_memory(), theirs, times(ours.over(unit)))


def wasserstein(options):
    table = Table("10,000 bars", "order", "internal_p", "gpumatch", "Hera, 1%", "speed-up")
    for kind, norms, seed in itertools.product(("uniform", "near-diagonal"), NORMS, options.seeds):
        rng = np.random.default_rng(seed)
        pair = [workloads.diagram(kind, 10_000, rng) for _ in "ab"]
        solvers = gpumatch.diagram_matching, peers.hera_wasserstein
        ours, theirs = beside(*solvers, pair, norms, options.seconds, 0.01)
        table.row(f"{kind}, seed {seed}", *norms.values(), ours, theirs, times(theirs.over(ours)))


def small(options):
    rng, table = np.random.default_rng(0), Table("uniform bars", "gpumatch", "GUDHI", "speed-up")
    for n, norms in itertools.product((5, 20, 100, 300, 500, 1000), NORMS):
        pairs = [[workloads.diagram("uniform", n, rng) for _ in "ab"] for _ in range(2000 // n)]
        solvers = gpumatch.diagram_distance, peers.gudhi_wasserstein
        runs = (each(functools.partial(solver, **norms), pairs) for solver in solvers)
        side_by_side(table, f"{n:,}, order {norms['order']}", *runs, len(pairs))


def centres(options):
    table = Table("100,000 points to 100 centres", "gpumatch", "POT", "speed-up")
    for capacity, seed in itertools.product((1000, 1200, 100_000), options.seeds):
        a, b = workloads.synthetic("uniform2", 100_000, seed)
        solvers = gpumatch.least_sum_matching, peers.pot_with_capacity
        ours, theirs = beside(*solvers, (a, b[:100]), {"capacity": capacity}, options.seconds)
        cells = ours.with_memory(), theirs.with_memory(), times(theirs.over(ours))
        table.row(f"capacity {capacity:,}, seed {seed}", *cells)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument("--seconds", type=float, default=120, help="limit on each run")
    run_parts(parser, tracking, wasserstein, small, centres)


if __name__ == "__main__":
    main()
