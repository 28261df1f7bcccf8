"""Least-sum transport: with masses, beside POT, and where it serves `least_sum_matching`.

A unit is the yardstick's time on uniform2 at 100,000 points with seed 4177, in the same run.
"""

import argparse
import functools
import itertools
import math
from pathlib import Path

import numpy as np

import gpumatch

from . import workloads
from .cliffs import in_units, unit_time, verified_time
from .harness import Table, best_time, duration, run_parts, summary, times


def case(name, n, data, seed=0, power=2):
    a, b, mass_a, mass_b = workloads.weighted(name, n, data, seed)
    options = {"mass_a": mass_a, "mass_b": mass_b, "power": power}
    return (
        f"{name}, {n:,}, power {power}, seed {seed}",
        gpumatch.least_sum_transport,
        (a, b),
        options,
    )


def weighted(options) -> None:
    names = workloads.WEIGHTED[: None if options.data else -1]
    cases = itertools.product(names, options.seeds)
    in_units(
        "masses", (case(name, 65_536, options.data, seed) for name, seed in cases), unit_time()
    )


def partial(options) -> None:
    """Each partial transport beside the whole one. The penalty is the whole one's mean cost."""
    table = Table("65,536 points", "the whole", "leaving a fifth", "a penalty", "which moves")
    names = ("uniform2", "shifted", "clusters", "photos")[: None if options.data else -1]
    for name, seed in itertools.product(names, options.seeds):
        label, solver, sets, masses = case(name, 65_536, options.data, seed)
        solver(*case(name, 4096, options.data)[2], outliers=0.2)  # which may compile
        solve = functools.partial(solver, *sets, **masses)
        (unit, whole), cells = best_time(solve), []
        for more in ({"outliers": 0.2}, {"penalty": whole.total}):
            seconds, result = best_time(functools.partial(solve, **more))
            result.verify(*sets)
            cells.append(f"{times(seconds / unit)} times")
        table.row(label, duration(unit), *cells, f"{result.plan.sum():.0%}")


def large(options) -> None:
    cases = [case("uniform2", 1_000_000, None)]
    if options.data:
        cases += [case("photos", 512**2, options.data), case("photos", 256**2, options.data, 0, 1)]
    in_units("masses", cases, unit_time(), repeats=1)


def pot(options) -> None:
    import ot

    def with_matrix(a, b, mass_a, mass_b):
        return ot.emd2(
            mass_a / mass_a.sum(), mass_b / mass_b.sum(), ot.dist(a, b), numItermax=10**9
        )

    table = Table("points", "gpumatch", "POT", "times as fast")
    for n, seed in itertools.product((50, 200, 1000, 5000), options.seeds):
        a, b, mass_a, mass_b = given = workloads.weighted("uniform2", n, seed=seed)
        ours = functools.partial(gpumatch.least_sum_transport, a, b, mass_a=mass_a, mass_b=mass_b)
        ours()  # which may compile
        own, result = best_time(ours, 3 + 3000 // n)
        peer, total = best_time(functools.partial(with_matrix, *given), 1 + 3000 // n)
        if not math.isclose(result.total, total, rel_tol=1e-8):
            raise AssertionError(f"{result.total} is not POT's {total}")
        table.row(f"{n:,}, seed {seed}", duration(own), duration(peer), times(peer / own))


def line(options) -> None:
    """SciPy has only order 1, and gives no plan. Its time stands beside every call."""
    from scipy import stats

    calls = {
        "order 1": functools.partial(gpumatch.wasserstein_distance, order=1),
        "order 2": functools.partial(gpumatch.wasserstein_distance, order=2),
        "order inf": functools.partial(gpumatch.wasserstein_distance, order=math.inf),
        "least_sum_transport": gpumatch.least_sum_transport,
    }
    table, ratios = Table("points on a line", "SciPy", *calls), []
    sizes, kinds = (10_000, 100_000, 1_000_000), ("samples", "weighted", "histograms")
    for n, kind, seed in itertools.product(sizes, kinds, options.seeds):
        rng = np.random.default_rng(seed)
        a, b, p, q = rng.normal(size=n), rng.normal(0.1, 1.2, n), *rng.random((2, n))
        if kind == "histograms":  # They have empty bins, and are in order already.
            a, b, p, q = np.arange(float(n)), np.arange(float(n)), *rng.poisson(2.0, (2, n))
        p, q = (None, None) if kind == "samples" else (p, q)
        peer, expected = best_time(functools.partial(stats.wasserstein_distance, a, b, p, q), 20)
        ours = [functools.partial(call, a, b, mass_a=p, mass_b=q) for call in calls.values()]
        found = [call() for call in ours]  # which may compile
        np.testing.assert_allclose(found[0], expected, rtol=1e-8)
        ratios.append([peer / best_time(call, 20)[0] for call in ours])
        table.row(f"{n:,}, {kind}, seed {seed}", duration(peer), *map(times, ratios[-1]))
    table.row("times as fast", "", *map(summary, zip(*ratios, strict=True)))


def matchings(options) -> None:
    rng, solver = np.random.default_rng(options.seeds[0]), gpumatch.least_sum_matching
    plane, centres = rng.random((2, 100_000, 2)), rng.random((100, 2))
    features = rng.normal(size=(3000, 512)), rng.normal(size=(12, 512))
    city = rng.normal(0.5, 0.1, (20_000, 2)), rng.random((200, 2))
    line, unequal = (rng.random(50_000), rng.random(50_500)), (plane[0, :50_000], plane[1, :55_000])
    plain = verified_time(solver, *plane)
    table = Table("least_sum_matching", "time", f"times 100,000 uniform points ({duration(plain)})")
    for name, sets, more in [
        ("100,000 to 100 centres, full", (plane[0], centres), {"capacity": 1000}),
        ("the same, a fifth to spare", (plane[0], centres), {"capacity": 1200}),
        ("3,000 of 512 features to 12", features, {"capacity": 250}),
        ("a city of 20,000 to 200, power 1", city, {"capacity": 100, "power": 1}),
        ("20,000 answers to 5 questions", rng.integers(1, 6, (2, 20_000, 5)), {}),
        ("50,000 to 50,500 on a line, power 1", line, {"power": 1}),
        ("50,000 to 55,000, penalty 1e6", unequal, {"penalty": 1e6}),
        ("50,000 to 50,000, plain", plane[:, :50_000], {}),
    ]:
        seconds, result = best_time(functools.partial(solver, *sets, **more), 2)
        result.verify(*sets)
        table.row(name, duration(seconds), times(seconds / plain))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder of the real point sets")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    run_parts(parser, weighted, partial, large, pot, line, matchings)


if __name__ == "__main__":
    main()
