"""Small, sparse and geographic least sums and the earth mover's distance, beside their peers."""

import argparse
import functools
import itertools
import timeit
from pathlib import Path

import numpy as np
from scipy import optimize
from scipy.spatial.distance import cdist

import gpumatch

from . import peers, workloads
from .cliffs import unit_time
from .costs import agree, timed
from .harness import Table, duration, measure, run_parts, summary, times


def each_call(function, *inputs, **options):
    """The time of one of many quick calls."""
    (call := functools.partial(function, *inputs, **options))()
    count = int(0.01 / timeit.timeit(call, number=1)) + 1
    return min(timeit.repeat(call, number=count, repeat=5)) / count


def over_seeds(options, make, *solvers):
    """The mean time of each solver on the inputs that `make` gives for each seed."""
    inputs = [make(seed) for seed in options.seeds]
    return [np.mean([each_call(solver, *given) for given in inputs]) for solver in solvers]


def small(options):
    import torch

    ours, theirs = gpumatch.linear_sum_assignment, optimize.linear_sum_assignment
    table = Table(
        "matrix", "SciPy", "gpumatch", "with workers=1", "a float32 tensor: SciPy", "ours"
    )
    shapes = [(n, n) for n in (2, 5, 10, 20, 50, 100, 300)] + [(1, 900), (5, 300), (300, 20)]
    for shape in [*shapes, (100, 3000), (3000, 100)]:

        def make(seed, kind=np.asarray, shape=shape):
            return [kind(np.random.default_rng(seed).random(shape))]

        arrays = over_seeds(options, make, theirs, ours, functools.partial(ours, workers=1))
        tensor = functools.partial(make, kind=lambda costs: torch.tensor(costs).float())
        table.row(shape, *map(duration, arrays + over_seeds(options, tensor, theirs, ours)))


def other_small(options):
    table, rng = Table("call", "gpumatch", "peer", "times as fast"), np.random.default_rng

    def row(name, make, *solvers):
        ours, theirs = over_seeds(options, make, *solvers)
        table.row(name, duration(ours), duration(theirs), times(theirs / ours))

    row(
        "200 matrices of 5 to 40 rows and columns; a loop of SciPy",
        lambda seed: [[rng(seed).random(x) for x in rng(seed).integers(5, 41, (200, 2))]],
        gpumatch.linear_sum_assignment,
        lambda matrices: list(map(optimize.linear_sum_assignment, matrices)),
    )
    row(
        "50 by 50 with a penalty; SciPy's plain call",
        lambda seed: [rng(seed).random((50, 50))],
        functools.partial(gpumatch.least_sum_assignment, penalty=0.1),
        optimize.linear_sum_assignment,
    )
    for solver in gpumatch.least_sum_transport, gpumatch.wasserstein_distance:
        row(
            f"{solver.__name__} of 50 points; POT",
            lambda seed: workloads.weighted("uniform2", 50, None, seed),
            lambda a, b, p, q, solver=solver: solver(a, b, mass_a=p, mass_b=q),
            lambda a, b, p, q: peers.pot_transport(cdist(a, b), p, q),
        )
    row(
        "diagrams of 20 bars; GUDHI",
        lambda seed: np.sort(rng(seed).random((2, 20, 2))),
        gpumatch.diagram_distance,
        peers.gudhi_distance,
    )


def middling(options):
    sizes = (400, 600, 800)
    table = Table("times as fast as lapcpp", *sizes)
    for name in workloads.COSTS:
        solvers, ratios = (gpumatch.linear_sum_assignment, peers.lapcpp_assignment), []
        for n in sizes:
            ours, theirs = over_seeds(options, lambda x: [workloads.costs(name, n, x)], *solvers)  # noqa: B023
            ratios.append(theirs / ours)
        table.row(name, *map(times, ratios))


def sparse(options):
    kinds = {"penalty": {"penalty": 1.0}, "30 outliers": {"outliers": 30}, "1%": {"outliers": 0.01}}
    headings = "gpumatch", "SciPy", "times as fast", *(f"{x}, over plain" for x in kinds), "masses"
    table, ratios = Table(f"{options.n:,} sparse rows", *headings), []
    for name, seed in itertools.product(options.names or workloads.SPARSE, options.seeds):
        costs = workloads.sparse_costs(name, options.n, seed)
        plain, found = timed(gpumatch.least_sum_assignment, costs)
        peer = measure(peers.scipy_sparse_assignment, [costs], [[costs[:1]]], seconds=10, repeats=5)
        if peer.seconds:
            agree(found.total, costs[tuple(np.array(peer.value))].sum())
        ratios.append((peer.seconds or 10) / plain)
        others = [timed(gpumatch.least_sum_assignment, costs, **x) for x in kinds.values()]
        others.append(timed(gpumatch.matrix_transport, costs))
        for _, result in [(plain, found), *others]:
            result.verify(costs)
        slower = (times(seconds / plain) for seconds, _ in others)
        table.row(f"{name}, seed {seed}", duration(plain), peer, times(ratios[-1]), *slower)
    table.row("geometric mean", "", "", summary(ratios), *[""] * 4)


def globe(options):
    unit, solver = unit_time(), gpumatch.least_sum_matching
    table = Table(f"{options.n:,} places", "time", "units", "over the plane", "verify over solve")
    cases = [("world", 2), ("world", 1), ("uniform2", 2), ("uniform2", 1), ("shifted", 2)]
    for (name, power), seed in itertools.product(cases, options.seeds):
        a, b = workloads.places(name, options.n, seed)
        seconds, found = once(solver, a, b, power=power, metric="great-circle")
        plane, _ = once(solver, a, b, power=power)
        check = timeit.timeit(functools.partial(found.verify, a, b), number=1)
        ratios = (times(x) for x in (seconds / unit, seconds / plane, check / seconds))
        table.row(f"{name}, power {power}, seed {seed}", duration(seconds), *ratios)


def once(solver, a, b, **options):
    """One timed run, after a smaller one that may compile."""
    fewer = {name: x[:3000] if np.ndim(x) else x for name, x in options.items()}
    solver(a[:3000], b[:3000], **fewer).verify(a[:3000], b[:3000])
    began = timeit.default_timer()
    found = solver(a, b, **options)
    return timeit.default_timer() - began, found


def earth_mover(options):
    unit, table = unit_time(), Table("power 1", "time", "units")

    def row(name, solver, a, b, **given):
        seconds, found = once(solver, a, b, power=1, **given)
        found.verify(a, b)
        table.row(name, duration(seconds), times(seconds / unit))

    if options.data:
        a, b, p, q = workloads.weighted("photos", 256**2, options.data)
        row("photographs of 256 by 256", gpumatch.least_sum_transport, a, b, mass_a=p, mass_b=q)
    for name, seed in itertools.product(options.names or ("shifted", "ring"), options.seeds):
        a, b = workloads.synthetic(name, options.n, seed)
        row(f"{name}, eps=0.01, seed {seed}", gpumatch.least_sum_matching, a, b, eps=0.01)
        row("the same as a transport", gpumatch.least_sum_transport, a, b[1:], eps=0.01)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="workloads of one part; by default, all")
    parser.add_argument("--n", type=int, default=100_000, help="sparse rows, or points a side")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--data", type=Path, help="the folder of the real workloads' files")
    run_parts(parser, small, other_small, middling, sparse, globe, earth_mover)


if __name__ == "__main__":
    main()
