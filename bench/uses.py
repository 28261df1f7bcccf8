"""Matching within a radius, and distance matrices."""

import functools
import itertools

import numpy as np

import gpumatch

from .harness import Table, best_time, duration, hardware, times
from .workloads import SYNTHETIC, synthetic


def main():
    print(hardware())
    table = Table("workload", "match_within at 0.9 times the distance")
    for name in SYNTHETIC:
        a, b = synthetic(name, 100_000)
        radius = 0.9 * gpumatch.bottleneck_distance(a, b)
        seconds, _ = best_time(
            functools.partial(gpumatch.match_within, a, b, radius, refine=None), 3
        )
        table.row(name, duration(seconds))

    table = Table("items", "pairwise_distances", "a loop over the pairs", "speed-up")
    for count, size in ((150, 100), (40, 2000), (8, 30_000)):
        items = list(np.random.default_rng(0).random((count, size, 2)))
        ours, matrix = best_time(lambda items=items: gpumatch.pairwise_distances(items))
        loop, found = best_time(
            lambda items=items: [
                gpumatch.bottleneck_distance(*pair) for pair in itertools.combinations(items, 2)
            ]
        )
        if found != matrix[np.triu_indices(count, 1)].tolist():
            raise SystemExit("the matrix differs from the loop's")
        table.row(f"{count} sets of {size:,}", duration(ours), duration(loop), times(loop / ours))


if __name__ == "__main__":
    main()
