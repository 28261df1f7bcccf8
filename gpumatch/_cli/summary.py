"""What a command says about its result: the figures, and notes on what might mislead."""

import math
from argparse import Namespace
from typing import Any

import numpy as np

from .._core.geometry.globe import EARTH_KM
from .._core.layout import Doubles
from .._core.statement import BARS, GRAPH, LEAST_SUM, MATRIX, MOST_PAIRS, POINTS, WHOLE, Statement
from .._results.answers import answer_of, statement_of
from .._results.summary import figures
from .inputs import Inputs, Summary
from .outputs import table_of

_OPTIONS = ("radius", "power", "metric", "shortfall")


def summary_of(result: Any, inputs: Inputs) -> Summary:
    statement, fields, table = statement_of(result), vars(result), table_of(result, inputs)
    summary = inputs.summary | {"measure": _measure(statement)} | figures(result)
    summary |= {name: fields[name] for name in _OPTIONS if name in fields}
    if inputs.on_earth and fields.get("power", 1) == 1:
        arcs = next(fields[name] for name in ("distance", "total", "radius") if name in fields)
        summary["kilometres"] = EARTH_KM * arcs
    if statement.outliers:
        summary["outliers"] = statement.outliers
    if statement.order < math.inf:
        summary |= {"order": statement.order, "internal_p": statement.internal_p}
    if statement.costs != BARS:
        summary |= _left_out(statement, table, inputs)
    if statement.costs == GRAPH or not summary["pairs"]:
        return summary | ({"longest_pair": None} if statement.costs == BARS else {})
    if statement.costs == MATRIX:
        worst = table["cost"].min() if statement.maximize else table["cost"].max()
        return summary | {"mean_cost": _mean(table, "cost"), "worst_cost": float(worst)}
    return summary | _of_lengths(table, inputs)


def _measure(statement: Statement) -> str:
    """What the distance, the total or the value is."""
    whole, bars = statement.amounts == WHOLE, statement.costs == BARS
    if statement.objective == MOST_PAIRS:
        return "the most pairs" + " within the radius" * (statement.costs == POINTS)
    if statement.objective != LEAST_SUM:
        if statement.costs == MATRIX:
            return "the best worst entry"
        name = "bottleneck" if whole else "W-infinity"
        return (
            f"the {name} distance, which is the length of the longest {'pair' if whole else 'move'}"
        )
    if bars:
        return f"the Wasserstein distance of order {statement.exponent}"
    cost = "cost" if statement.costs == MATRIX else "squared " * (statement.power == 2) + "length"
    terms = f"{cost}s" if whole else f"mass times {cost}"
    measure = f"the {'greatest' if statement.maximize else 'least'} sum of {terms}"
    if not whole and not statement.is_partial and statement.costs == POINTS:
        names = {1: "the earth mover's distance", 2: "the squared 2-Wasserstein distance"}
        return f"{names[statement.power]}, which is {measure}"
    return (
        measure
        + ", with the penalties" * statement.penalised
        + ", for the most pairs" * statement.wants_most
    )


def _mean(table: dict[str, Doubles], column: str) -> float:
    """The terms are divided before they are added, so that the sum cannot overflow."""
    weights = table.get("mass", np.ones(len(table[column])))
    return float((table[column] * (weights / weights.sum())).sum())


def _left_out(statement: Statement, table: dict[str, Any], inputs: Inputs) -> Summary:
    """The number of points of each side that are in no pair, where there are any."""
    of_points = statement.costs == POINTS
    sizes = map(len, inputs.values) if of_points else inputs.values[0].shape
    sides = zip(
        ("a", "b") if of_points else ("rows", "columns"), sizes, table.values(), strict=False
    )
    counts = {f"{name}_left_out": size - len(np.unique(index)) for name, size, index in sides}
    return {name: count for name, count in counts.items() if count}


def _of_lengths(table: dict[str, Doubles], inputs: Inputs) -> Summary:
    """The mean length, and the longest pair by its rows in the files, its ids and its points."""
    longest = table["length"].argmax()
    ends = int(table["a_index"][longest]), int(table["b_index"][longest])
    summary: Summary = {"mean_length": _mean(table, "length")}
    summary["longest_length"] = float(table["length"][longest])
    for name in ("mean", "longest") if inputs.on_earth else ():
        summary[f"{name}_kilometres"] = EARTH_KM * summary[f"{name}_length"]
    summary["longest_pair"] = tuple(int(inputs.file_rows(*end)) for end in enumerate(ends))
    if inputs.ids:
        summary["longest_ids"] = tuple(str(x[k]) for x, k in zip(inputs.ids, ends, strict=True))
    for name, points, row in zip(("from", "to"), inputs.values, ends, strict=True):
        summary[f"longest_{name}"] = "the diagonal" if row < 0 else points[row].tolist()
    return summary


def notes_on(options: Namespace, result: Any, inputs: Inputs) -> list[str]:
    """Sentences about whatever a user is likely to misread in the result or in its files."""
    notes = [_too_few_partners(result, inputs)]
    if (options.out or "").lower().endswith(".ply"):
        degrees = f"the lengths in {options.out} are in degrees of arc, of {EARTH_KM:.3f} km each"
        notes += [degrees * inputs.on_earth, _lost_in_float32(options.out, inputs.values[0])]
    return [note for note in notes if note]


def _too_few_partners(result: Any, inputs: Inputs) -> str | None:
    statement, pairs = statement_of(result), len(answer_of(result).i)
    if statement.costs == MATRIX:
        (n, m), own, other = inputs.values[0].shape, "rows", "each column takes one row"
    elif statement.costs == POINTS:
        (n, m), own, other = map(len, inputs.values), "points of A", "each point of B takes one"
    else:
        return None
    if n <= m or statement.amounts != WHOLE or statement.capacity is not None:
        return None
    return f"{n - pairs:,} of the {n:,} {own} were left out; {other}, unless --capacity allows more"


def _lost_in_float32(path: str, points: Doubles) -> str | None:
    """Says so if the points lie so far from the origin that single precision would move them."""
    if len(points) < 2:
        return None
    with np.errstate(over="ignore", under="ignore"):
        loss = float(abs(points.astype(np.float32) - points).max())
        width = float(np.ptp(points, axis=0).max())
    if loss <= 1e-5 * width:
        return None
    return (
        f"{path} holds doubles, but VTK and the programs built on it, such as ParaView, read them "
        f"as float32, which changes a coordinate by up to {loss:.2g}; for those, subtract one "
        "offset from both sets first"
    )
