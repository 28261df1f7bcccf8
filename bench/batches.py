"""`wasserstein_distance` on batches of small sets, beside the loops that users would write."""

import argparse
import functools
import itertools

import numpy as np

import gpumatch

from .harness import Table, best_time, duration, run_parts, times


def with_pot(a, b, order):
    import ot

    metric = "euclidean" if order == 1 else "sqeuclidean"
    return ot.emd2([], [], ot.dist(a, b, metric), numItermax=10**9)


def with_scipy(a, b, order):
    from scipy.optimize import linear_sum_assignment
    from scipy.spatial.distance import cdist

    costs = cdist(a, b, "euclidean" if order == 1 else "sqeuclidean")
    return costs[linear_sum_assignment(costs)].mean()


def looped(peer, a, b, order):
    return np.array([peer(x, y, order) for x, y in zip(a, b, strict=True)]) ** (1 / order)


def clouds(kind, rng, shape):
    """Points in a cube; or on ellipsoids of different shapes, as on the surfaces of models."""
    if kind == "cube":
        return rng.random(shape)
    points = rng.normal(size=shape)
    axes = rng.uniform(0.5, 1, (*shape[:2], 1, 3))
    return axes * points / np.linalg.norm(points, axis=-1, keepdims=True)


def equal_masses(options):
    table = Table("batch", "gpumatch", "a loop", "times as fast")
    sizes = [(1000, 64, with_scipy, "SciPy"), (32, 2048, with_pot, "POT")]
    for (count, n, peer, name), kind, order, seed in itertools.product(
        sizes, ("cube", "surfaces"), (1, 2), options.seeds
    ):
        a, b = clouds(kind, np.random.default_rng(seed), (2, count, n, 3))
        gpumatch.wasserstein_distance(a[:1], b[:1], order=order)  # which may compile
        ours = functools.partial(gpumatch.wasserstein_distance, a, b, order=order)
        own, found = best_time(ours, 3)
        theirs, expected = best_time(functools.partial(looped, peer, a, b, order), 1 + 2 * (n < 99))
        np.testing.assert_allclose(found, expected, rtol=1e-8)
        label = f"{count:,} of {n:,}, {kind}, order {order}, seed {seed}"
        table.row(label, duration(own), f"{name}: {duration(theirs)}", times(theirs / own))


def ragged(options):
    """Sets of unequal sizes with masses: events of a collider in 2 dimensions, documents in 300."""
    import ot
    from scipy.spatial.distance import cdist

    def with_emd2(*sides):
        return [ot.emd2(p, q, cdist(a, b)) for a, b, p, q in zip(*sides, strict=True)]

    def at_once(a, b, p, q):
        return gpumatch.wasserstein_distance(a, b, mass_a=p, mass_b=q)

    def one_at_a_time(*sides):
        return [at_once(*item) for item in zip(*sides, strict=True)]

    table = Table("points", "cdist and POT, a pair", "a batch, times as fast", "one at a time")
    for n, dimension, seed in itertools.product((10, 50, 150), (2, 300), options.seeds):
        rng, count = np.random.default_rng(seed), 20_000 // n
        sizes = rng.integers(round(0.7 * n), round(1.3 * n) + 1, (2, count))
        sides = [[rng.normal(size=(size, dimension)) for size in side] for side in sizes]
        sides += [[rng.dirichlet(np.ones(size)) for size in side] for side in sizes]
        theirs, expected = best_time(functools.partial(with_emd2, *sides), 3)
        ratios = []
        for ours in (at_once, one_at_a_time):
            ours(*(side[:2] for side in sides))  # which may compile
            own, found = best_time(functools.partial(ours, *sides), 5)
            np.testing.assert_allclose(found, expected, rtol=1e-8)
            ratios.append(times(theirs / own))
        table.row(
            f"about {n} in {dimension} dimensions, seed {seed}", duration(theirs / count), *ratios
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    run_parts(parser, equal_masses, ragged)


if __name__ == "__main__":
    main()
