"""`wasserstein_distance` on batches in 3 dimensions, beside the loops that users would write."""

import argparse
import functools
import itertools

import numpy as np

import gpumatch

from .harness import Table, best_time, duration, hardware, times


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


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    options = parser.parse_args()
    print(hardware())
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


if __name__ == "__main__":
    main()
