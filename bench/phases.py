"""Phases and time against n for one maximum matching: uniform2 at radius 3.2 / sqrt(n).

Hopcroft-Karp is the same phase loop with every weight 1. The time of "separators" includes
finding them.
"""

import argparse

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

import gpumatch

from .harness import Table, best_time, duration, hardware
from .workloads import synthetic

NAMES = ("Hopcroft-Karp", "Lahn-Raghvendra, grid", "Lahn-Raghvendra, separators", "push-relabel")


def run(n: int, seed: int) -> list[tuple[float, int]]:
    a, b = synthetic("uniform2", n, seed)
    a, b = a[KDTree(a).indices], b[KDTree(b).indices]  # so that no solver waits on the cache
    pairs = KDTree(a).sparse_distance_matrix(KDTree(b), 3.2 / n**0.5, output_type="ndarray")
    rows, columns = pairs["i"], pairs["j"]
    graph = sparse.csr_array((np.ones(len(rows), bool), (rows, columns)), (n, n))
    side = round(n ** (1 / 6))  # pieces of n^(2/3) points, as in the paper
    piece_a, piece_b = ((points * side).astype(int) @ [side, 1] for points in (a, b))
    cut = sparse.csr_array((piece_a[rows] != piece_b[columns], (rows, columns)), (n, n))
    cut.eliminate_zeros()
    del pairs, rows, columns
    found = []
    for options in ({"weights": graph}, {"weights": cut}, {"method": "lahn-raghvendra"}, {}):
        seconds, g = best_time(
            lambda o=options: gpumatch.maximum_matching(graph, backend="numpy", **o),
            1 + 2 * (n < 50_000),
        )
        g.verify(graph)
        found.append((seconds, g.stats.phases or g.stats.relabels))
    return found


def draw(sizes, results, slopes, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 4.2), layout="constrained")
    for ax, part, label in zip(
        figure.subplots(1, 2), (1, 0), ("phases, or global relabels", "seconds"), strict=True
    ):
        for k, name in enumerate(NAMES):
            ax.loglog(
                sizes, results[:, k, part], "o-", label=f"{name}: $n^{{{slopes[k][part]:.2f}}}$"
            )
        for k, top, bottom in ((0, 3, 2), (1, 4, 3)):  # the bounds, through the first point
            top -= bottom * part
            bound = results[0, k, part] * (np.array(sizes) / sizes[0]) ** (top / bottom)
            ax.loglog(sizes, bound, ":", color=f"C{k}", label=f"its bound, $n^{{{top}/{bottom}}}$")
        ax.set(xlabel="points a side, n", ylabel=label)
        ax.legend(fontsize=8)
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--sizes", type=int, nargs="+", default=[1000, 4000, 15_000, 60_000, 200_000, 1_000_000]
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--plot", help="a picture to write")
    options = parser.parse_args()
    print(hardware())
    run(500, 0)
    table, results = Table("n", *NAMES), []
    for n in options.sizes:
        results.append(run(n, options.seed))
        table.row(f"{n:,}", *(f"{duration(seconds)}, {phases}" for seconds, phases in results[-1]))
    if len(results) > 1:
        logs = np.log(results)
        slopes = [np.polyfit(np.log(options.sizes), logs[:, k], 1)[0] for k in range(len(NAMES))]
        table.row("fitted exponents", *(f"{time:.2f}, {phases:.2f}" for time, phases in slopes))
        if options.plot:
            draw(options.sizes, np.array(results), slopes, options.plot)


if __name__ == "__main__":
    main()
