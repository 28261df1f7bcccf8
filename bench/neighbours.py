"""Outliers, capacities, masses and cost matrices, each beside what it should be judged by."""

import argparse
import functools
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

import gpumatch

from . import peers, workloads, yardstick
from .harness import Table, best_time, duration, measure, run_parts, summary, times
from .points import proved, time_peer


def outliers(options):
    table, ratios = Table("workload", "plain", "1% outliers", "ratio"), []
    gpumatch.bottleneck_matching(*workloads.synthetic("shifted", 20_000), outliers=0.01)
    for name in workloads.TEN[: 10 if options.data else 6]:
        pair = workloads.named(name, 100_000, options.data, options.seed)
        (plain, _), (spared, m) = (
            best_time(
                functools.partial(gpumatch.bottleneck_matching, *pair, outliers=share, refine=None),
                2,
            )
            for share in (0, 0.01)
        )
        m.verify(*pair)
        ratios.append(spared / plain)
        table.row(name, duration(plain), duration(spared), times(ratios[-1]))
    table.row("geometric mean", "", "", summary(ratios))


def capacities(options):
    table = Table("capacity, for a million points and 1,000 centres", "exact")
    a, b = workloads.synthetic("uniform2", 1_000_000, options.seed)
    for capacity in (1000, 1100, 10**9):
        solver = functools.partial(gpumatch.bottleneck_matching, capacity=capacity, refine=None)
        warm_up = [(a[:20_000], b[:30]), (a[:20_000], b[:20_000])]
        table.row(
            f"{capacity:,}", measure(solver, (a, b[:1000]), warm_up, check=proved).with_memory()
        )


def masses(options):
    table = Table("100,000 against 70,001", "eps=0.01", "yardstick, on equal sets", "speed-up")
    solver = functools.partial(gpumatch.bottleneck_transport, eps=0.01, refine=None)
    warm_up = [workloads.synthetic(name, 20_000) for name in ("uniform2", "shifted")]
    for name in ("uniform2", "shifted", "clusters"):
        a, b = workloads.synthetic(name, 100_000, options.seed)
        ours = measure(solver, (a, b[:70_001]), warm_up, check=proved)
        unit = time_peer(yardstick.bottleneck, (a, b), {})
        table.row(name, ours.with_memory(), unit, times(unit.over(ours)))


def value(result, costs):
    result.verify(costs)
    return result.value


def matrices(options):
    table, rng = (
        Table("1,000 by 1,000", "gpumatch", "fastlap", "speed-up"),
        np.random.default_rng(options.seed),
    )
    for name, costs in {
        "random": rng.random((1000, 1000)),
        "distances": cdist(*rng.random((2, 1000, 2))),
        "outer product": np.outer(*rng.random((2, 1000))),
    }.items():
        given = (costs,), [(costs[:50, :50].copy(),)]
        search = functools.partial(gpumatch.bottleneck_assignment, refine=None)
        ours = measure(search, *given, check=value, repeats=5)
        theirs = measure(peers.fastlap_bottleneck, *given, seconds=options.seconds, repeats=5)
        if theirs.seconds and theirs.value != ours.value:
            raise SystemExit(f"the values differ on {name}: {ours.value}, {theirs.value}")
        table.row(name, ours, theirs, times(theirs.over(ours)))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--data", type=Path, help="the folder of the real workloads' files")
    parser.add_argument("--seconds", type=float, default=40, help="limit on fastlap")
    run_parts(parser, outliers, capacities, masses, matrices)


if __name__ == "__main__":
    main()
