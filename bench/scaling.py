"""Time and peak memory against n, with SciPy's nearest neighbours as a floor."""

import argparse

import numpy as np

from . import peers
from .harness import Table, hardware, times
from .points import time_ours, time_peer
from .workloads import synthetic

NAMES = ("uniform2", "uniform3", "shifted", "clusters")
LIMITS = {"seconds": 1800, "gigabytes": 8}


def draw(sizes, series, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 4.2), layout="constrained")
    for part, (ax, label) in enumerate(
        zip(figure.subplots(1, 2), ("seconds", "peak MB"), strict=True)
    ):
        for name, runs in series.items():
            ax.loglog(
                sizes, [run[part] for run in runs], "o:" if "floor" in name else "o-", label=name
            )
        ax.set(xlabel="points a side", ylabel=label)
        ax.legend(fontsize=8)
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=NAMES)
    parser.add_argument("--sizes", type=int, nargs="+", default=[1000, 10_000, 100_000, 1_000_000])
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument("--eps", type=float, default=0.0)
    parser.add_argument("--no-refine", action="store_true", help="time the search alone")
    parser.add_argument("--no-floor", action="store_true")
    parser.add_argument("--plot", help="a picture to write")
    options = parser.parse_args()
    refine = None if options.no_refine else "local"
    print(hardware())
    table, series = Table("workload", *(f"{n:,}" for n in options.sizes)), {}
    for name in options.names:
        runs = []
        for seed in options.seeds:
            pairs = [synthetic(name, n, seed) for n in options.sizes]
            runs.append(
                [
                    time_ours(pair, LIMITS, refine, eps=options.eps, backend="numpy")
                    for pair in pairs
                ]
            )
            label = name if len(options.seeds) == 1 else f"{name}, seed {seed}"
            table.row(label, *(run.with_memory() for run in runs[-1]))
        series[name] = runs[0]
        if len(runs) > 2:
            seconds = np.array([[run.seconds or np.inf for run in row] for row in runs])
            table.row("slowest over median", *map(times, seconds.max(0) / np.median(seconds, 0)))
        if name.startswith("uniform") and not options.no_floor:
            floor = series[f"{name}, floor"] = [
                time_peer(peers.nearest_neighbours, pair, LIMITS) for pair in pairs
            ]
            table.row(f"{name}, floor", *floor)
    if options.plot:
        draw(options.sizes, series, options.plot)


if __name__ == "__main__":
    main()
