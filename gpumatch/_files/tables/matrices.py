"""Finds the costs in a table, and the names of their rows and columns."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._core.layout import Array
from . import names, signs
from .fields import Fields, ids_in, is_range_index
from .names import Columns

_MARGIN = re.compile("(grand )?totals?|sum|all|supply|demand|capacity")


class CostTable(NamedTuple):
    matrix: Any
    notes: list[str]  # These say what was left out of it.
    # For the rows and for the columns, each list of names that the table gives them.
    keys: tuple[list[list[Any]], list[list[Any]]] = ([], [])
    ends: tuple[str, ...] = ()  # In a table with a row for each pair, these columns are the ids.
    ids: Sequence[Array | None] = ()  # These are the names by which a result lists the two sides.


def costs_of(table: Fields, columns: Columns = None, pairs: Columns = None) -> CostTable:
    """`pairs` names the columns from, to and cost of a table of pairs; `columns`, a matrix's."""
    if pairs is None and columns is None:
        table.refuse_caveats()
        ends, chosen = _roles(table)
    elif pairs is None:
        ends, chosen = [], table.requested(columns)
    elif len(chosen := table.requested(pairs)) == 3:
        ends, chosen = chosen[:2], chosen[2:]
    else:
        raise table.origin.error(f"--pairs takes three columns, FROM,TO,COST, not {pairs}")
    if not chosen:
        raise table.origin.error("it holds no costs")
    costs, unused = table.values(chosen), table.free({*chosen, *ends})
    rows = ids_in(table.row_index)
    naming = [k for k in unused if not ends and (k < chosen[0] or table.names_rows(k))]
    naming = sorted(naming, key=table.is_numeric)[: rows is None]  # Text is the better name.
    idle = [k for k in unused if k not in naming]
    notes = [f"not used: {table.listed(idle)}"] * bool(idle) + table.notes
    if ends:
        matrix, keys = _by_pairs(table, ends, costs[:, 0])
        notes.insert(0, f"a row for each pair: {table.listed([*ends, *chosen])}")
        return CostTable(
            matrix, notes, keys, tuple(table.titles(ends)), [_objects(x) for [x] in keys]
        )
    keys = table.row_names(unused), [table.named(chosen)] * bool(table.names)
    if columns is None and costs.size:
        _refuse_margins(table, chosen, costs, keys[0])
        indexed = table.row_index is not None and not is_range_index(table.row_index)
        _refuse_labels(table, chosen, costs, indexed or any(k < chosen[0] for k in unused))
    rows, headings = table.column(naming[0]) if naming else rows, table.headings or table.names
    held = [headings[k] for k in chosen] if headings else None
    counted = held is None or list(map(str, held)) == list(map(str, range(len(chosen))))
    return CostTable(costs, notes, keys, (), [rows, None if counted else _objects(held)])


def _objects(names: Any) -> Array:
    return np.fromiter(names, object)


def _roles(table: Fields) -> tuple[list[int], list[int]]:
    """The columns of the ends of pairs, if there are such, and those of the costs."""
    labels = _labels(table, among := table.free())
    costs = [k for k in among if k not in labels]
    if ends := _ends_of_pairs(table, among, labels):
        if len(costs := [k for k in costs if k not in ends]) > 1:
            raise _may_be_pairs(table, f", but {table.listed(costs)} could each be the cost")
        return ends, costs
    for k in labels:
        if table.name(k) != str(k) and set(map(str, table.sample(k))) == {""}:
            raise table.origin.unclear(f"column {table.name(k)} is empty")
        if costs and costs[0] < k < costs[-1] and table.is_numeric(k) and k not in table.index:
            raise table.origin.unclear(f"column {table.name(k)} may be costs or labels")
    return [], costs[1:] if _first_labels_rows(table, costs, labels) else costs


def _first_labels_rows(table: Fields, costs: list[int], labels: set[int]) -> bool:
    """Whether the first numbers label the rows, as "Staff number" does and "Write code" may not."""
    if len(costs) < 2 or not names.is_label(name := table.name(costs[0])):
        return False
    column = table.values(costs[:1])[:, 0]
    if not signs.are_whole(column) or len(np.unique(column)) < len(column):
        return False
    if len(column) == len(costs) - 1 or " " not in names.key(name):
        return True
    if len(column) == len(costs) and any(k < costs[0] for k in labels):
        return False
    raise table.origin.unclear(f"column {name} may be costs or labels")


def _labels(table: Fields, among: list[int]) -> set[int]:
    """The columns that are text or ids, or that head the rows of a pivot."""
    held = table.named(among)
    numbered = [bool(re.fullmatch(r"[-+\d.]+", name)) for name in held]
    pivot = len(held) > 2 and all(numbered[1:]) and not numbered[0]
    first = len(held) > 1 and (pivot or names.end_named(held[0]) == 0)
    return {k for k in among if not table.is_numeric(k) or table.is_id(k) or (first and not k)}


def _ends_of_pairs(table: Fields, among: list[int], labels: set[int]) -> list[int]:
    """The columns from and to, if the table declares that it has a row for each pair."""
    sides = [names.end_named(name) for name in table.named(among)]
    ends = [among[sides.index(end)] for end in (0, 1) if end in sides]
    rest = [k for k in among if k not in labels and k not in ends]
    amounts = [k for k in rest if table.names and names.is_amount(table.name(k))]
    if len(ends) == 2 and (amounts or len(rest) == 1):
        # Start, Middle and End may also be three shifts.
        named_rows = any(not table.is_numeric(k) for k in labels - set(ends))
        numeric = all(map(table.is_numeric, ends))
        if numeric and not amounts and (named_rows or min(ends) < rest[0] < max(ends)):
            raise _may_be_pairs(table)
        return ends
    # Otherwise two columns of ids must come just before the only cost.
    cost = min(amounts or rest, default=0)
    if cost < 2 or [k for k in rest if not cost - 2 <= k < cost] != [cost]:
        return []
    ends = [cost - 2, cost - 1]
    if not all(k in labels or signs.are_whole(table.values([k])) for k in ends):
        return []
    # Cook, Clean and "Long distance" are three jobs, but i, j and cost are not.
    if not all(k in labels or len(names.key(table.name(k))) == 1 for k in ends):
        size, spans = len(table.sample(cost)), [len(set(table.sample(k))) for k in ends]
        if 2 * size < spans[0] * spans[1] or min(spans) == size:
            raise _may_be_pairs(table)
    return ends


def _may_be_pairs(table: Fields, detail: str = "") -> ValueError:
    return table.origin.error(
        f"it may have a row for each pair{detail}; if so, name its columns from, to and cost "
        f"(--pairs FROM,TO,COST), and if it is a matrix, {table.origin.ask}"
    )


def _refuse_margins(table: Fields, chosen: list[int], costs: Array, keys: list[Any]) -> None:
    """Raise if the last row or column holds totals, supplies or demands."""
    last = table.name(chosen[-1])
    if _MARGIN.fullmatch(names.key(last)) or (len(costs) > 2 and signs.ends_in_sums(list(costs))):
        raise table.origin.unclear(f"column {last} may be totals or amounts, and no costs")
    headed = [key[-1] for key in keys if _MARGIN.fullmatch(names.key(str(key[-1])))]
    if headed or (len(chosen) > 2 and signs.ends_in_sums(list(costs.T))):
        raise table.origin.error(
            f"its last row, {(headed or ['the sum of the others'])[0]}, may be totals or amounts, "
            "and no costs; remove it"
        )


def _refuse_labels(table: Fields, chosen: list[int], costs: Array, labelled: bool) -> None:
    """Raise if the values suggest that the first columns number the rows, or the ends of pairs."""
    (size, width), first = costs.shape, costs[:, 0]
    held = table.titles(chosen)
    if labelled or size < 3 or width < 2 or not signs.are_whole(first):
        return
    if names.are_alike(held) and not (table.lines and held[0].isdecimal()):
        return
    fractions = not signs.are_whole(costs[np.isfinite(costs)])
    if width in (3, 4) and size > 3 and signs.are_whole(ends := costs[:, :2]):
        spans = [len(np.unique(column)) for column in ends.T]
        grouped = size > 5 and spans[0] <= size / 2 and (np.diff(first) >= 0).all()
        full = size >= 0.7 * spans[0] * spans[1]
        if max(spans) < size == len(np.unique(ends, axis=0)) and (full or grouped or fractions):
            raise _may_be_pairs(table)
    set_apart = size > 4 or names.are_alike(held[1:]) > names.are_alike(held)
    listed = signs.rises(first) and size == width - 1 and set_apart
    distinct = len(np.unique(first)) == size and not signs.are_whole(costs[:, 1])
    if (np.diff(first) == 1).all() or listed or (fractions and distinct):
        raise table.origin.unclear(f"column {held[0]} may be costs, or the labels of the rows")


def _by_pairs(table: Fields, ends: list[int], costs: Array) -> tuple[Any, Any]:
    """A sparse matrix with the ids in order of first appearance; and those ids."""
    from scipy.sparse import coo_array

    index, ids = [], []
    for k in ends:
        cells, numbers = table.column(k).tolist(), dict[Any, int]()
        if blank := [row for row, cell in enumerate(cells) if str(cell) in ("", "None", "nan")]:
            raise table.origin.error(f"row {blank[0]} has no {table.name(k)}")
        index.append(np.array([numbers.setdefault(x, len(numbers)) for x in cells], np.int64))
        ids.append(list(numbers))
    _, first, counts = np.unique(index[0] << 32 | index[1], return_index=True, return_counts=True)
    if counts.max(initial=0) > 1:
        twice = (ids[side][index[side][first[counts.argmax()]]] for side in (0, 1))
        raise table.origin.error(f"the pair {', '.join(map(str, twice))} has several rows")
    matrix = coo_array((costs, tuple(index)), tuple(map(len, ids))).tocsr()
    return matrix, ([ids[0]], [ids[1]])
