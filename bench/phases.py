"""Phases and time against n for one maximum matching, on a sparse input and on a dense one.

Hopcroft-Karp is the same phase loop with every weight 1, on listed edges, whose listing is not
timed. "separators" is given that list too, and its time includes finding them. The others
start from the points.
"""

import argparse
import functools
from unittest import mock

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

import gpumatch
from gpumatch._engines.lahn_raghvendra import compact

from .harness import Table, best_time, duration, hardware
from .workloads import synthetic

NAMES = (
    "Hopcroft-Karp",
    "Lahn-Raghvendra",
    "Lahn-Raghvendra, separators",
    "push-relabel",
    "compact network",
)
# The radius times sqrt(n), which is near the distance; and sizes whose edges fit in memory.
CASES = {
    "uniform2": (3.2, [1000, 4000, 15_000, 60_000, 250_000, 1_000_000]),
    "rippled": (11.0, [4000, 15_000, 40_000, 100_000]),
}


def run(name: str, n: int, seed: int) -> list[tuple[float, int]]:
    (a, b), radius = synthetic(name, n, seed), CASES[name][0] / n**0.5
    a, b = a[KDTree(a).indices], b[KDTree(b).indices]  # so that no solver waits on the cache
    graph = KDTree(a).sparse_distance_matrix(KDTree(b), radius, output_type="coo_matrix")
    graph = sparse.csr_array((np.ones(graph.nnz, bool), (graph.row, graph.col)), (n, n))
    listed = functools.partial(gpumatch.maximum_matching, graph, backend="numpy")
    unlisted = functools.partial(gpumatch.match_within, a, b, radius, refine=None, backend="numpy")
    found = []
    for solver, options, given in (
        (listed, {"weights": graph}, [graph]),
        (unlisted, {"method": "lahn-raghvendra"}, [a, b]),
        (listed, {"method": "lahn-raghvendra"}, [graph]),
        (unlisted, {}, [a, b]),
        (unlisted, {"method": "compact-network"}, [a, b]),
    ):
        seconds, m = best_time(functools.partial(solver, **options), 1 + 2 * (n < 50_000))
        m.verify(*given)
        found.append((seconds, m.stats.phases if options else m.stats.relabels))
    return found


def draw(axes, name, sizes, results):
    for ax, part, label in zip(
        axes, (1, 0), ("phases, or global relabels", "seconds"), strict=True
    ):
        for k, solver in enumerate(NAMES):
            ax.loglog(sizes, results[:, k, part], "o-", label=solver)
        for k, top, bottom in ((0, 3, 2), (1, 4, 3)):  # the bounds, through the first point
            top -= bottom * part
            bound = results[0, k, part] * (np.array(sizes) / sizes[0]) ** (top / bottom)
            ax.loglog(sizes, bound, ":", color=f"C{k}", label=f"growth of the bound for {NAMES[k]}")
        ax.set(xlabel="points a side, n", ylabel=label, title=name)


def tabulate(name, sizes, seed):
    table, results = Table(f"{name}, n", *NAMES), []
    for n in sizes:
        results.append(run(name, n, seed))
        table.row(f"{n:,}", *(f"{duration(seconds)}, {phases}" for seconds, phases in results[-1]))
    results = np.maximum(results, [0, 1])  # a logarithm needs at least one phase
    if len(sizes) > 1:
        slopes = (np.polyfit(np.log(sizes), np.log(each), 1)[0] for each in results.swapaxes(0, 1))
        table.row("fitted exponents", *(f"{time:.2f}, {phases:.2f}" for time, phases in slopes))
    return results


def work(name, eps, sizes, seed):
    """The counts of a whole solve on the compact network, for each probe, beside n^(4/3)."""
    kinds = ("edges", "phases", "edges x (phases + 1)", "DFS visits")
    table, rows, real = (
        Table(f"{name}, eps={eps}, n", "probes", *kinds),
        [],
        compact.compact_network,
    )
    for n in sizes:
        with mock.patch.object(compact, "compact_network", side_effect=real) as built:
            m = gpumatch.bottleneck_matching(
                *synthetic(name, n, seed),
                eps=eps,
                refine=None,
                method="compact-network",
                backend="numpy",
            )
        probes, edges = m.stats.probes, np.mean([x.args[-1].sum() for x in built.call_args_list])
        phases = m.stats.phases / probes
        rows.append([edges, phases, edges * (phases + 1), m.stats.edge_visits / probes])
        table.row(f"{n:,}", probes, *(f"{x:,.{int(x < 100)}f}" for x in rows[-1]))
    slopes = np.polyfit(np.log(sizes), np.log(np.maximum(rows, 1)), 1)[0]
    table.row("fitted exponents", "", *(f"{slope:.2f}" for slope in slopes))
    table.row("the paper's bounds", "", "1", "0.33", "1.33", "1.33")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--plot", help="a picture to write")
    parser.add_argument("--work", action="store_true", help="count the compact network's instead")
    options = parser.parse_args()
    print(hardware())
    if options.work:
        for name, eps in (("uniform2", 0), ("uniform2", 0.3), ("rippled", 0.5)):
            work(
                name, eps, options.sizes or [4000, 15_000, 60_000, 250_000, 1_000_000], options.seed
            )
        return
    tables = []
    for name, (_, sizes) in CASES.items():
        run(name, 4000, 0)
        sizes = options.sizes or sizes
        tables.append((name, sizes, tabulate(name, sizes, options.seed)))
    if options.plot:
        from matplotlib.figure import Figure

        figure = Figure(figsize=(10, 7.5), layout="constrained")
        for axes, table in zip(figure.subplots(len(tables), 2), tables, strict=True):
            draw(axes, *table)
        figure.legend(
            *figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3
        )
        figure.savefig(options.plot, dpi=100)


if __name__ == "__main__":
    main()
