"""What each command does."""

import contextlib
import importlib.metadata
import json
import platform
import sys
import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import gpumatch

from .._core.layout import Array
from .._core.statement import BARS, GRAPH, MASSES, MATRIX, POINTS, Statement
from .._core.threads.cores import available_cores
from .._dispatch.execute import GPU_THRESHOLD
from .._dispatch.progress import Bar
from .._files.formats.graphs import read_graph
from .._files.results.archive import read_flags
from .._files.source import Source
from .._gpu import runtime
from .._inputs.declared import OPTIONS
from .._inputs.options import checked_options, meant_backend
from .._inputs.statements import require_one_mass_unit
from .._jit.versions import QUICK
from .._proof.claims import require
from .._results.answers import statement_of
from . import bench as timing
from .compiling import compile_clock
from .inputs import (
    FILE_ROWS,
    READING,
    Inputs,
    Summary,
    named_amounts,
    read_costs,
    read_diagrams,
    read_matrix,
    read_pair,
)
from .outputs import check_inputs, check_targets, print_summary, write_files
from .summary import notes_on, summary_of
from .warm_up import fill_cache

_LARGEST_DEMO = 50_000_000
_PLURALS = {"capacity": "capacities", "penalty": "penalties", "labels": "labels"}


def match(options: Namespace) -> None:
    check_targets(options, [options.a, options.b, *named_amounts(options).values()])
    keywords = _keywords(options)
    solver: Callable[..., Any]
    if options.least_sum or options.penalty is not None:
        _refuse_with("--least-sum", options, "refine")
        if keywords.pop("method") != "auto":
            raise ValueError("--least-sum does not go with --method: it chooses its own solver")
        solver, names = gpumatch.least_sum_matching, "radius power outliers"
        keywords |= {"eps": options.eps} if options.eps else {}
    elif options.power:
        raise ValueError("--power is for --least-sum")
    elif options.radius is not None:
        _refuse_with("--radius", options, "eps outliers")
        solver, names = gpumatch.match_within, "radius"
    else:
        solver, names = gpumatch.bottleneck_matching, "eps outliers"
    keywords |= {name: x for name in names.split() if (x := getattr(options, name)) is not None}
    inputs = read_pair(options, [options.a, options.b])
    keywords |= _amounts_given(options, inputs) | {"metric": inputs.metric}
    _solve(options, solver, inputs, keywords)


def _refuse_with(flag: str, options: Namespace, others: str) -> None:
    for name in others.split():
        if getattr(options, name):
            raise ValueError(f"{flag} does not go with --{name.replace('_', '-')}")


def transport(options: Namespace) -> None:
    paths, least_sum = [options.a, options.b], options.least_sum or options.penalty is not None
    check_targets(options, [*paths, *named_amounts(options).values()])
    keywords = _keywords(options)
    solver: Callable[..., Any]
    if least_sum:
        _refuse_with("--least-sum", options, "refine")
        solver, names = gpumatch.least_sum_transport, "eps power outliers"
        keywords["normalize"] = not options.no_normalize
    else:
        for flag in ("power", "memory_limit", "no_normalize"):
            if getattr(options, flag) not in (None, False):
                raise ValueError(f"--{flag.replace('_', '-')} is for --least-sum")
        solver, names = gpumatch.bottleneck_transport, "eps outliers"
        del keywords["memory_limit"]
    require_one_mass_unit(keywords | {"mass_a": options.mass_a, "mass_b": options.mass_b})
    inputs = read_pair(options, paths, for_transport=True)
    keywords["metric"] = inputs.metric
    keywords |= {name: x for name in names.split() if (x := getattr(options, name))}
    _solve(options, solver, inputs, keywords | _amounts_given(options, inputs) | _masses(inputs))


def assign(options: Namespace) -> None:
    check_targets(options, [options.matrix, *named_amounts(options).values()])
    keywords, least_sum = _keywords(options), options.least_sum or options.penalty is not None
    solver: Callable[..., Any]
    if options.mass_a or options.mass_b or options.no_normalize:
        _refuse_with("a mass", options, "maximize capacity refine")
        if not least_sum:
            raise ValueError("--mass-a, --mass-b and --no-normalize are for --least-sum")
        solver, names = gpumatch.matrix_transport, "eps outliers"
        keywords["normalize"] = not options.no_normalize
    elif least_sum:
        _refuse_with("--least-sum", options, "refine")
        solver, names = gpumatch.least_sum_assignment, "maximize eps outliers"
    elif options.eps:
        raise ValueError("--eps is for --least-sum")
    else:
        solver, names = gpumatch.bottleneck_assignment, "maximize outliers"
    inputs = read_costs(options, options.matrix)
    keywords |= _amounts_given(options, inputs) | _masses(inputs)
    keywords |= {name: x for name in names.split() if (x := getattr(options, name))}
    _solve(options, solver, inputs, keywords)


def diagram(options: Namespace) -> None:
    check_targets(options, [options.a, options.b])
    inputs = read_diagrams(options, [options.a, options.b], strict=True)
    keywords = _keywords(options) | {"eps": options.eps}
    keywords |= {"order": options.order, "internal_p": options.internal_p}
    _solve(options, gpumatch.diagram_matching, inputs, keywords)


def graph(options: Namespace) -> None:
    check_targets(options, [options.matrix, options.weights or options.matrix])
    inputs = read_matrix(options.matrix)
    weights = read_graph(Source(options.weights), zeros=False) if options.weights else None
    keywords = {"weights": weights, "method": options.method, "backend": options.backend}
    _solve(options, gpumatch.maximum_matching, inputs, keywords)


def verify(options: Namespace) -> None:
    paths, saved = options.inputs, options.result
    result: Any = gpumatch.load_result(saved)
    stated = statement_of(result)
    of_matrix = stated.costs in (GRAPH, MATRIX)
    if len(paths) != (1 if of_matrix else 2):
        raise ValueError(f"{saved} needs {'the matrix' if of_matrix else 'A and B'} before it")
    options.metric = stated.metric if stated.costs == POINTS else None
    if options.dimension is None:
        options.dimension = stated.dimension
    flags, notes = read_flags(saved), {}
    kept = {
        name: value
        for name, value in flags.items()
        if type(value) is READING.get(name) and getattr(options, name) in (None, False)
    }
    try:
        inputs = _inputs_of(stated.costs, read := Namespace(**vars(options) | kept), paths)
    except ValueError as error:
        if not kept:
            raise
        # They may be the same points in other files.
        inputs = _inputs_of(stated.costs, read := options, paths)
        notes["notes"] = [f"the inputs were read afresh, and not as for {saved} ({error})"]
    if read.skip_missing or flags.get(FILE_ROWS):
        result = inputs.as_read(result)
    if stated.costs in (POINTS, MATRIX):
        matrix = inputs.values[0] if of_matrix else None
        _require_amounts(statement_of(result, inputs.values, matrix), _amounts_given(read, inputs))
    result.verify(*inputs.values, **(_masses(inputs) if stated.amounts == MASSES else {}))
    print_summary(options, summary_of(result, inputs) | {"verified": True} | notes)


def _inputs_of(costs: str, options: Namespace, paths: list[str]) -> Inputs:
    if costs == GRAPH:
        return read_matrix(paths[0])
    if costs == MATRIX:
        return read_costs(options, paths[0])
    return (read_diagrams if costs == BARS else read_pair)(options, paths)


def _masses(inputs: Inputs) -> dict[str, Array]:
    return {flag: inputs.amounts[flag] for flag in ("mass_a", "mass_b") if flag in inputs.amounts}


def _amounts_given(options: Namespace, inputs: Inputs) -> dict[str, Any]:
    """The keywords that --penalty, --penalty-b, --capacity and --labels make."""

    def given(flag: str, text: str) -> Any:
        return inputs.amounts[flag] if flag in inputs.amounts else float(text)

    keywords: dict[str, Any] = {} if inputs.labels is None else {"labels": inputs.labels}
    if options.penalty is not None:
        for_b = options.penalty if options.penalty_b is None else options.penalty_b
        keywords["penalty"] = [given("penalty", options.penalty), given("penalty_b", for_b)]
    if getattr(options, "capacity", None) is not None:
        keywords["capacity"] = given("capacity", options.capacity)
    return keywords


def _require_amounts(statement: Statement, given: dict[str, Any]) -> None:
    """A result's statement must have the capacities, penalties or labels that the flags give."""
    for name, value in given.items():
        option = OPTIONS[name]
        for field, checked in zip(option.fields, option.check(value, statement), strict=True):
            own = getattr(statement, field)
            same = np.shape(own) in ((), np.shape(checked)) or not np.ndim(checked)
            require(same and np.all(checked == own), f"it is for other {_PLURALS[name]}")


def demo(options: Namespace) -> None:
    check_targets(options, [])
    if not 1 <= options.points <= _LARGEST_DEMO:
        raise ValueError(f"--points must be from 1 to {_LARGEST_DEMO:,}")
    sets = _formations(options.points)
    summary = {
        side: {"file": name, "shape": points.shape, "notes": []}
        for side, name, points in zip("ab", ("a disc", "a five-pointed star"), sets, strict=True)
    }
    keywords = _keywords(options) | {"eps": options.eps, "metric": options.metric}
    _solve(options, gpumatch.bottleneck_matching, Inputs(sets, summary), keywords, check=True)


def bench(options: Namespace) -> None:
    from tqdm import tqdm

    if not 1 <= options.smallest <= options.largest <= _LARGEST_DEMO or not options.seconds > 0:
        raise ValueError(
            f"--seconds must be above 0, and 1 <= --smallest <= --largest <= {_LARGEST_DEMO:,}"
        )

    def say(text: str) -> None:
        """Print at once, above the progress bar. With --json, that is to the standard error."""
        stream = sys.stderr if options.json else sys.stdout
        if not (options.json and options.no_progress):
            tqdm.write(text, stream)
            stream.flush()

    rows = []
    say(timing.opening())
    with _progress(options.no_progress or not sys.stderr.isatty()) as show:
        for row in timing.rounds(options.smallest, options.largest, options.seconds, show):
            rows.append(row)
            say(timing.line(row))
    print(json.dumps(timing.report(rows)) if options.json else timing.closing(rows))


def compile(options: Namespace) -> None:
    workers, began = checked_options(workers=options.workers).workers, time.perf_counter()
    with _progress(options.no_progress) as show:
        if not fill_cache(workers, show):
            raise OSError("the compiled code is not kept; set NUMBA_CACHE_DIR to a writable folder")
    print_summary(options, {"compiled": True, "seconds": time.perf_counter() - began})


@contextlib.contextmanager
def _progress(quiet: bool) -> Iterator[Callable[[float, str], None]]:
    if quiet:
        yield lambda *_: None
        return
    with contextlib.closing(Bar()) as bar:
        yield bar.show


def info(options: Namespace) -> None:
    summary: Summary = {"gpumatch": gpumatch.__version__, "python": platform.python_version()}
    summary |= {name: importlib.metadata.version(name) for name in ("numpy", "scipy", "numba")}
    summary["jit"] = "quick" if QUICK else "plain"
    obstacle = runtime.obstacle()
    where = (
        "the CPU"
        if obstacle
        else f"the GPU from {GPU_THRESHOLD:,} points in all, and below that the CPU"
    )
    if (meant := meant_backend("auto")) != "auto":
        where = f"the back end {meant}, as GPUMATCH_BACKEND says"
    summary["cores"] = available_cores()
    summary["gpu"] = f"none: {obstacle}" if obstacle else runtime.describe()
    if not obstacle:
        missing = runtime.cublas_obstacle()
        summary["products"] = f"none: {missing}" if missing else "cuBLAS"
    print_summary(options, summary | {"auto": f"push-relabel on {where}"})


def _formations(size: int) -> list[Array]:
    rng = np.random.default_rng(0)
    disc = np.sqrt(rng.random(size)) * np.exp(2j * np.pi * rng.random(size))
    corners = np.resize([1.3, 0.5], 11) * np.exp(2j * np.pi * (np.arange(11) / 10 + 0.25))
    wedge, weights = rng.integers(10, size=size), rng.dirichlet([1, 1, 1], size)
    star = weights[:, 0] * corners[wedge] + weights[:, 1] * corners[wedge + 1]
    return [np.c_[points.real, points.imag] for points in (disc, star)]


def _keywords(options: Namespace) -> dict[str, Any]:
    names = ("method", "backend", "workers", "memory_limit")
    keywords = {name: getattr(options, name) for name in names if name in options}
    if options.refine:
        keywords["refine"] = None if options.refine == "none" else options.refine
    return keywords | {"progress": sys.stderr.isatty() and not options.no_progress}


def _solve(
    options: Namespace,
    solver: Callable[..., Any],
    inputs: Inputs,
    keywords: dict[str, Any],
    check: bool = False,
) -> None:
    check_inputs(options, inputs)
    began = time.perf_counter()
    with compile_clock() as compiling:
        result = solver(*inputs.values, **keywords)
    summary = summary_of(result, inputs)
    summary |= {"method": result.stats.method, "backend": result.stats.backend}
    summary["seconds"] = time.perf_counter() - began - compiling.seconds
    if compiling.seconds or options.json:
        summary["compile_seconds"] = compiling.seconds
    if check:
        result.verify(*inputs.values)
        summary["verified"] = True
    write_files(options, result, inputs)
    if (notes := notes_on(options, result, inputs)) or options.json:
        summary["notes"] = notes
    print_summary(options, summary)
