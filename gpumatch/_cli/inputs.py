"""Reads a command's files, and speaks of their rows as the files number them."""

import dataclasses
import os
from argparse import Namespace
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._core.geometry.globe import GREAT_CIRCLE
from .._core.layout import Array
from .._files.amounts import read_amounts
from .._files.costs import cost_table
from .._files.diagrams import diagram_table
from .._files.formats.graphs import read_graph
from .._files.points import open_points, point_table
from .._files.source import Purpose, Source
from .._files.tables import bars
from .._files.tables.fields import Fields
from .._files.tables.globe import metric_of
from .._files.tables.names import are_of_the_sky
from .._files.tables.pairs import Axes, matched_order, order_by_axis
from .._files.tables.roles import declares_globe, refuse_unused_masses
from .._files.tables.table import Table, is_float
from .._inputs.declared import INDEX, VALUE, fields_of
from .._inputs.labels import LabelColumns
from .._proof.claims import require

Summary = dict[str, Any]
# The flags that say how inputs are read, with their types. A saved result keeps them for verify.
READING: dict[str, type] = {"skip_missing": bool, "width": int, "width_b": int, "dimension": int}
READING |= dict.fromkeys(["columns", "columns_b", "pairs", "mass_a", "mass_b", "capacity"], str)
READING |= dict.fromkeys(["penalty", "penalty_b", "labels", "ids"], str)
FILE_ROWS = "file_rows"  # It is kept with those if a result counts the rows that were skipped.

# The side for which each flag gives a number for each point.
SIDES = {"mass_a": 0, "mass_b": 1, "penalty": 0, "penalty_b": 1, "capacity": 1}


class Inputs(NamedTuple):
    values: list[Any]
    summary: Summary
    rows: tuple[Array | None, ...] = ()  # for each side, its points' rows if some were skipped
    amounts: Mapping[str, Array] = {}  # the capacities, masses or penalties that each flag names
    ids: Sequence[Any] = ()  # for each side, the names of its points, rows or columns, or None
    labels: tuple[LabelColumns, ...] | None = None
    metric: str | None = None
    bars: tuple[Array | None, ...] = ()  # for each diagram, its bars' rows if some were left out
    ends: Sequence[str] = ()  # the columns of ids in a table of costs with a row for each pair
    joined: Sequence[list[tuple[str, Array]]] = ()  # for each side, the columns that --join writes
    on_earth: bool = False

    def file_rows(self, side: int, index: Any) -> Any:
        """The rows of some points or bars in their file. The diagonal stays -1."""
        rows = (self.rows or self.bars or (None, None))[side]
        return index if rows is None else np.r_[rows, -1][index]

    def as_in_files(self, result: Any) -> Any:
        def spread(rows: Array, values: Array) -> Array:  # a skipped row has 0
            full = np.zeros(rows.max(initial=-1) + 1, values.dtype)
            full[rows] = values
            return full

        return self._renumbered(result, lambda rows, index: rows[index], spread)

    def as_read(self, result: Any) -> Any:
        def renumbered(rows: Array, index: Array) -> Array:  # a skipped row is out of range
            return np.where(np.isin(index, rows), np.searchsorted(rows, index), len(rows))

        return self._renumbered(result, renumbered, lambda rows, x: x[rows[rows < len(x)]])

    def _renumbered(self, result: Any, change: Any, move: Any) -> Any:
        for side, rows in zip("ab", self.rows, strict=False):
            if rows is None:
                continue
            fields, changes = vars(result), {}
            for name, field in fields_of(type(result)).items():
                if field.holds == (INDEX, side):
                    changes[name] = change(rows, fields[name])
                elif field.holds == (VALUE, side) and isinstance(fields[name], np.ndarray):
                    changes[name] = move(rows, fields[name])
            if (witness := fields.get("witness")) and witness.side == side:
                changes["witness"] = dataclasses.replace(witness, index=change(rows, witness.index))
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


def named_amounts(options: Namespace) -> dict[str, str]:
    """For each flag that names a column or a file, and is no plain number, that name."""
    flags = {flag: getattr(options, flag, None) for flag in SIDES}
    if flags["penalty"] is None and flags["penalty_b"] is not None:
        raise ValueError("--penalty-b needs --penalty, for the points of A")
    if flags["penalty_b"] is None:
        flags["penalty_b"] = flags["penalty"]
    return {
        flag: name
        for flag, name in flags.items()
        if name and (flag.startswith("mass") or not is_float(name))
    }


def read_diagrams(options: Namespace, paths: list[str], strict: bool = False) -> Inputs:
    """With `strict`, a dimension is refused if neither file has any."""
    asked = options.columns, options.columns_b or options.columns
    a, b = (
        diagram_table(Source(x), options.dimension, y) for x, y in zip(paths, asked, strict=True)
    )
    if strict and options.dimension is not None and not (a.graded or b.graded):
        raise ValueError(bars.UNGRADED)
    _align(paths, a, b, None)
    return Inputs([a.values, b.values], _summary(paths, a, b), bars=(a.rows, b.rows))


def read_pair(options: Namespace, paths: list[str], for_transport: bool = False) -> Inputs:
    """Read A and B, with any numbers for their points that the flags name.

    With `for_transport`, a column of masses must not go unused.
    """
    asked = options.columns, options.columns_b or options.columns
    widths = options.width, options.width_b or options.width
    opened = [
        open_points(x, options.metric, options.skip_missing, y)
        for x, y in zip(paths, widths, strict=True)
    ]
    metric = options.metric or metric_of(
        {
            source.name: declares_globe(whole, columns) if whole.names else None
            for (source, whole), columns in zip(opened, asked, strict=True)
        }
    )
    tables, joined, numbers = [], [], dict[str, Array]()
    label, named_by = (getattr(options, x, None) for x in ("labels", "ids"))
    for side, ((source, whole), columns) in enumerate(zip(opened, asked, strict=True)):
        own = {flag: x for flag, x in named_amounts(options).items() if SIDES[flag] == side}
        files = {flag: x for flag, x in own.items() if _is_file(flag, x, whole)}
        inside = {flag: x for flag, x in own.items() if flag not in files}
        globe = metric == GREAT_CIRCLE
        table, found = point_table(
            source, whole, globe, columns, list(inside.values()), label, named_by
        )
        tables.append(table)
        if getattr(options, "join", False):
            every = range(whole.width)
            cells = (column[table.kept] for column in whole.cells(every))
            joined.append(list(zip(whole.titles(every), cells, strict=True)))
        numbers |= dict(zip(inside, found, strict=True))
        numbers |= {flag: _amounts(source, whole, table, file) for flag, file in files.items()}
        if for_transport and columns is None and f"mass_{'ab'[side]}" not in own:
            others = whole.named([k for k in whole.free() if whole.is_numeric(k)])
            unused = set(others) - {*table.names, *inside.values()}
            refuse_unused_masses(source.name, f"--mass-{'ab'[side]} ", sorted(unused))
    a, b = tables
    # One --columns that picks the same axes in two orders is still a doubt.
    crossed = order_by_axis(a.names, b.names) not in (None, list(range(len(a.names))))
    if asked[0] and not options.columns_b and crossed:
        raise ValueError(
            f"--columns picks {', '.join(a.names)} against {', '.join(b.names)}; give --columns-b"
        )
    remedy = "say which go together with --columns and --columns-b"
    _align(paths, a, b, None if any(asked) or globe else remedy)
    paired = [_as_labels(list(pair)) for pair in zip(a.labels, b.labels, strict=True)]
    labels = tuple(LabelColumns(list(side)) for side in zip(*paired, strict=True)) or None
    ids, summary = [table.ids for table in tables if named_by], _summary(paths, a, b)
    inputs = Inputs([a.values, b.values], summary, (a.rows, b.rows), numbers, ids, labels, metric)
    return inputs._replace(joined=joined, on_earth=globe and not are_of_the_sky(a.names))


def _summary(paths: list[str], *tables: Table) -> Summary:
    return {
        side: {"file": path, "shape": x.values.shape, "columns": x.names, "notes": x.notes}
        for side, path, x in zip("ab", paths, tables, strict=True)
    }


def _is_file(flag: str, name: str, table: Fields) -> bool:
    if os.path.isfile(name) and name.casefold() in map(str.casefold, table.names or ()):
        raise table.origin.error(
            f"--{flag.replace('_', '-')} {name} is both a column and a file; give the column's "
            f"position, or {os.path.join('.', name)}"
        )
    return os.path.isfile(name)


def _align(paths: list[str], a: Table, b: Table, remedy: str | None) -> None:
    """Give the tables one dimension and one order of columns. `remedy` is for `matched_order`."""
    for empty, other in ((a, b), (b, a)):
        if not len(empty.values):  # Its header alone cannot show which columns are numbers.
            empty.values = np.empty((0, other.values.shape[1]))
            return
    if len(a.names) != len(b.names):
        found = (
            f"{path} has {len(table.names)} ({', '.join(table.names[:8])})"
            for path, table in zip(paths, (a, b), strict=True)
        )
        raise ValueError(f"the points differ in dimension: {' and '.join(found)}; see --columns")
    own, theirs = (Axes(table.names, table.units, table.system) for table in (a, b))
    if (order := matched_order(paths, own, theirs, remedy)) != sorted(order):
        b.names, b.values = theirs.pick(order).names, np.ascontiguousarray(b.values[:, order])


def _as_labels(columns: list[Array]) -> tuple[Array, ...]:
    """Cells of text as numbers, so that 1 is 1.0; but not if that would merge two of one file."""
    converted = []
    for column in columns:
        if column.dtype.kind not in "OU" or not all(isinstance(x, str) for x in column.tolist()):
            converted.append(column)
            continue
        words, indices = np.unique(column.astype(str), return_inverse=True)
        try:
            values = np.array(
                [int(x) if x.lstrip("-").isdecimal() else float(x or "nan") for x in words.tolist()]
            )
        except ValueError:
            return tuple(columns)
        if values.dtype == object or len(np.unique(values)) < len(words):
            return tuple(columns)
        if np.isnan(values[words != ""]).any():  # The word NaN is a label, as NA is.
            return tuple(columns)
        converted.append(values[indices])
    return tuple(converted)


def _amounts(source: Source, whole: Fields, table: Table, path: str) -> Array:
    """A number for each point of the table, from a file of its own."""
    own = Source(path, Purpose.POINTS, source.skip_missing)
    values, held = read_amounts(own, whole.row_names(whole.free()))
    if held is None:
        return values[table.kept]
    whole_files = table.rows is None and np.array_equal(held, np.arange(len(held)))
    if whole_files or (len(values) == len(table.values) and not source.skip_missing):
        return values
    if len(values) > len(table.kept) + len(whole.blanks):
        raise source.error(f"it has fewer rows than {path} has numbers")
    rows = np.arange(len(table.values)) if table.rows is None else table.rows
    if (lacking := ~np.isin(rows, held)).any():
        raise source.error(f"row {rows[lacking][0]} has no number in {path}")
    return values[np.searchsorted(held, rows)]


def read_matrix(path: str) -> Inputs:
    matrix = read_graph(Source(path))
    about = {"file": path, "shape": matrix.shape, "notes": [f"{matrix.nnz:,} edges"]}
    return Inputs([matrix], {"graph": about})


def read_costs(options: Namespace, path: str) -> Inputs:
    """Read a matrix, with any files of numbers for its rows and columns that the flags name."""
    costs = cost_table(Source(path, Purpose.COSTS), options.columns, options.pairs)
    about = {"file": path, "shape": costs.matrix.shape, "notes": costs.notes}
    numbers = {
        flag: read_amounts(Source(file), costs.keys[SIDES[flag]], spare=bool(costs.ends))[0]
        for flag, file in named_amounts(options).items()
    }
    return Inputs([costs.matrix], {"costs": about}, (), numbers, costs.ids, ends=costs.ends)
