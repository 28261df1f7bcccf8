"""Tidy pairings, matching within a radius, and distance matrices."""

import itertools

import numpy as np

import gpumatch

from .harness import Table, best_time, duration, hardware, times
from .workloads import SYNTHETIC, synthetic


def total(a, b, refine):
    m = gpumatch.bottleneck_matching(a, b, refine=refine)
    return ((a[m.a_index] - b[m.b_index]) ** 2).sum()


def main():
    print(hardware())
    gpumatch.bottleneck_matching(*synthetic("shifted", 3000), refine="local")
    table = Table(
        "workload",
        "local over the least sum, n = 2,000, worst of 3 seeds",
        "exact solve, n = 100,000",
        "local",
        "its ratio to the solve",
        "optimal at n = 20,000",
        "match_within",
    )
    for name in SYNTHETIC:
        excess = max(
            total(*pair, "local") / total(*pair, "optimal") - 1
            for pair in (synthetic(name, 2000, seed) for seed in range(3))
        )
        a, b = synthetic(name, 100_000)
        m = gpumatch.bottleneck_matching(a, b, refine="local")
        m.verify(a, b)
        tidy = m.stats.seconds["refine"]
        solve = sum(m.stats.seconds.values()) - tidy
        within, _ = best_time(lambda a=a, b=b, m=m: gpumatch.match_within(a, b, 0.9 * m.distance))
        best, _ = best_time(lambda name=name: total(*synthetic(name, 20_000), "optimal"))
        table.row(
            name,
            f"{excess:.1%}",
            duration(solve),
            duration(tidy),
            times(tidy / solve),
            duration(best),
            duration(within),
        )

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
