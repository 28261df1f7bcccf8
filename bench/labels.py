"""Each call with labels, as a multiple of its time without them."""

import argparse
import functools

import numpy as np

import gpumatch

from . import workloads
from .harness import Table, best_time, duration, hardware, times


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=["uniform2"], help="synthetic workloads")
    parser.add_argument("--n", type=int, default=100_000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    print(hardware())
    rng, spacing = np.random.default_rng(options.seed), options.n**-0.5
    counts = 3, 100, options.n // 10, options.n // 2
    table = Table("call", "without", *(f"{count:,} labels: even, uneven" for count in counts))
    for name in options.names:
        a, b = workloads.synthetic(name, options.n, options.seed)
        for solver, more in [
            (gpumatch.bottleneck_matching, {"refine": None}),
            (gpumatch.bottleneck_matching, {"outliers": 0.01, "refine": None}),
            (gpumatch.match_within, {"radius": 3 * spacing, "refine": None}),
            (gpumatch.least_sum_matching, {}),
            (gpumatch.least_sum_matching, {"capacity": 2, "radius": 3 * spacing}),
        ]:
            solve = functools.partial(solver, a, b, **more)
            plain, cells = best_time(solve, 3)[0], []
            for count in counts:
                own, other = rng.integers(count, size=(2, options.n))
                ratios = []
                for labels in ((own, rng.permutation(own)), (own, other)):
                    seconds, result = best_time(functools.partial(solve, labels=labels), 2)
                    result.verify(a, b)
                    ratios.append(times(seconds / plain))
                cells.append(", ".join(ratios))
            table.row(f"{solver.__name__}({', '.join(more)}), {name}", duration(plain), *cells)


if __name__ == "__main__":
    main()
