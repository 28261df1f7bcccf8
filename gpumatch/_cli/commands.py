"""What each command does."""

import importlib.metadata
import platform
import sys
import time
from argparse import Namespace
from collections.abc import Callable
from typing import Any

import numpy as np

import gpumatch

from .._core.layout import Array
from .._core.run import available_cores
from .._dispatch.execute import GPU_THRESHOLD
from .._files.diagrams import diagram_table
from .._files.graphs import read_graph
from .._files.points import point_table
from .._files.source import Source
from .._gpu import runtime
from .outputs import check_targets, print_summary, write_files

Summary = dict[str, Any]

_LARGEST_DEMO = 50_000_000


def match(options: Namespace) -> None:
    check_targets(options, [options.a, options.b])
    if options.radius is not None and (options.eps or options.refine):
        raise ValueError("--radius goes with neither --eps nor --refine")
    sets, summary = _read_pair(options, [options.a, options.b], diagrams=False)
    keywords = _keywords(options) | {"metric": options.metric}
    if options.radius is None:
        keywords.update(eps=options.eps, refine=options.refine)
        _solve(options, lambda: gpumatch.bottleneck_matching(*sets, **keywords), sets, summary)
    else:
        _solve(
            options,
            lambda: gpumatch.match_within(sets[0], sets[1], options.radius, **keywords),
            sets,
            summary,
        )


def diagram(options: Namespace) -> None:
    check_targets(options, [options.a, options.b])
    sets, summary = _read_pair(options, [options.a, options.b], diagrams=True)
    _solve(
        options,
        lambda: gpumatch.diagram_matching(*sets, eps=options.eps, **_keywords(options)),
        sets,
        summary,
    )


def graph(options: Namespace) -> None:
    check_targets(options, [options.matrix, options.weights or options.matrix])
    matrix, summary = _read_graph(options.matrix)
    weights = read_graph(Source(options.weights), zeros=False) if options.weights else None
    keywords = {"weights": weights, "method": options.method, "backend": options.backend}
    _solve(options, lambda: gpumatch.maximum_matching(matrix, **keywords), [matrix], summary)


def verify(options: Namespace) -> None:
    result: Any = gpumatch.load_result(options.result)
    of_graph = isinstance(result, gpumatch.GraphMatching)
    if len(options.inputs) != (1 if of_graph else 2):
        raise ValueError(
            f"{options.result} needs {'the matrix' if of_graph else 'A and B'} before it"
        )
    if of_graph:
        matrix, summary = _read_graph(options.inputs[0])
        inputs = [matrix]
    else:
        inputs, summary = _read_pair(
            options, options.inputs, isinstance(result, gpumatch.DiagramMatching)
        )
    result.verify(*inputs)
    print_summary(options, summary | _figures(result) | {"verified": True})


def demo(options: Namespace) -> None:
    check_targets(options, [])
    if not 1 <= options.points <= _LARGEST_DEMO:
        raise ValueError(f"--points must be from 1 to {_LARGEST_DEMO:,}")
    sets = _formations(options.points)
    summary = {
        side: {"file": name, "shape": points.shape, "notes": []}
        for side, name, points in zip("ab", ("a disc", "a five-pointed star"), sets, strict=True)
    }
    keywords = _keywords(options) | {
        "eps": options.eps,
        "metric": options.metric,
        "refine": options.refine,
    }
    _solve(
        options, lambda: gpumatch.bottleneck_matching(*sets, **keywords), sets, summary, check=True
    )


def info(options: Namespace) -> None:
    summary: Summary = {"gpumatch": gpumatch.__version__, "python": platform.python_version()}
    summary |= {name: importlib.metadata.version(name) for name in ("numpy", "scipy", "numba")}
    obstacle = runtime.obstacle()
    where = (
        "the CPU"
        if obstacle
        else f"the GPU from {GPU_THRESHOLD:,} points in all, and below that the CPU"
    )
    summary["cores"] = available_cores()
    summary["gpu"] = f"none: {obstacle}" if obstacle else runtime.describe()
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
    return {name: getattr(options, name) for name in names} | {
        "progress": sys.stderr.isatty() and not options.no_progress
    }


def _read_pair(options: Namespace, paths: list[str], diagrams: bool) -> tuple[list[Array], Summary]:
    sets, summary = [], {}
    for side, path, columns in zip(
        "ab", paths, (options.columns, options.columns_b or options.columns), strict=True
    ):
        source = Source(path)
        table = (
            diagram_table(source, options.dimension, columns)
            if diagrams
            else point_table(source, columns)
        )
        table.warn(path)
        sets.append(table.values)
        summary[side] = {
            "file": path,
            "shape": table.values.shape,
            "columns": table.names,
            "notes": table.notes,
        }
    if sets[0].shape[1] != sets[1].shape[1]:
        found = (
            f"{about['file']} has {len(about['columns'])} ({', '.join(about['columns'])})"
            for about in summary.values()
        )
        raise ValueError(f"the points differ in dimension: {' and '.join(found)}; see --columns")
    return sets, summary


def _read_graph(path: str) -> tuple[Any, Summary]:
    matrix = read_graph(Source(path))
    return matrix, {
        "graph": {"file": path, "shape": matrix.shape, "notes": [f"{matrix.nnz:,} edges"]}
    }


def _solve(
    options: Namespace,
    solver: Callable[[], Any],
    inputs: list[Any],
    summary: Summary,
    check: bool = False,
) -> None:
    began = time.perf_counter()
    result = solver()
    summary = (
        summary
        | _figures(result)
        | {"method": result.stats.method, "backend": result.stats.backend}
    )
    summary["seconds"] = time.perf_counter() - began
    if check:
        result.verify(*inputs)
        summary["verified"] = True
    write_files(options, result, inputs)
    print_summary(options, summary)


def _figures(result: Any) -> Summary:
    names = ("distance", "lower_bound", "longest_pair", "radius", "metric")
    figures = {name: getattr(result, name) for name in names if hasattr(result, name)}
    return figures | {
        "pairs": len(result.row_index if hasattr(result, "row_index") else result.a_index)
    }
