"""Outside the Euclidean plane: many axes, other metrics, images, grids and fill values.

A unit is the yardstick's time on uniform2 at 100,000 points with seed 4177, in the same run.
"""

import argparse
import functools
import itertools
from pathlib import Path
from statistics import geometric_mean

import numpy as np

import gpumatch

from . import workloads, yardstick
from .harness import Table, best_time, duration, hardware, times

MOVES = [(3, 0), (0.25, 0.25), (0.25, 0.24), (0.05, 0.02), (3, 2, 1), (0.25, 0, 0)]
MOVES += [(0.25, 0.25, 0.25), (0.25, 0.25, 0), (0.25, 0.22, 0.1), (0.05, 0.03, 0.01)]

# These figures are of the search alone.
MATCH, TRANSPORT, WITHIN = (
    functools.partial(solver, refine=None)
    for solver in (
        gpumatch.bottleneck_matching,
        gpumatch.bottleneck_transport,
        gpumatch.match_within,
    )
)


def unit_time() -> float:
    yardstick.bottleneck(*workloads.synthetic("uniform2", 1000))
    sets = workloads.synthetic("uniform2", 100_000, 4177)
    return best_time(lambda: yardstick.bottleneck(*sets))[0]


def verified_time(solver, a, b, repeats=2, **options) -> float:
    step = len(a) // 6000 + 1
    solver(a[::step], b[::step], **{k: x[::step] if np.ndim(x) else x for k, x in options.items()})
    seconds, result = best_time(functools.partial(solver, a, b, **options), repeats)
    result.verify(a, b)
    return seconds


def in_units(title, cases, unit, repeats=2) -> None:
    """`cases` gives a name, a solver, two sets and options."""
    table, units = Table(title, "time", f"in units of {duration(unit)}"), []
    for name, solver, sets, options in cases:
        units.append(verified_time(solver, *sets, repeats, **options) / unit)
        table.row(name, duration(units[-1] * unit), times(units[-1]))
    table.row("geometric mean; most", "", f"{times(geometric_mean(units))}; {times(max(units))}")


def many_axes(data, seeds):
    for name, seed in itertools.product(workloads.MANY_AXES[: None if data else -1], seeds):
        sets = workloads.many_axes(name, 50_000, data, seed)
        yield f"{name}, seed {seed}", MATCH, sets, {}


def moved(seeds):
    for move, metric, seed in itertools.product(MOVES, ["chebyshev", "cityblock"], seeds):
        a, b = np.random.default_rng(seed).random((2, 100_000, len(move)))
        name = f"{move}, {metric}, seed {seed}"
        yield name, MATCH, (a, b + move), {"metric": metric}


def beside_uniform(data, seed) -> None:
    rng, side = np.random.default_rng(seed), 141
    uniform, grid = rng.random((2, side**2, 2)), workloads.grid(side)
    image = workloads.photos(data, 256)[0][:side, :side].ravel() if data else grid[:, 0] * 255
    masses = {"mass_a": image + 1, "mass_b": abs(rng.normal(image + 1, 5))}
    filled = uniform.copy()
    filled[0, [0, 999]], filled[1, 5] = 1e20, np.finfo("f4").max
    table = Table(f"{side**2:,} points", "time", "times the same call on uniform points")
    for name, solver, sets, options in [
        ("an image and its noisy copy", TRANSPORT, (grid, grid), masses),
        ("two grids", TRANSPORT, (grid, workloads.grid(side + 1)), {}),
        ("fill values, outliers", MATCH, filled, {"outliers": 5}),
        ("fill values, a radius", WITHIN, filled, {"radius": 0.01}),
        ("fill values, a least sum", gpumatch.least_sum_matching, filled, {"radius": 0.01}),
    ]:
        own, plain = (verified_time(solver, *x, **options) for x in (sets, uniform))
        table.row(name, duration(own), times(own / plain))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder of the real point sets")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    options = parser.parse_args()
    print(hardware())
    unit = unit_time()
    in_units("50,000 points", many_axes(options.data, options.seeds), unit)
    in_units("100,000 points moved by", moved(options.seeds), unit)
    beside_uniform(options.data, options.seeds[0])


if __name__ == "__main__":
    main()
