"""Reads a command's files, and speaks of their rows as the files number them."""

import dataclasses
import os
import warnings
from argparse import Namespace
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._core.layout import Array
from .._core.warn import warn
from .._files.costs import cost_table
from .._files.diagrams import diagram_table
from .._files.formats.graphs import read_graph
from .._files.points import point_source, point_table, stored_column
from .._files.source import Purpose, Source
from .._files.tables import bars
from .._files.tables.pairs import Axes, mismatches, same_order
from .._files.tables.table import Table, is_float
from .._inputs.declared import INDEX, VALUE, fields_of
from .._inputs.labels import LabelColumns
from .._proof.claims import require

Summary = dict[str, Any]
# The flags that say how inputs are read, with their types. A saved result keeps them for verify.
READING: dict[str, type] = {"skip_missing": bool, "width": int, "width_b": int, "dimension": int}
READING |= dict.fromkeys(["columns", "columns_b", "pairs", "mass_a", "mass_b", "capacity"], str)
READING |= dict.fromkeys(["penalty", "penalty_b", "labels", "ids"], str)

# The side for which each flag gives a number for each point.
SIDES = {"mass_a": 0, "mass_b": 1, "penalty": 0, "penalty_b": 1, "capacity": 1}


class Inputs(NamedTuple):
    values: list[Any]
    summary: Summary
    rows: tuple[Array | None, ...] = ()  # for each side, its points' rows if some were skipped
    amounts: Mapping[str, Array] = {}  # the capacities, masses or penalties that each flag names
    ids: tuple[tuple[str, Array], ...] = ()  # for each side: the name of a column, and its ids
    labels: tuple[LabelColumns, ...] | None = None

    def file_rows(self, side: str, index: Array) -> Array:
        rows = self.rows[side == "b"] if self.rows else None
        return index if rows is None else rows[index]

    def as_in_files(self, result: Any) -> Any:
        def spread(rows: Array, values: Array) -> Array:  # a skipped row has 0
            full = np.zeros(rows[-1] + 1, values.dtype)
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


def read_pair(options: Namespace, paths: list[str], diagrams: bool) -> Inputs:
    """Read A and B, with any numbers for their points that the flags name."""
    tables, asked = [], (options.columns, options.columns_b or options.columns)
    numbers: dict[str, Array] = {}
    label, named_by = (None if diagrams else getattr(options, x, None) for x in ("labels", "ids"))
    for side, (path, columns) in enumerate(zip(paths, asked, strict=True)):
        if diagrams:
            tables.append(diagram_table(Source(path), options.dimension, columns))
        else:
            width = (side and options.width_b) or options.width
            source = point_source(path, options.metric, options.skip_missing, width)
            own = {flag: x for flag, x in named_amounts(options).items() if SIDES[flag] == side}
            files = {flag: x for flag, x in own.items() if os.path.isfile(x)}
            inside = {flag: x for flag, x in own.items() if flag not in files}
            table, found = point_table(source, columns, list(inside.values()), label, named_by)
            tables.append(table)
            numbers |= dict(zip(inside, found, strict=True))
            numbers |= {flag: _amounts(source, table, file) for flag, file in files.items()}
        tables[-1].warn(path)
    warnings.filterwarnings("ignore", "[ab]: .*Perseus")  # it has just been said of the file
    a, b = tables
    if diagrams and options.dimension is not None and not (a.graded or b.graded):
        warn(bars.ALL_READ)
    _align(
        paths,
        a,
        b,
        reorder=not (any(asked) or diagrams),
        paired=diagrams or asked[1] is not asked[0],
    )
    summary = {
        side: {"file": path, "shape": x.values.shape, "columns": x.names, "notes": x.notes}
        for side, path, x in zip("ab", paths, tables, strict=True)
    }
    paired = [_as_labels(list(pair)) for pair in zip(a.labels, b.labels, strict=True)]
    labels = tuple(LabelColumns(list(side)) for side in zip(*paired, strict=True)) or None
    ids = tuple((named_by, table.ids) for table in tables if named_by)
    return Inputs([a.values, b.values], summary, (a.rows, b.rows), numbers, ids, labels)


def _align(paths: list[str], a: Table, b: Table, reorder: bool, paired: bool) -> None:
    """Give the tables one dimension and one order of columns, and warn of any other difference."""
    for empty, other in ((a, b), (b, a)):
        if not len(empty.values):  # whose header alone cannot show which columns are numbers
            empty.values = np.empty((0, other.values.shape[1]))
            return
    if len(a.names) != len(b.names):
        found = (
            f"{path} has {len(table.names)} ({', '.join(table.names[:8])})"
            for path, table in zip(paths, (a, b), strict=True)
        )
        raise ValueError(f"the points differ in dimension: {' and '.join(found)}; see --columns")
    own, theirs = (Axes(table.names, table.units, table.system) for table in (a, b))
    if reorder and (order := same_order(a.names, b.names)):
        theirs, b.values = theirs.pick(order), np.ascontiguousarray(b.values[:, order])
        b.names = theirs.names
    for doubt in mismatches(paths, own, theirs, paired):
        warn(doubt)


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


def _amounts(source: Source, table: Table, path: str) -> Array:
    """A number for each point of the table, from a file of one column."""
    values, held = stored_column(Source(path, Purpose.POINTS, source.skip_missing))
    if table.rows is None and held is None:
        return values
    rows = np.arange(len(table.values)) if table.rows is None else table.rows
    held = np.arange(len(values)) if held is None else held
    if (lacking := ~np.isin(rows, held)).any():
        raise source.error(f"row {rows[lacking][0]} has no number in {path}")
    return values[np.searchsorted(held, rows)]


def read_matrix(path: str) -> Inputs:
    matrix = read_graph(Source(path))
    about = {"file": path, "shape": matrix.shape, "notes": [f"{matrix.nnz:,} edges"]}
    return Inputs([matrix], {"graph": about})


def read_costs(options: Namespace, path: str) -> Inputs:
    """Read a matrix, with any files of numbers for its rows and columns that the flags name."""
    costs, notes, ids = cost_table(Source(path, Purpose.COSTS), options.columns, options.pairs)
    about = {"file": path, "shape": costs.shape, "notes": notes}
    numbers = {
        flag: _numbers_of(file, ids[SIDES[flag]] if ids else None)
        for flag, file in named_amounts(options).items()
    }
    return Inputs([costs], {"costs": about}, amounts=numbers, ids=tuple(ids))


def _numbers_of(path: str, ids: tuple[str, Array] | None) -> Array:
    """A file's one column of numbers. Ids have no order, so the file must then hold those too."""
    source = Source(path, Purpose.POINTS)
    if ids is None:
        return stored_column(source)[0]
    name, wanted = ids
    table, _ = point_table(source, None, (), None, name)
    if len(table.names) != 1:
        raise source.error(f"it must have the column {name} and one column of numbers")
    held, wanted = (x.tolist() for x in _as_labels([table.ids, wanted]))
    numbers = dict(zip(held, table.values[:, 0], strict=True))
    if len(numbers) < len(held):
        raise source.error(f"it has more than one row for some {name}")
    if lacking := [x for x in wanted if x not in numbers]:
        raise source.error(f"it has no row for the {name} {lacking[0]!r}")
    return np.array([numbers[x] for x in wanted])
