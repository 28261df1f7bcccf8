"""The stage `time`: verified times by stage, and the size from which the GPU wins."""

import functools
import time

import gpumatch
from gpumatch._cli import bench
from gpumatch._cli.compiling import compile_clock

from ..harness import duration
from .solves import COMPACT_NETWORK, EMULATED, LAHN_RAGHVENDRA, LEAST_SUM, PUSH_RELABEL, Case
from .steps import FAILED, OUT_OF_TIME, Skip, Stage

GPU = 0  # in place of a count of cores
SERIES = (
    *((name, PUSH_RELABEL) for name in ("uniform2", "shifted", "clusters", "uniform3")),
    ("gaussian64", PUSH_RELABEL),
    ("gaussian64", LEAST_SUM),
    ("uniform2", LAHN_RAGHVENDRA),
    ("uniform2", COMPACT_NETWORK),
)
_SIZES = (10_000, 100_000, 1_000_000, 10_000_000)
_BETWEEN = (30_000, 300_000, 3_000_000)  # for the GPU and all cores, to place the crossing better
_TOY_SIZES = (20, 80)
_LIMIT = 150  # seconds for one step, with its compiling and its check
_QUICK = 8  # seconds; steps that are expected to take longer wait until the others are done
# A step on few cores, or by one of the paper's methods, is put off as if it took so much longer.
_OTHERS_WAIT = 4


def run(stage: Stage, machine: dict, toy: bool) -> None:
    """Time every series at growing sizes. Whatever would not end in time is skipped."""
    cores = machine["cores"]
    devices = [GPU, *(count for count in (1, 2, 4) if count < cores), cores]
    waiting = {}
    for workload, method in SERIES:
        for workers in devices:
            sizes = sorted(_SIZES + _BETWEEN) if workers in (GPU, cores) else _SIZES
            waiting[workload, method, workers] = [
                Case(workload, size, method) for size in (_TOY_SIZES if toy else sizes)
            ]
    rows = []

    def turn(series) -> tuple:
        case, workers = waiting[series][0], series[2]
        expected = _expected_seconds(rows, case, workers)
        telling = workers in (GPU, cores) and case.method in (PUSH_RELABEL, LEAST_SUM)
        if expected < _QUICK and case.size <= 1_000_000:
            return 0 if telling else 1, case.size, SERIES.index(series[:2])
        return 2, expected * (1 if telling else _OTHERS_WAIT), 0

    while waiting := {series: cases for series, cases in waiting.items() if cases}:
        series = min(waiting, key=turn)
        if row := _time(stage, rows, waiting[series].pop(0), series[2]):
            rows.append(row)
            (stage.folder / "time.md").write_text(table(rows, machine, devices), "utf-8")
    stage.say(f"\n{table(rows, machine, devices)}")


def _time(stage: Stage, rows: list[dict], case: Case, workers: int) -> dict | None:
    step, expected = f"{case}, {_name(workers)}", _expected_seconds(rows, case, workers)
    if expected > _LIMIT / 1.5:
        return stage.skip(step, f"it would take about {expected:.0f} s")
    if expected > stage.seconds_left():
        return stage.skip(step, OUT_OF_TIME)
    if not (row := stage.call(step, _LIMIT, verified_time, case, workers)):
        return None
    same_input = (x for x in rows if (x["workload"], x["points"]) == case[:2])
    if row["distance"] and (
        others := {x["distance"] for x in same_input} - {row["distance"], None}
    ):
        return stage.record(step, FAILED, f"its distance is {row['distance']!r}, not {others}")
    return row


def _expected_seconds(rows: list[dict], case: Case, workers: int) -> float:
    """For a solve and its check, from the largest size that this series has reached."""
    series = case.workload, case.method, workers
    earlier = [x for x in rows if (x["workload"], x["method"], x["workers"]) == series]
    if not earlier:
        return 0.0
    last, growth = earlier[-1], 2.0 if case.workload == "gaussian64" else 1.0
    spent = last["seconds"] + (last["search_seconds"] or 0.0) + last["verify_seconds"]
    return spent * (case.size / last["points"]) ** growth


def verified_time(case: Case, workers: int) -> dict:
    """The time from arrays on the host to a result there. A GPU's includes its own check."""
    (a, b), backend = case.points(), "cupy" if workers == GPU else "numpy"
    options, search = {"backend": backend, "workers": workers or None}, None
    # A first run may compile. On a GPU nothing tells of that, so small sizes always run again.
    warm_up = workers == GPU and case.size <= 100_000
    if case.method == LEAST_SUM:
        solve = functools.partial(gpumatch.least_sum_matching, a, b, **options)
    else:
        solve = functools.partial(gpumatch.bottleneck_matching, a, b, method=case.method, **options)
    seconds, result = _best_run(solve, warm_up)
    if case.method == PUSH_RELABEL:
        search, _ = _best_run(functools.partial(solve, refine=None), False)
    began = time.perf_counter()
    result.verify(a, b)
    return {
        "workload": case.workload,
        "points": case.size,
        "method": case.method,
        "backend": backend,
        "workers": workers,
        "seconds": seconds,
        "search_seconds": search,
        "verify_seconds": time.perf_counter() - began,
        "distance": None if case.method == LEAST_SUM else result.distance,
        "stages": result.stats.seconds,
        "summary": f"{duration(seconds)}: {bench.stages(result.stats.seconds)}",
    }


def _best_run(solve, warm_up: bool) -> tuple:
    runs = []
    if warm_up:
        solve()
    while not runs or (len(runs) < 3 and sum(seconds for seconds, _ in runs) < 1):
        runs.append(_without_compiling(solve))
    return min(runs, key=lambda run: run[0])


def _without_compiling(solve) -> tuple:
    """The seconds and the result of a run in which Numba compiled nothing."""
    while True:
        with compile_clock() as compiling:
            began = time.perf_counter()
            try:
                result = solve()
            except gpumatch.NetworkTooLargeError as refusal:
                raise Skip(str(refusal)) from None
            seconds = time.perf_counter() - began
        if not compiling.seconds:
            return seconds, result


def table(rows: list[dict], machine: dict, devices: list[int]) -> str:
    """In Markdown: all the times, and then the size from which the GPU wins."""
    times = [["Input", "Method", "Points a side", *map(_name, devices)]]
    wins = [["Input", "Method", *(f"Against {_name(workers)}" for workers in devices[1:])]]
    for workload, method in SERIES:
        own = [row for row in rows if (row["workload"], row["method"]) == (workload, method)]
        for size in sorted({row["points"] for row in own}):
            found = {x["workers"]: _cell(x) for x in own if x["points"] == size}
            times.append([workload, method, f"{size:,}", *(found.get(x, "") for x in devices)])
        wins.append([workload, method, *(_crossing(own, method, x) for x in devices[1:])])
    heading = f"{machine['gpu']}, beside {machine['cpu']}. Each answer is exact, and was verified."
    heading += " Times are of the default call, and in brackets of the search alone."
    parts = [heading, machine["emulated"] and EMULATED, _markdown(times)]
    parts += ["The points a side from which the GPU wins:", _markdown(wins)]
    return "\n\n".join(filter(None, parts)) + "\n"


def _cell(row: dict) -> str:
    search = row.get("search_seconds")
    return duration(row["seconds"]) + (f" ({duration(search)})" if search else "")


def _crossing(rows: list[dict], method: str, workers: int) -> str:
    sizes = [{row["points"] for row in rows if row["workers"] == x} for x in (GPU, workers)]
    if not (both := sizes[0] & sizes[1]):
        return "not measured"
    compared = [x for x in rows if x["workers"] in (GPU, workers) and x["points"] in both]
    size = bench.gpu_wins_from(compared, method)
    return f"{size:,}" if size else f"not up to {max(both):,}"


def _name(workers: int) -> str:
    return {GPU: "GPU", 1: "1 core"}.get(workers, f"{workers} cores")


def _markdown(rows: list[list[str]]) -> str:
    ruled = [rows[0], ["---"] * len(rows[0]), *rows[1:]]
    return "\n".join(f"| {' | '.join(row)} |" for row in ruled)
