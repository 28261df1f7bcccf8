"""The exact distance of persistence diagrams, beside GUDHI, Hera and topp."""

import argparse
import functools
import math

import numpy as np

import gpumatch

from . import peers
from .harness import Table, hardware, measure, times
from .workloads import diagram


def proved(result, a, b):
    result.verify(a, b)
    return result.distance


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[1000, 10_000, 100_000])
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--seconds", type=float, default=20, help="limit on each run")
    options = parser.parse_args()
    print(hardware())
    rng = np.random.default_rng(options.seed)
    warm_up = [
        [diagram(kind, n, rng) for _ in "ab"]
        for kind, n in (("uniform", 300), ("near-diagonal", 3000))
    ]
    table = Table("kind", "bars", "gpumatch", "GUDHI", "gudhi.hera", "topp", "speed-up over GUDHI")
    for kind in ("uniform", "near-diagonal", "image"):
        for n in options.sizes:
            pair = [diagram(kind, n, rng) for _ in "ab"]
            limits = {"seconds": options.seconds, "repeats": 3 if n <= 10_000 else 1}
            search = functools.partial(gpumatch.diagram_matching, refine=None)
            ours = measure(search, pair, [*warm_up, pair], check=proved, **limits)
            solvers = peers.gudhi_distance, peers.hera_distance, peers.topp_distance
            runs = [measure(solver, pair, warm_up[:1], **limits) for solver in solvers]
            right = [not run.seconds or math.isclose(run.value, ours.value) for run in runs]
            cells = [run if ok else f"{run}, differs" for run, ok in zip(runs, right, strict=True)]
            table.row(kind, f"{len(pair[0]):,}", ours, *cells, times(runs[0].over(ours)))


if __name__ == "__main__":
    main()
