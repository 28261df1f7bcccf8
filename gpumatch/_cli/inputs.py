"""Reads a command's files, and speaks of their rows as the files number them."""

import dataclasses
import os
import warnings
from argparse import Namespace
from typing import Any, NamedTuple

import numpy as np

from .._core.globe import GREAT_CIRCLE
from .._core.layout import Array
from .._files.columns import PLANAR, longitude_and_latitude, same_order
from .._files.costs import cost_table
from .._files.diagrams import diagram_table
from .._files.graphs import read_graph
from .._files.points import point_table
from .._files.source import Source
from .._files.table import Table
from .._proof.claims import require

Summary = dict[str, Any]


class Inputs(NamedTuple):
    values: list[Any]
    summary: Summary
    rows: tuple[Array | None, ...] = ()  # for each side, its points' rows if some were skipped
    amounts: tuple[Array | None, ...] = ()  # for each side, its points' capacities or masses

    def as_in_files(self, result: Any) -> Any:
        def spread(rows: Array, values: Array) -> Array:  # a skipped row has 0
            full = np.zeros(rows[-1] + 1, values.dtype)
            full[rows] = values
            return full

        return self._renumbered(result, lambda rows, index: rows[index], spread)

    def as_read(self, result: Any) -> Any:
        def place(rows: Array, index: Array) -> Array:  # a skipped row is out of range
            return np.where(np.isin(index, rows), np.searchsorted(rows, index), len(rows))

        return self._renumbered(result, place, lambda rows, x: x[rows[rows < len(x)]])

    def _renumbered(self, result: Any, change: Any, move: Any) -> Any:
        for side, rows in zip("ab", self.rows, strict=False):
            if rows is None:
                continue
            fields = vars(result)
            names = fields.keys() & {f"{side}_index", f"cover_{side}"}
            changes = {name: change(rows, fields[name]) for name in names}
            if (witness := fields.get("witness")) and witness.side == side:
                changes["witness"] = dataclasses.replace(witness, index=change(rows, witness.index))
            for name in (f"dual_{side}", f"mass_{side}", "capacity" * (side == "b")):
                if isinstance(fields.get(name), np.ndarray):
                    changes[name] = move(rows, fields[name])
            if "plan" in fields:
                changes["plan"] = _moved_plan(fields["plan"], side == "b", rows, change, move)
            result = dataclasses.replace(result, **changes)
        return result


def _moved_plan(plan: Any, axis: int, rows: Array, change: Any, move: Any) -> Any:
    entries, shape = plan.tocoo(), list(plan.shape)
    ends = list(entries.coords)
    ends[axis], shape[axis] = change(rows, ends[axis]), len(move(rows, np.zeros(shape[axis])))
    require(ends[axis].max(initial=0) < shape[axis], "the plan uses a row that is skipped")
    return type(plan)((entries.data, tuple(ends)), shape=shape)


def read_pair(
    options: Namespace,
    paths: list[str],
    diagrams: bool,
    amounts: tuple[str | None, ...] = (None, None),
) -> Inputs:
    """`amounts` names, for each side, a column or a file with a number for each point."""
    tables, asked, numbers = [], (options.columns, options.columns_b or options.columns), []
    for path, columns, amount in zip(paths, asked, amounts, strict=True):
        if diagrams:
            tables.append(diagram_table(Source(path), options.dimension, columns))
        else:
            source = Source(path, options.skip_missing)
            tables.append(point_table(source, columns))
            numbers.append(_amounts(source, tables[-1], amount, not columns) if amount else None)
            if options.metric == GREAT_CIRCLE:
                _put_on_the_globe(tables[-1])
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
        _keep(b, order)
    summary = {
        side: {"file": path, "shape": x.values.shape, "columns": x.names, "notes": x.notes}
        for side, path, x in zip("ab", paths, tables, strict=True)
    }
    return Inputs([a.values, b.values], summary, (a.rows, b.rows), tuple(numbers))


def _amounts(source: Source, table: Table, amount: str, guessed: bool) -> Array:
    if os.path.isfile(amount):
        found = point_table(Source(amount, source.skip_missing), None)
        if len(found.names) != 1:
            raise ValueError(f"{amount} must have one column of numbers, not {len(found.names)}")
    else:
        found = point_table(source, [amount])
        if guessed and found.names[0] in table.names:  # so it is no coordinate
            _keep(table, [k for k, name in enumerate(table.names) if name != found.names[0]])
    if table.rows is None and found.rows is None:
        return found.values[:, 0]
    rows, held = (np.arange(len(x.values)) if x.rows is None else x.rows for x in (table, found))
    if (lacking := ~np.isin(rows, held)).any():
        raise source.error(f"row {rows[lacking][0]} has no number in {amount}")
    return found.values[np.searchsorted(held, rows), 0]


def _put_on_the_globe(table: Table) -> None:
    table.doubts = [doubt for doubt in table.doubts if doubt != PLANAR]
    if order := longitude_and_latitude(table.names):
        _keep(table, order)


def _keep(table: Table, columns: list[int]) -> None:
    table.names = [table.names[k] for k in columns]
    table.values = np.ascontiguousarray(table.values[:, columns])


def read_matrix(path: str) -> Inputs:
    matrix = read_graph(Source(path))
    about = {"file": path, "shape": matrix.shape, "notes": [f"{matrix.nnz:,} edges"]}
    return Inputs([matrix], {"graph": about})


def read_costs(path: str) -> Inputs:
    costs, notes = cost_table(Source(path))
    return Inputs([costs], {"costs": {"file": path, "shape": costs.shape, "notes": notes}})
