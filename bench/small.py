"""Small inputs beside GUDHI and SciPy, reading beside NumPy, and the start of a new process."""

import functools
import itertools
import os
import subprocess
import sys
import tempfile

import numpy as np

import gpumatch

from .harness import Table, best_time, duration, hardware, times
from .peers import bisect_assignment, gudhi_distance
from .workloads import diagram, synthetic

FIRST_ANSWER = (
    "import gpumatch, numpy; "
    "gpumatch.bottleneck_matching(*numpy.random.default_rng(0).random((2, {}, 2)))"
)


def side_by_side(table, label, ours, theirs, count=1):
    runs = [[best_time(solver, 3) for solver in (ours, theirs)] for _ in range(2)]
    (mine, found), (other, expected) = (
        min(each, key=lambda run: run[0]) for each in zip(*runs, strict=True)
    )
    note = "" if np.allclose(found, expected, 1e-9, 0) else ", differs"
    table.row(label, duration(mine / count), duration(other / count) + note, times(other / mine))


def each(solver, pairs):
    return lambda: [solver(*pair) for pair in pairs]


def diagrams():
    rng, table = (
        np.random.default_rng(0),
        Table("uniform diagrams", "gpumatch", "GUDHI", "speed-up"),
    )
    for n in (5, 20, 100, 1000):
        pairs = [[diagram("uniform", n, rng) for _ in "ab"] for _ in range(40 if n < 1000 else 8)]
        solvers = (each(solver, pairs) for solver in (gpumatch.diagram_distance, gudhi_distance))
        side_by_side(table, f"{n:,} bars", *solvers, len(pairs))
    items = [diagram("uniform", 30, rng) for _ in range(100)]
    side_by_side(
        table,
        "the matrix of 100 of 30 bars",
        lambda: gpumatch.pairwise_distances(items, kind="diagrams")[np.triu_indices(100, 1)],
        each(gudhi_distance, list(itertools.combinations(items, 2))),
    )


def points():
    table = Table("points a side", "gpumatch", "SciPy, bisecting", "speed-up")
    for name, n in itertools.product(("uniform2", "shifted"), (20, 100, 500)):
        pairs = [synthetic(name, n, seed) for seed in range(20 if n < 500 else 4)]
        solvers = (
            each(solver, pairs) for solver in (gpumatch.bottleneck_distance, bisect_assignment)
        )
        side_by_side(table, f"{name}, {n}", *solvers, len(pairs))


def middling():
    table, unit = Table("uniform2, points a side", "time", "a point, over one of 100,000"), None
    for n in (100_000, 300, 400, 1000, 2000, 2400, 3000, 5000, 10_000, 20_000):
        pairs = [synthetic("uniform2", n, seed) for seed in range(5 if n > 5000 else 20)]
        seconds = best_time(each(gpumatch.bottleneck_distance, pairs), 3)[0] / len(pairs)
        unit = unit or seconds / n
        table.row(f"{n:,}", duration(seconds), times(seconds / n / unit))


def reading():
    table = Table("a CSV file", "read_points", "numpy.loadtxt", "speed-up")
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "points.csv")
        for label, header in (("3,000,000 rows", ""), ("with a header", "x,y,z")):
            values = np.random.default_rng(0).random((3_000_000, 3))
            np.savetxt(path, values, "%.9f", ",", header=header, comments="")
            theirs = functools.partial(np.loadtxt, path, delimiter=",", skiprows=bool(header) + 0)
            side_by_side(table, label, functools.partial(gpumatch.read_points, path), theirs)


def start():
    def process(code, **variables):
        command, environment = [sys.executable, "-c", code], os.environ | variables
        return best_time(lambda: subprocess.run(command, env=environment, check=True))[0]

    table = Table("a new process, to its first answer", "time", "over importing Numba and SciPy")
    for n in (50, 100_000):
        rounds = []
        for _ in range(3):
            with tempfile.TemporaryDirectory() as cache:
                unit = process("import numba, scipy.sparse, scipy.spatial")
                first = functools.partial(process, FIRST_ANSWER.format(n), NUMBA_CACHE_DIR=cache)
                rounds.append((unit, first(), first()))
        unit, cold, warm = np.median(rounds, axis=0)
        for label, seconds in (("no compile cache", cold), ("a warm cache", warm)):
            table.row(f"{n:,} points, {label}", duration(seconds), times(seconds / unit))


if __name__ == "__main__":
    print(hardware())
    parts = {part.__name__: part for part in (diagrams, points, middling, reading, start)}
    for name in sys.argv[1:] or parts:
        parts[name]()
