"""What a command says about its result: the figures, and notes on what might mislead."""

import math
from argparse import Namespace
from typing import Any

import numpy as np

from .._core.geometry.globe import EARTH_KM, GREAT_CIRCLE
from .._core.layout import Doubles
from .._core.statement import BARS, GRAPH, MATRIX, POINTS, WHOLE
from .._proof.bars import bar_lengths
from .._results.answers import answer_of, statement_of
from .._results.summary import figures
from .inputs import Inputs, Summary

_OPTIONS = ("longest_pair", "radius", "power", "metric", "shortfall")


def summary_of(result: Any, inputs: Inputs) -> Summary:
    statement, fields = statement_of(result), vars(result)
    summary = inputs.summary | figures(result)
    summary |= {name: fields[name] for name in _OPTIONS if name in fields}
    if statement.metric == GREAT_CIRCLE and fields.get("power", 1) == 1:
        arcs = next(fields[name] for name in ("distance", "total", "radius") if name in fields)
        summary["kilometres"] = EARTH_KM * arcs
    if statement.outliers:
        summary["outliers"] = statement.outliers
    if statement.order < math.inf:
        summary |= {"order": statement.order, "internal_p": statement.internal_p}
    if statement.costs == MATRIX and statement.amounts == WHOLE:
        return summary | _of_entries(result, inputs.values[0])
    of_moves = {POINTS: _of_points, BARS: _of_bars}.get(statement.costs)
    return summary | of_moves(result, inputs) if of_moves else summary


def _mean(values: Doubles, weights: Doubles | None = None) -> float:
    """The terms are divided before they are added, so that the sum cannot overflow."""
    shares = 1 / len(values) if weights is None else weights / weights.sum()
    return float((values * shares).sum())


def _of_points(result: Any, inputs: Inputs) -> Summary:
    """The mean length, and the longest pair by its rows in the files, its ids and its points."""
    table = result.table(*inputs.values)
    if not len(lengths := table["length"]):
        return {}
    summary: Summary = {"mean_length": _mean(lengths, table.get("mass"))}
    if result.metric == GREAT_CIRCLE:
        summary["mean_kilometres"] = EARTH_KM * summary["mean_length"]
    i, j = (int(table[f"{side}_index"][lengths.argmax()]) for side in "ab")
    summary["longest_pair"] = int(inputs.file_rows("a", i)), int(inputs.file_rows("b", j))
    if inputs.ids:
        (_, ids_a), (_, ids_b) = inputs.ids
        summary["longest_ids"] = str(ids_a[i]), str(ids_b[j])
    a, b = inputs.values
    return summary | {"longest_from": a[i].tolist(), "longest_to": b[j].tolist()}


def _of_bars(result: Any, inputs: Inputs) -> Summary:
    if result.longest_pair is None:
        return {}
    a, b = inputs.values
    summary: Summary = {
        "mean_length": _mean(bar_lengths(a, b, result.a_index, result.b_index, result.internal_p)),
        "longest_pair": tuple(int(inputs.bar_rows(*x)) for x in enumerate(result.longest_pair)),
    }
    for name, bars, row in zip(("from", "to"), (a, b), result.longest_pair, strict=True):
        summary[f"longest_{name}"] = "the diagonal" if row < 0 else bars[row].tolist()
    return summary


def _of_entries(result: Any, matrix: Any) -> Summary:
    summary: Summary = {}
    if len(result.row_index):
        summary["mean_cost"] = _mean(matrix[result.row_index, result.col_index].astype(float))
    if left_out := matrix.shape[0] - len(result.row_index):
        summary["rows_left_out"] = left_out
    return summary


def notes_on(options: Namespace, result: Any, inputs: Inputs) -> list[str]:
    """Sentences about whatever a user is likely to misread in the result or in its files."""
    notes = [_left_out(result, inputs)]
    name = (options.out or "").lower()
    if statement_of(result).metric == GREAT_CIRCLE and name.endswith((".csv", ".ply")):
        notes.append(
            f"the lengths in {options.out} are in degrees of arc, "
            f"and one degree is {EARTH_KM:.3f} km on Earth"
        )
    if name.endswith(".ply"):
        notes.append(_lost_in_float32(options.out, inputs.values[0]))
    return [note for note in notes if note]


def _left_out(result: Any, inputs: Inputs) -> str | None:
    """Says so if some rows, or points of A, are unmatched because the other side is too small."""
    statement, pairs = statement_of(result), len(answer_of(result).i)
    if (
        statement.costs in (BARS, GRAPH)
        or statement.amounts != WHOLE
        or statement.capacity is not None
    ):
        return None
    if statement.costs == MATRIX:
        (n, m), own, other = inputs.values[0].shape, "rows", "each column takes one row"
    else:
        (n, m), own, other = map(len, inputs.values), "points of A", "each point of B takes one"
    if n <= m:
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
