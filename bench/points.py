"""The search's time and peak memory, beside the yardstick and the k-d tree + OR-Tools recipe."""

import argparse
import functools
from pathlib import Path
from statistics import geometric_mean

import gpumatch
from gpumatch._cli.bench import stages as by_seconds

from . import peers, workloads, yardstick
from .harness import Measure, Table, hardware, measure, summary, times

KNOWN = (*workloads.SYNTHETIC, *workloads.REAL, *workloads.SELF, *workloads.MOVED)
FROM_FILES = (*workloads.REAL, *workloads.SELF, *workloads.MOVED[-2:])
LEFT_OUT = Measure(None, None, "")
_WARM_UP = ("uniform2", "uniform3", "rippled", "shifted", "ball")


def proved(result, a, b):
    result.verify(a, b)
    return result.lower_bound, result.distance, result.stats


def time_ours(pair, limits, refine=None, **options):
    warm_up = [workloads.named(name, 20_000, None, 0) for name in _WARM_UP]
    return measure(
        functools.partial(gpumatch.bottleneck_matching, refine=refine, **options),
        pair,
        warm_up,
        check=proved,
        **limits,
    )


def time_peer(peer, pair, limits):
    return measure(peer, pair, [workloads.synthetic("uniform2", 200)], **limits)


def require_agreement(*measures):
    bounds = [each.value[:2] for each in measures if each.seconds is not None]
    if bounds and max(lower for lower, _ in bounds) > min(upper for _, upper in bounds) * (
        1 + 1e-9
    ):
        raise SystemExit(f"the solvers' bounds do not overlap: {bounds}")


def against_peers(cases, options, limits):
    table = Table(
        "workload",
        f"eps={options.eps}",
        "exact",
        "yardstick",
        "speed-up",
        "exact speed-up",
        "k-d tree + OR-Tools",
    )
    ratios = []
    for name, pair in cases:
        ours = functools.partial(time_ours, pair, limits, method=options.method, backend="numpy")
        rough, exact = ours(eps=options.eps), LEFT_OUT if options.no_exact else ours(eps=0)
        unit = time_peer(functools.partial(yardstick.bottleneck, eps=options.eps), pair, limits)
        recipe = functools.partial(peers.tree_and_flow, eps=options.eps)
        flow = LEFT_OUT if options.no_flow else time_peer(recipe, pair, limits)
        require_agreement(rough, exact, unit, flow)
        ratios.append((unit.over(rough), unit.over(exact)))
        table.row(
            name,
            rough.with_memory(),
            exact.with_memory(),
            unit.with_memory(),
            *map(times, ratios[-1]),
            flow.with_memory(),
        )
    table.row("geometric mean", "", "", "", *map(summary, zip(*ratios, strict=True)), "")


def by_stage(cases, options, limits):
    """The CPU alone, or against the GPU."""
    backends = ["numpy", "cupy"][: 1 + (options.backend == "cupy")]
    table = Table(
        "workload", "back end", "time", "speed-up", "share in the DFS", "seconds by stage"
    )
    for name, pair in cases:
        runs = [
            time_ours(pair, limits, eps=options.eps, method=options.method, backend=backend)
            for backend in backends
        ]
        require_agreement(*runs)
        for backend, run in zip(backends, runs, strict=True):
            stages = run.value[2].seconds if run.seconds else {}
            share = f"{stages.get('dfs', 0) / run.seconds:.0%}" if stages else ""
            table.row(
                name,
                backend,
                run.with_memory(),
                times(runs[0].over(run)),
                share,
                by_seconds(stages),
            )


def against_uniform2(cases, options, limits):
    """For inputs on which the yardstick itself may never finish."""
    unit = time_peer(yardstick.bottleneck, workloads.synthetic("uniform2", options.n), limits)
    table = Table("geometry", "exact", "probes", f"share of the yardstick's {unit} on uniform2")
    shares = []
    for name, pair in cases:
        run = time_ours(pair, limits, method=options.method, backend="numpy")
        shares.append(run.over(unit))
        table.row(name, run, run.value[2].probes if run.seconds else "", times(shares[-1]))
    if all(shares):
        table.row("geometric mean", "", "", f"**{times(geometric_mean(shares))}**")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"of {', '.join(KNOWN)}")
    parser.add_argument("--n", type=int, default=100_000, help="points a side, if synthetic")
    parser.add_argument("--eps", type=float, default=0.01)
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument("--data", type=Path, help="the folder of the real workloads' files")
    parser.add_argument("--files", nargs=2, metavar=("A", "B"), help="a pair of your own")
    parser.add_argument("--method", default="auto")
    parser.add_argument(
        "--backend",
        choices=["numpy", "cupy"],
        help="print time by stage; for cupy, beside the CPU's",
    )
    parser.add_argument("--awkward", action="store_true", help="time awkward geometry instead")
    parser.add_argument("--moved", action="store_true", help="time sets that lie apart instead")
    parser.add_argument("--no-exact", action="store_true", help="leave out the exact solve")
    parser.add_argument("--no-flow", action="store_true", help="leave out OR-Tools")
    parser.add_argument("--seconds", type=float, default=120, help="limit on each run")
    parser.add_argument("--gigabytes", type=float, default=8, help="limit on each run")
    options = parser.parse_args()
    family = [] if options.files else workloads.MOVED if options.moved else workloads.TEN
    names = options.names or [name for name in family if options.data or name not in FROM_FILES]
    for name in names:
        if name not in KNOWN or (name in FROM_FILES and not options.data):
            parser.error(f"{name} {'needs --data' if name in KNOWN else 'is not a workload'}")
    if options.backend == "cupy":
        try:
            gpumatch.bottleneck_distance([0], [0], backend="cupy")
        except gpumatch.GpuUnavailableError as error:
            parser.error(str(error))

    def cases():
        if options.files:
            yield "your files", tuple(map(gpumatch.read_points, options.files))
        for seed in options.seeds:
            for name in names:
                label = name if len(options.seeds) == 1 else f"{name}, seed {seed}"
                yield label, workloads.named(name, options.n, options.data, seed)

    print(hardware())
    limits = {"seconds": options.seconds, "gigabytes": options.gigabytes}
    if options.awkward or options.moved:
        chosen = workloads.awkward(options.n).items() if options.awkward else cases()
        against_uniform2(chosen, options, limits)
    else:
        (by_stage if options.backend else against_peers)(cases(), options, limits)


if __name__ == "__main__":
    main()
