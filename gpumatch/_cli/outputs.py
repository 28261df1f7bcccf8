"""What a command leaves behind: its summary, and the files that --out and --plot name."""

import csv
import io
import json
import math
import os
import re
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from .. import DiagramMatching
from .._core.geometry.globe import EARTH_KM, GREAT_CIRCLE
from .._core.layout import Array
from .._files.results.archive import write_archive
from .._files.results.change import write_change
from .._files.results.output import replacing
from .._plot.figures import figure_style, matplotlib_module
from .._proof.bars import bar_lengths
from .._results.saving import flattened
from .._results.summary import in_full
from .._results.table import entries_table, with_ids
from .inputs import FILE_ROWS, READING, Inputs

_LABELS = {"seconds": "time", "compile_seconds": "compiling"}
_KINDS = {"out": (".csv", ".npz", ".ply"), "plot": (".png", ".svg", ".pdf", ".jpg", ".jpeg")}
_FORMULA = re.compile(r"[\t\r]|\s*[-+=@]")
_NUMBER = re.compile(r"[-+]([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_MOST_COORDINATES = 6  # A summary in plain text shows no more of a point.
_CHUNK = 100_000  # rows formatted at a time


def check_targets(options: Namespace, inputs: list[str]) -> None:
    """Refuse, before the work, an output that could not or should not be written."""
    if getattr(options, "join", False) and not (options.out or "").lower().endswith(".csv"):
        raise ValueError("--join adds columns to a table of the pairs; give --out with a .csv name")
    for flag, suffixes in _KINDS.items():
        if (path := getattr(options, flag, None)) is None:
            continue
        if os.path.exists(path) and any(
            os.path.exists(name) and os.path.samefile(path, name) for name in inputs
        ):
            raise ValueError(f"--{flag} {path} is an input, and will not be overwritten")
        if not hasattr(options, "metric"):  # only points have displacements
            suffixes = tuple(suffix for suffix in suffixes if suffix != ".ply")
        if Path(path).suffix.lower() not in suffixes:
            raise ValueError(f"--{flag} {path}: the name must end in one of {', '.join(suffixes)}")
        folder = os.path.dirname(os.path.realpath(path))
        if os.path.isdir(path):
            raise ValueError(f"--{flag} {path}: it is a folder")
        if not os.path.isdir(folder):
            raise ValueError(f"--{flag} {path}: its folder does not exist")
        if not os.access(folder, os.W_OK) or (
            os.path.exists(path) and not os.access(path, os.W_OK)
        ):
            raise ValueError(f"--{flag} {path}: no permission to write there")
        if flag == "plot":
            matplotlib_module("matplotlib")


def check_inputs(options: Namespace, inputs: Inputs) -> None:
    """Refuse, before the work, inputs that the output could not hold."""
    if _is_ply(options) and (dimension := inputs.values[0].shape[1]) > 3:
        raise ValueError(f"--out {options.out}: PLY holds 3 dimensions, not {dimension}; use .csv")


def _is_ply(options: Namespace) -> bool:
    return bool(options.out and options.out.lower().endswith(".ply"))


def write_files(options: Namespace, result: Any, inputs: Inputs) -> None:
    sets = inputs.values
    if options.out and options.out.lower().endswith(".npz"):
        flags = {
            name: x
            for name in READING
            if (x := getattr(options, name, None)) not in (None, "") and x is not False
        }
        flags |= {FILE_ROWS: True} if any(x is not None for x in inputs.rows) else {}
        write_archive(
            options.out, type(result).__name__, flattened(inputs.as_in_files(result)), flags
        )
    elif _is_ply(options):
        _write_change(options.out, result, *sets)
    elif options.out:
        _write_pairs(options.out, result, inputs)
    if getattr(options, "plot", None):
        figure = matplotlib_module("matplotlib.figure").Figure(**figure_style(sets[0].shape[1]))
        result.plot(*sets, ax=figure)
        with replacing(options.plot) as file:
            figure.savefig(file, format=Path(options.plot).suffix[1:].lower(), dpi=130)


def table_of(result: Any, inputs: Inputs) -> dict[str, Array]:
    """The pairs, with the indices that they have among the points that were read."""
    if len(inputs.values) == 1:
        return entries_table(result, inputs.values[0], False)
    if not isinstance(result, DiagramMatching):
        return result.table(*inputs.values)
    (a, b), i, j = inputs.values, result.a_index, result.b_index
    return {"a_index": i, "b_index": j, "length": bar_lengths(a, b, i, j, result.internal_p)}


def _columns(result: Any, inputs: Inputs) -> dict[str, Array]:
    """The columns of a CSV file. New kinds come last, so that the others keep their positions."""
    table = with_ids(table_of(result, inputs), inputs.ids)
    indices = list(table)[:2]
    if inputs.ends:  # A table with a row for each pair is answered in its own columns.
        plain = len({*inputs.ends} - {*table}) < 2 or inputs.ends[0].isdigit()
        ids = [table.pop(name) for name in ("row_index", "col_index", "row_id", "col_id")][2:]
        return dict(zip(("from", "to") if plain else inputs.ends, ids, strict=True)) | table
    if inputs.on_earth:
        table["kilometres"] = EARTH_KM * table["length"]
    for side, columns in zip("ab", inputs.joined, strict=False):
        for title, cells in columns:
            name, cells = f"{side}_{title}", cells[table[f"{side}_index"]]
            while name in table and not (name.endswith("_id") and (table[name] == cells).all()):
                name += "_"
            table[name] = cells
    return table | {name: inputs.file_rows(k, table[name]) for k, name in enumerate(indices)}


def _write_pairs(path: str, result: Any, inputs: Inputs) -> None:
    table = _columns(result, inputs)
    with replacing(path) as file:
        text = io.TextIOWrapper(file, "utf-8", "surrogateescape", newline="")
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(map(_as_text, table))
        for start in range(0, max(map(len, table.values())), _CHUNK):
            parts = (_as_cells(column[start : start + _CHUNK]) for column in table.values())
            writer.writerows(zip(*parts, strict=True))
        text.detach()


def _write_change(path: str, result: Any, a: Array, b: Array) -> None:
    """Where a point's mass is split, its length is the longest, and its move the mean."""
    table = result.table(a, b)
    i, j, weights = table["a_index"], table["b_index"], table.get("mass")
    lengths, moves = np.full(len(a), np.nan), b[j] - a[i]
    np.fmax.at(lengths, i, table["length"])
    if result.metric == GREAT_CIRCLE:  # the short way round
        moves[:, 0] -= 360 * np.round(moves[:, 0] / 360)
    shares = 1.0 if weights is None else weights / np.bincount(i, weights)[i]
    means = np.stack([np.bincount(i, shares * axis, len(a)) for axis in moves.T], axis=1)
    write_change(path, a, lengths, means.astype(float))


def _as_cells(values: Array) -> list[Any]:
    cells = (values.astype(str) if values.dtype.kind in "mM" else values).tolist()
    return cells if values.dtype.kind in "biuf" else list(map(_as_text, cells))


def _as_text(value: Any) -> Any:
    """A user's text, behind an apostrophe if a spreadsheet would take it for a formula."""
    value = value.hex() if isinstance(value, bytes) else value  # Geometry is held so.
    runs = isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value)
    return f"'{value}" if runs else value


def print_summary(options: Namespace, summary: dict[str, Any]) -> None:
    if options.json:
        print(json.dumps({name: _for_json(value) for name, value in summary.items()}))
        return
    width = max(len(_LABELS.get(name, name)) for name in summary) + 2
    for name, value in summary.items():
        if name == "notes":
            print(*(f"{'note':{width}}{note}" for note in value), sep="\n")
        else:
            label = _LABELS.get(name, name.replace("_", " "))
            print(f"{label:{width}}{_readable(name, value)}")


def _for_json(value: Any) -> Any:
    """JSON has no infinite numbers, so they are written as text."""
    if isinstance(value, list):
        return list(map(_for_json, value))
    return str(value) if isinstance(value, float) and math.isinf(value) else value


def _readable(name: str, value: Any) -> str:
    if isinstance(value, dict):  # an input
        columns = [f"columns {', '.join(value['columns'])}"] if "columns" in value else []
        size = " x ".join(f"{size:,}" for size in value["shape"])
        return "; ".join([f"{value['file']}: {size}", *columns, *value["notes"]])
    if isinstance(value, list):  # These are coordinates, which may need many digits, as in UTM.
        shown = [f"{x:.12g}" for x in value[:_MOST_COORDINATES]]
        return f"({', '.join(shown)}{', ...' if len(value) > len(shown) else ''})"
    if name in _LABELS:
        return f"{value:.2f} s"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):  # Six digits would round the units of a large total.
        return in_full(round(value, 2), 16) if abs(value) >= 1e5 else f"{value:.6g}"
    return "none" if value is None else str(value)
