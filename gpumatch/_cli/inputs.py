"""Reads a command's files, and speaks of their rows as the files number them."""

import dataclasses
import warnings
from argparse import Namespace
from typing import Any, NamedTuple

import numpy as np

from .._core.layout import Array
from .._files.columns import same_order
from .._files.diagrams import diagram_table
from .._files.graphs import read_graph
from .._files.points import point_table
from .._files.source import Source

Summary = dict[str, Any]


class Inputs(NamedTuple):
    values: list[Any]
    summary: Summary
    rows: tuple[Array | None, ...] = ()  # for each side, its points' rows if some were skipped

    def as_in_files(self, result: Any) -> Any:
        return self._renumbered(result, lambda rows, index: rows[index])

    def as_read(self, result: Any) -> Any:
        def place(rows: Array, index: Array) -> Array:  # a skipped row is out of range
            return np.where(np.isin(index, rows), np.searchsorted(rows, index), len(rows))

        return self._renumbered(result, place)

    def _renumbered(self, result: Any, change: Any) -> Any:
        for side, rows in zip("ab", self.rows, strict=False):
            if rows is None:
                continue
            fields = vars(result)
            names = fields.keys() & {f"{side}_index", f"cover_{side}"}
            changes = {name: change(rows, fields[name]) for name in names}
            if (witness := fields.get("witness")) and witness.side == side:
                changes["witness"] = dataclasses.replace(witness, index=change(rows, witness.index))
            result = dataclasses.replace(result, **changes)
        return result


def read_pair(options: Namespace, paths: list[str], diagrams: bool) -> Inputs:
    tables, asked = [], (options.columns, options.columns_b or options.columns)
    for path, columns in zip(paths, asked, strict=True):
        if diagrams:
            tables.append(diagram_table(Source(path), options.dimension, columns))
        else:
            tables.append(point_table(Source(path, options.skip_missing), columns))
        tables[-1].warn(path)
    warnings.filterwarnings("ignore", "[ab]: .*Perseus")  # it has just been said of the file
    a, b = tables
    if len(a.names) != len(b.names):
        found = (
            f"{path} has {len(table.names)} ({', '.join(table.names)})"
            for path, table in zip(paths, tables, strict=True)
        )
        raise ValueError(f"the points differ in dimension: {' and '.join(found)}; see --columns")
    order = None if any(asked) or diagrams else same_order(a.names, b.names)
    if order and order != sorted(order):
        b.values, b.names = np.ascontiguousarray(b.values[:, order]), [b.names[k] for k in order]
    summary = {
        side: {"file": path, "shape": x.values.shape, "columns": x.names, "notes": x.notes}
        for side, path, x in zip("ab", paths, tables, strict=True)
    }
    return Inputs([a.values, b.values], summary, (a.rows, b.rows))


def read_matrix(path: str) -> Inputs:
    matrix = read_graph(Source(path))
    about = {"file": path, "shape": matrix.shape, "notes": [f"{matrix.nnz:,} edges"]}
    return Inputs([matrix], {"graph": about})
