"""Time and peak memory against n at eps=0.01, with SciPy's nearest neighbours as a floor."""

import argparse

from . import peers
from .harness import Table, hardware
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
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--no-floor", action="store_true")
    parser.add_argument("--plot", help="a picture to write")
    options = parser.parse_args()
    print(hardware())
    table, series = Table("workload", *(f"{n:,}" for n in options.sizes)), {}
    for name in options.names:
        pairs = [synthetic(name, n, options.seed) for n in options.sizes]
        series[name] = [time_ours(pair, LIMITS, eps=0.01, backend="numpy") for pair in pairs]
        table.row(name, *(run.with_memory() for run in series[name]))
        if name.startswith("uniform") and not options.no_floor:
            floor = series[f"{name}, floor"] = [
                time_peer(peers.nearest_neighbours, pair, LIMITS) for pair in pairs
            ]
            table.row(f"{name}, floor", *floor)
    if options.plot:
        draw(options.sizes, series, options.plot)


if __name__ == "__main__":
    main()
