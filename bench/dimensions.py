"""Many dimensions: an exact solve and its check, in units of one matrix product of the sets."""

import argparse
import functools
import itertools

import numpy as np

import gpumatch

from .harness import Table, best_time, duration, hardware, times
from .workloads import vectors


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[5000, 20_000])
    parser.add_argument("--dimensions", type=int, nargs="+", default=[16, 64, 768])
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    print(hardware())
    table = Table("vectors", "n", "dimension", "product", "exact", "products", "verify")
    warm_up = vectors("clustered", 2000, 32)
    gpumatch.bottleneck_matching(*warm_up, backend="numpy").verify(*warm_up)
    for case in itertools.product(["gaussian", "clustered"], options.sizes, options.dimensions):
        a, b = vectors(*case, options.seed)
        unit = best_time(functools.partial(np.matmul, a, b.T), 3)[0]
        solve = functools.partial(gpumatch.bottleneck_matching, a, b, refine=None, backend="numpy")
        seconds, result = best_time(solve, 3)
        check = best_time(functools.partial(result.verify, a, b))[0]
        table.row(*case, duration(unit), duration(seconds), times(seconds / unit), duration(check))


if __name__ == "__main__":
    main()
