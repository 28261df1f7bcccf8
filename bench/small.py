"""Small inputs: 100 points beside SciPy's assignment solver, and the start of a new process."""

import os
import subprocess
import sys
import tempfile

import gpumatch

from .harness import Table, best_time, duration, hardware, times
from .peers import bisect_assignment
from .workloads import SYNTHETIC, synthetic

FIRST_ANSWER = (
    "import gpumatch, numpy; "
    "gpumatch.bottleneck_matching(*numpy.random.default_rng(0).random((2, 100, 2)))"
)


def main():
    print(hardware())
    table = Table("100 points a side, mean of 20 seeds", "gpumatch", "SciPy, bisecting", "speed-up")
    for name in SYNTHETIC:
        pairs = [synthetic(name, 100, seed) for seed in range(20)]
        (ours, found), (theirs, expected) = (
            best_time(lambda solver=solver, pairs=pairs: [solver(*pair) for pair in pairs], 7)
            for solver in (gpumatch.bottleneck_distance, bisect_assignment)
        )
        if found != expected:
            raise SystemExit(f"the solvers disagree on {name}")
        table.row(name, duration(ours / 20), duration(theirs / 20), times(theirs / ours))

    table = Table("a new process, to its first answer", "time")
    with tempfile.TemporaryDirectory() as cache:
        command, environment = (
            [sys.executable, "-c", FIRST_ANSWER],
            os.environ | {"NUMBA_CACHE_DIR": cache},
        )
        for label, repeats in (("with no compile cache", 1), ("with a warm cache", 5)):
            seconds, _ = best_time(
                lambda: subprocess.run(command, env=environment, check=True), repeats
            )
            table.row(label, duration(seconds))


if __name__ == "__main__":
    main()
