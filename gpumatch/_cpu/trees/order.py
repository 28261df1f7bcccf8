"""Puts points in the order of a k-d tree. The order affects speed alone, never an answer.

Only every fourth level of a binary k-d tree is a level of ours. So a cell is cut into several
slabs at once, by one counting sort, wherever the next few halvings would share an axis.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._core.layout import SMALLEST_SPLIT, Array, split_unit, split_width
from ..._core.threads.run import Run
from ..._jit import lanes
from ..._jit.compiler import inline, kernel
from ..._jit.lanes import WIDTH

_SAMPLE = 16  # The extent of a cell is found from this many points.
_MOST_BINS = 2048
_MOST_PASSES = 16  # A selection gives up once it has read its keys this many times.
_LARGE = 2_000_000  # A call cuts a larger cell only once, so that Ctrl-C gets through.
_CELLS = 16 * 32  # So many cells can wait to be cut, which is 16 for each halving.


class _Scratch(NamedTuple):
    keys: Array  # These are the coordinates along the axis of the cut.
    bins: Array  # This is the bin of each point.
    spare: Array  # This keeps the order from before the cut.
    ends: Array  # Each bin ends here.
    extents: Array  # Its rows are each axis's least coordinate, its width, and its width once cut.
    cells: Array  # This is a stack of (start, stop).


def spatial_orders(
    sets: list[Array], run: Run, smallest: int = SMALLEST_SPLIT, travel: float = 0.0
) -> list[Array]:
    """For each set, the order in which every aligned run of 16^k points is a k-d cell.

    Cells of up to `smallest` points are not cut. For `travel`, see `split_width`.
    """

    def cut(cell: tuple[Array, Array], once: bool) -> list[tuple[Array, Array]]:
        points, order = cell
        scratch = _new_scratch(len(order), points.shape[1])
        left = _cut_cells(points, order, smallest, travel, once, scratch)
        return [(points, order[start:stop]) for start, stop in scratch.cells[:left]]

    size = sum(map(len, sets))
    orders = [np.arange(len(points), dtype=np.int32) for points in sets]
    cells = list(zip(sets, orders, strict=True))
    while cells:
        once = len(cells) < run.threads(size) or max(len(cell[1]) for cell in cells) > _LARGE
        parts = run.map(lambda cell, once=once: cut(cell, once), cells, size)  # type: ignore[misc]
        cells = [cell for part in parts for cell in part]
    return orders


def _new_scratch(size: int, dimension: int) -> _Scratch:
    return _Scratch(
        np.empty(size),
        np.empty(size, np.uint16),
        np.empty(size, np.int32),
        np.empty(_MOST_BINS + 1, np.int32),
        np.empty((3, dimension)),
        np.empty((_CELLS, 2), np.int64),
    )


@kernel
def _cut_cells(
    points: Array, order: Array, smallest: int, travel: float, once: bool, scratch: _Scratch
) -> int:
    """Cut the whole and then its parts, or only `once`. Returns how many cells are left to cut."""
    cells = scratch.cells
    cells[0, 0], cells[0, 1], top = 0, len(order), int(len(order) > smallest)
    while top:
        top -= 1
        start, stop = cells[top, 0], cells[top, 1]
        unit = split_unit(stop - start)
        subtrees = (stop - start - 1) // unit + 1
        axis, slabs = _choose_cut(points, order, start, stop, subtrees, smallest, travel, scratch)
        _sort_into_bins(points, order, start, stop, axis, scratch)
        first, (second, weight) = start, _tie_breaker(scratch.extents, axis)
        for slab in range(1, slabs + 1):
            end = min(start + subtrees * slab // slabs * unit, stop)
            if end < stop:  # Only the bin that the cut falls in is out of order.
                low, high = end, end
                while low > first and scratch.bins[low - 1] == scratch.bins[end]:
                    low -= 1
                while high < stop and scratch.bins[high] == scratch.bins[end]:
                    high += 1
                for k in range(low, high if low < end else low):
                    tie = (points[order[k], second] - scratch.extents[0, second]) * weight
                    scratch.keys[k] = points[order[k], axis] + (tie if weight else 0.0)
                _select(scratch.keys, order, low, high, end)
            cells[top, 0], cells[top, 1] = first, end
            top, first = top + (end - first > smallest), end
        if once:
            break
    return top


@inline
def _choose_cut(
    points: Array,
    order: Array,
    start: int,
    stop: int,
    subtrees: int,
    smallest: int,
    travel: float,
    scratch: _Scratch,
) -> tuple[int, int]:
    """A cell's widest axis, and the number of slabs that halving it down to subtrees would give."""
    extents, dimension = scratch.extents, points.shape[1]
    step = (stop - start) // (_SAMPLE if stop - start <= WIDTH**2 else 4 * _SAMPLE) + 1
    for axis in range(dimension):
        low, high = math.inf, -math.inf
        for k in range(start, stop, step):
            x = points[order[k], axis]
            low, high = lanes.minimum(low, x), lanes.maximum(high, x)
        extents[0, axis] = low
        extents[1, axis] = extents[2, axis] = high - low
    chosen, slabs, parts = -1, 1, 1
    while parts < subtrees and (stop - start) > smallest * parts:
        best, widest = 0, split_width(extents[2, 0], travel)
        for axis in range(1, dimension):
            if extents[2, axis] > widest:
                best, widest = axis, extents[2, axis]
        chosen = best if chosen < 0 else chosen
        extents[2, best] /= 2
        slabs, parts = slabs << (best == chosen), 2 * parts
    return chosen, min(slabs, subtrees)


@inline
def _tie_breaker(extents: Array, axis: int) -> tuple[int, float]:
    """The next widest axis, and a small weight for it.

    Where many points are level along the cut, as those of one label are, it keeps the slabs apart.
    """
    second, widest = axis, 0.0
    for other in range(extents.shape[1]):
        if other != axis and extents[1, other] > widest:
            second, widest = other, extents[1, other]
    weight = 2.0**-30 * extents[1, axis] / widest
    return second, weight if weight < math.inf else 0.0


@inline
def _sort_into_bins(
    points: Array, order: Array, start: int, stop: int, axis: int, scratch: _Scratch
) -> None:
    """Sort a cell by equal bins along an axis, and note in `scratch.bins` each index's bin."""
    _, bins, spare, ends, extents, _ = scratch
    count = min(stop - start, _MOST_BINS)
    low, scale = extents[0, axis], count / extents[1, axis]
    for k in range(count + 1):
        ends[k] = 0
    for k in range(start, stop):
        scaled = lanes.maximum((points[order[k], axis] - low) * scale, 0.0)  # NaN becomes 0.
        slot = int(lanes.minimum(scaled, count - 1.0))
        spare[k], scratch.keys[k] = order[k], slot
        ends[slot + 1] += 1
    total = start
    for k in range(count):
        total += ends[k]
        ends[k] = total
    for k in range(start, stop):
        slot = int(scratch.keys[k])
        order[ends[slot]], bins[ends[slot]] = spare[k], slot
        ends[slot] += 1


@inline
def _select(keys: Array, order: Array, start: int, stop: int, middle: int) -> None:
    """Quickselect: move the keys that rank before `middle` ahead of it.

    On an order that defeats its pivots it gives up, which only makes two cells overlap.
    """
    # This seed does not depend on where the cell lies, and so not on the threads.
    noise = stop - start
    reads = _MOST_PASSES * (stop - start)
    while start < middle < stop and reads > 0:
        noise = (noise * 1103515245 + 12345) & 0x7FFFFFFF
        size = stop - start
        x, z = keys[start + (noise * size >> 31)], keys[start + ((noise & 0xFFFF) * size >> 16)]
        pivot = lanes.maximum(lanes.minimum(x, z), lanes.minimum(lanes.maximum(x, z), keys[middle]))
        cut, reads = _partition(keys, order, start, stop, pivot, False), reads - size
        if cut == start:  # The pivot is the least key, so all its copies are set aside at once.
            start = _partition(keys, order, start, stop, pivot, True)
        elif cut <= middle:
            start = cut
        else:
            stop = cut


@inline
def _partition(keys: Array, order: Array, start: int, stop: int, pivot: float, ties: bool) -> int:
    cut = start
    for k in range(start, stop):  # The loop has no branch, since none could be predicted.
        key, index = keys[k], order[k]
        keys[k], order[k] = keys[cut], order[cut]
        keys[cut], order[cut] = key, index
        cut += key <= pivot if ties else key < pivot
    return cut
