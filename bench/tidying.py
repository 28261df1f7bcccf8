"""The default call beside the search alone, and how short its pairs are."""

import argparse
import functools
from pathlib import Path
from statistics import geometric_mean

import numpy as np

import gpumatch

from . import workloads, yardstick
from .harness import Table, best_time, duration, run_parts, times
from .points import time_peer

REFINEMENTS = (None, "local", "optimal")


def lengths(result, a, b):
    """The lengths of a result's pairs, and their weights."""
    if isinstance(result, gpumatch.DiagramMatching):
        feet = [np.r_[x, x.mean(axis=1, keepdims=True).repeat(2, axis=1)] for x in (a, b)]
        i, j = result.a_index, result.b_index
        own = np.where(i[:, None] < 0, feet[1][len(b) + j], a[i])
        other = np.where(j[:, None] < 0, feet[0][len(a) + i], b[j])
        return abs(own - other).max(axis=1) * len(i), None
    table = result.table(a, b)
    return table["length"], table.get("mass")


def timed(solver, *given, refinements=REFINEMENTS, **options):
    """The best time and the result for each way to refine, each after a first run."""
    runs = []
    for refine in refinements:
        solve = functools.partial(solver, *given, refine=refine, **options)
        if refine != "optimal":
            solve().verify(*given)
        runs.append(best_time(solve, 5))
    return runs


def large(options):
    unit = time_peer(yardstick.bottleneck, workloads.synthetic("uniform2", 100_000, 4177), {})
    headings = "default call", f"over the yardstick's {unit}", "distance alone"
    table, shares = Table("workload", *headings, "mean length, untidied over tidied"), []
    names = [name for name in workloads.TEN if options.data or name in workloads.SYNTHETIC]
    for name in names:
        for seed in options.seeds:
            pair = workloads.named(name, options.n, options.data, seed)
            runs = timed(gpumatch.bottleneck_matching, *pair, refinements=REFINEMENTS[:2])
            (plain, default), (loose, tidy) = zip(*runs, strict=True)
            shares.append(default / unit.seconds)
            gain = lengths(loose, *pair)[0].mean() / lengths(tidy, *pair)[0].mean()
            cells = duration(default), times(shares[-1]), duration(plain), times(gain)
            table.row(f"{name}, seed {seed}", *cells)
    table.row("geometric mean", "", f"**{geometric_mean(shares):.3f}**", "", "")


def small(options):
    headings = "time over that of optimal", "sum of squares over the least"
    table = Table("points a side", "default call", *(f"{x}: mean, worst" for x in headings))
    for n in (20, 100, 500, 2000, 10_000):
        rows = []
        for name in workloads.TEN[:6]:
            for seed in options.seeds:
                pair = workloads.synthetic(name, n, seed)
                runs = timed(gpumatch.bottleneck_matching, *pair, refinements=REFINEMENTS[1:])
                sums = [(lengths(result, *pair)[0] ** 2).sum() for _, result in runs]
                rows.append((runs[0][0], runs[0][0] / runs[1][0], sums[0] / sums[1]))
        seconds, *ratios = zip(*rows, strict=True)
        cells = (f"{geometric_mean(x):.2f}, {max(x):.2f}" for x in ratios)
        table.row(f"{n:,}", duration(geometric_mean(seconds)), *cells)


def _other_calls(n, seed):
    rng, match = np.random.default_rng(seed), gpumatch.bottleneck_matching
    a, b = workloads.synthetic("gaussian", n, seed)
    yield "10 labels", match, (a, b), {"labels": tuple(rng.integers(10, size=(2, n)))}
    yield "capacity 3", match, (a, b), {"capacity": 3}
    yield "100 centres", match, (a, b[:100]), {"capacity": n // 80}
    yield "0.1% outliers", match, (a, b), {"outliers": 0.001}
    yield "a radius", gpumatch.match_within, (a, b), {"radius": 0.2}
    yield "a noisy copy", match, (a, np.r_[[[5, 5]], rng.normal(a[1:], 0.002)]), {}
    for metric in ("cityblock", "chebyshev"):
        yield metric, match, (a, b), {"metric": metric}
    yield "the globe", match, (10 * a, 10 * b), {"metric": "great-circle"}
    for name in ("uniform8", "cells20"):
        yield name, match, workloads.many_axes(name, n, seed=seed), {}
    for name in workloads.WEIGHTED[:-1]:
        *pair, mass_a, mass_b = workloads.weighted(name, n, None, seed)
        masses = {"mass_a": mass_a, "mass_b": mass_b}
        yield f"masses, {name}", gpumatch.bottleneck_transport, pair, masses
    for kind in ("uniform", "near-diagonal"):
        pair = [workloads.diagram(kind, n, rng) for _ in "ab"]
        yield f"diagrams, {kind}", gpumatch.diagram_matching, pair, {}


def others(options):
    headings = "search", "the default adds", "over the search", "optimal"
    table = Table("20,000 a side", *headings, "mean length over optimal's")
    for seed in options.seeds:
        for name, solver, pair, given in _other_calls(20_000, seed):
            (plain, default, best), results = zip(*timed(solver, *pair, **given), strict=True)
            means = [np.average(x, weights=w) for x, w in (lengths(r, *pair) for r in results)]
            cells = duration(plain), duration(default - plain), times(default / plain - 1)
            table.row(f"{name}, seed {seed}", *cells, duration(best), times(means[1] / means[2]))


def matrices(options):
    table = Table("2,048 rows", "search", "the default adds", "over the search")
    for name in workloads.COSTS:
        for seed in options.seeds:
            cost = workloads.costs(name, 2048, seed)
            runs = timed(gpumatch.bottleneck_assignment, cost, refinements=REFINEMENTS[:2])
            (plain, _), (default, _) = runs
            cells = duration(plain), duration(default - plain), times(default / plain - 1)
            table.row(f"{name}, seed {seed}", *cells)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--n", type=int, default=100_000, help="points a side, in the part large")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--data", type=Path, help="the folder of the real workloads' files")
    run_parts(parser, large, small, others, matrices)


if __name__ == "__main__":
    main()
