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

from .. import DiagramMatching, GraphMatching
from .._core.geometry.globe import GREAT_CIRCLE
from .._core.layout import Array
from .._files.results.archive import write_archive
from .._files.results.change import write_change
from .._files.results.output import replacing
from .._plot.figures import figure_style, matplotlib_module
from .._proof.bars import bar_lengths
from .._results.answers import answer_of
from .._results.saving import flattened
from .inputs import FILE_ROWS, READING, Inputs

_LABELS = {"seconds": "time", "compile_seconds": "compiling"}
_KINDS = {"out": (".csv", ".npz", ".ply"), "plot": (".png", ".svg", ".pdf", ".jpg", ".jpeg")}
_FORMULA = re.compile(r"[\t\r]|\s*[-+=@]")
_NUMBER = re.compile(r"[-+]([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_MOST_COORDINATES = 6  # A summary in plain text shows no more of a point.
_CHUNK = 100_000  # rows formatted at a time


def check_targets(options: Namespace, inputs: list[str]) -> None:
    """Refuse, before the work, an output that could not or should not be written."""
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


def _write_pairs(path: str, result: Any, inputs: Inputs) -> None:
    sets = inputs.values
    if len(sets) == 1:
        rows, columns, plan, *_ = answer_of(result)
        table = {"row_index": rows, "col_index": columns}
        if inputs.ids:
            names = [name for name, _ in inputs.ids]
            taken = {"cost"} if plan is None else {"cost", "mass"}
            if len({*names} - taken) < 2 or names[0].isdigit():
                names = ["from", "to"]
            table = {
                _as_text(name): _as_texts(ids[index])
                for name, (_, ids), index in zip(names, inputs.ids, table.values(), strict=True)
            }
        if not isinstance(result, GraphMatching) and len(rows):
            table["cost"] = sets[0][rows, columns]
        if plan is not None:
            table["mass"] = plan
    elif isinstance(result, DiagramMatching):
        length = bar_lengths(sets[0], sets[1], result.a_index, result.b_index, result.internal_p)
        rows, columns = inputs.bar_rows(0, result.a_index), inputs.bar_rows(1, result.b_index)
        table = {"a_index": rows, "b_index": columns, "length": length}
    else:
        table = result.table(*sets)
        for side, (_, ids) in zip("ab", inputs.ids, strict=False):
            table[f"{side}_id"] = _as_texts(ids[table[f"{side}_index"]])
        for side in "ab":
            table[f"{side}_index"] = inputs.file_rows(side, table[f"{side}_index"])
    with replacing(path) as file:
        text = io.TextIOWrapper(file, "utf-8", "surrogateescape", newline="")
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(table)
        for start in range(0, max(map(len, table.values())), _CHUNK):
            parts = (column[start : start + _CHUNK].tolist() for column in table.values())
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


def _as_texts(values: Array) -> Array:
    return np.array(list(map(_as_text, values.tolist())), object)


def _as_text(value: Any) -> Any:
    """A user's text, behind an apostrophe if a spreadsheet would take it for a formula."""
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
        return f"{round(value, 2):.16g}" if 1e5 <= abs(value) < 1e16 else f"{value:.6g}"
    return "none" if value is None else str(value)
