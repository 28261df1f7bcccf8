"""Pushes, for any way of storing the edges and on any number of threads.

A is cut into regions, by the input alone. In a round, each region has the free points that wait
in it. They see its labels as they are, and those of other regions as they were when the round
began, which are still lower bounds. A point whose choice lies elsewhere moves there for the next
round. So regions never touch the same data, and the pairs do not depend on the threads.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._core.layout import FAR, FREE, Array, Labels, Matching, Tree, tree_levels
from ..._core.threads.run import Run
from ..._jit import lanes
from ..._jit.compiler import Method, inline, kernel
from ..._jit.lanes import WIDTH
from ..team import claim, finish, post, together

_SHARED = -1  # This is the owner of a block that spans several regions.
_SMALLEST_REGION, _MOST_REGIONS = 12, 64  # A region has at least 2 to the first power of points.
# A budget is spent in at least this many rounds. Regions see each other's labels only between
# rounds, so with fewer the labels would be too stale.
_ROUNDS = 16
_FEW = 32  # A round with at most this many waiting points is not shared among threads.
_BUDGET, _QUOTA, _BUSY, _WAITING, _CHUNKS, _PUBLISHING = range(6)  # These index `_Rounds.state`.


class View(NamedTuple):
    """The labels of A, as one region sees them."""

    labels: Array
    # The last round's copy of the labels begins at this block. It is 0 if there is one region.
    stale: int
    owner: Array  # This is the region of each block.
    region: int


def whole_view(labels: Array) -> View:
    return View(labels, 0, np.empty(0, np.int32), 0)


@inline
def is_own(view: View, block: int) -> bool:
    return not view.stale or view.owner[block] == view.region


@inline
def labels_of(view: View, block: int) -> Any:
    return lanes.load(view.labels, block if is_own(view, block) else block + view.stale)


def lowest_neighbour(
    edges: Any, view: View, b: int, near: int, floor: int, ceiling: int
) -> tuple[int, int, int]:
    """Find a neighbour of b that has the least label.

    Returns it or -1, a lower bound on the labels of the other neighbours, and the work done. The
    higher that bound, the fewer pushes are needed. Only labels below `ceiling` count, and any that
    is at most `floor` will do. `near` is a point of A at which to start looking.
    """
    raise NotImplementedError


def set_label(edges: Any, view: View, a: int, label: int) -> None:
    raise NotImplementedError


lowest_neighbour_in, set_label_in = Method(lowest_neighbour), Method(set_label)


class Regions(NamedTuple):
    shift: int  # A point's region is its index, shifted right by this.
    number: int
    stale: int
    owner: Array
    parents: Array
    upper: int  # The blocks from this one to `stale` have their labels in shared blocks.


def one_region() -> Regions:
    return Regions(31, 1, 0, np.empty(0, np.int32), np.empty(0, np.int32), 0)


def tree_regions(tree: Tree, inner_labels: bool) -> Regions:
    size, starts = len(tree.points), tree_levels(len(tree.points))
    shift = max(_SMALLEST_REGION, ((size - 1) // _MOST_REGIONS).bit_length())
    if size <= 4 << shift:
        return one_region()
    owner = np.full(starts[-1], _SHARED, np.int32)
    for level in range(shift // 4):
        blocks = np.arange(starts[level + 1] - starts[level])
        owner[starts[level] : starts[level + 1]] = blocks >> (shift - 4 * level - 4)
    stale = starts[-1] if inner_labels else tree.leaves
    return Regions(
        shift,
        ((size - 1) >> shift) + 1,
        stale,
        owner,
        tree.parents,
        starts[shift // 4 - 1] if inner_labels else stale,
    )


class _Rounds(NamedTuple):
    matching: Matching
    labels: Labels
    near: Array  # Each point of B waits at this point of A, its last mate or its choice.
    queue: Array  # These are the waiting points, by region.
    left: Array  # Those that still wait after a round are put here, at the same indices.
    start: Array  # Each region's part of those two arrays starts here.
    tally: Array  # Each region records how many points it has left, and its work.
    busy: Array  # These regions have waiting points.
    dirty: Array  # This flags the leaves whose copies are out of date.
    state: Array


def push(
    edges: Any,
    regions: Regions,
    matching: Matching,
    labels: Labels,
    near: Array,
    active: Array,
    budget: int,
    run: Run,
) -> int:
    """Let free points of B take their lowest neighbours, in turn, until the budget is spent.

    A point that loses its mate waits in its place. Returns how many are still waiting.
    """
    count, stale = regions.number, regions.stale * WIDTH
    labels.source[stale : 2 * stale] = labels.source[:stale]
    rounds = _Rounds(
        matching,
        labels,
        near,
        np.empty_like(active),
        active,
        np.zeros(count + 2, np.int64),
        np.zeros((count, 8), np.int64),
        np.zeros(count, np.int64),
        np.zeros(stale and count << regions.shift - 4, np.int8),
        np.zeros(_PUBLISHING + 1, np.int64),
    )
    rounds.tally[0, 0] = len(active)
    rounds.state[[_BUDGET, _QUOTA, _BUSY]] = budget, budget // _ROUNDS if stale else budget, 1
    rounds.state[_PUBLISHING] = 1
    members = min(run.threads(len(near)), count) if len(active) > _FEW else 1
    together(run, members, lambda team, _: _push(edges, regions, rounds, team))
    return int(rounds.state[_WAITING])


@kernel
def _push(edges: Any, regions: Regions, rounds: _Rounds, team: Array) -> None:
    state = rounds.state
    while True:
        chunk = claim(team)
        if chunk < 0:
            return
        for k in range(chunk, state[_BUSY], max(state[_CHUNKS], 1)):
            if not state[_PUBLISHING]:
                _discharge(edges, regions, rounds, rounds.busy[k])
            elif regions.stale:
                _publish(regions, rounds, rounds.busy[k])
        if finish(team):
            if state[_PUBLISHING]:
                state[_CHUNKS] = _deal(regions, rounds)
            state[_PUBLISHING] = 1 - state[_PUBLISHING]
            post(team, state[_CHUNKS])


@inline
def _discharge(edges: Any, regions: Regions, rounds: _Rounds, region: int) -> None:
    (mate_a, mate_b), (label_a, label_b), queue = rounds.matching, rounds.labels, rounds.queue
    view, first = View(label_a, regions.stale, regions.owner, region), rounds.start[region]
    stop, left, work = rounds.start[region + 1], first, 0
    quota = rounds.state[_QUOTA] * ((stop - first) / rounds.state[_WAITING])
    while stop > first and work <= quota:
        kept = first
        for turn in range(first, stop):
            b = int(queue[turn])
            a, label, cost = lowest_neighbour(edges, view, b, rounds.near[b], label_b[b], FAR)
            work += cost
            if a < 0:
                continue
            # With this label, another region takes the choice at once.
            rounds.near[b], label_b[b] = a, label
            if a >> regions.shift != region:
                rounds.left[left], left = b, left + 1
                continue
            evicted = mate_a[a]
            mate_a[a], mate_b[b] = b, a
            set_label(edges, view, a, min(label + 1, FAR))
            if regions.stale:
                rounds.dirty[a >> 4] = 1
            if evicted >= 0:
                mate_b[evicted], rounds.near[evicted], queue[kept] = FREE, a, evicted
                kept += 1
        stop = kept
    for turn in range(first, stop):
        rounds.left[left], left = queue[turn], left + 1
    rounds.tally[region, 0], rounds.tally[region, 1] = left - first, work


@inline
def _publish(regions: Regions, rounds: _Rounds, region: int) -> None:
    """Bring the copy of a region's labels up to date."""
    labels = rounds.labels.source
    for row in range(region << regions.shift - 8, region + 1 << regions.shift - 8):
        dirty = lanes.equal(lanes.load(rounds.dirty, row), 1)
        while dirty:
            block, dirty = (row << 4) + lanes.first(dirty), dirty & (dirty - 1)
            rounds.dirty[block] = 0
            while block < regions.stale and regions.owner[block] == region:
                lanes.store(labels, block + regions.stale, lanes.load(labels, block))
                block = regions.parents[block] >> 4


@inline
def _deal(regions: Regions, rounds: _Rounds) -> int:
    """Sort the waiting points by region. Returns the chunks of the next round, if there is one."""
    state, start, labels, waiting = rounds.state, rounds.start, rounds.labels.source, 0
    for block in range(regions.upper, regions.stale - 1):
        least = lanes.least(lanes.load(labels, block + regions.stale))
        labels[regions.parents[block] + (regions.stale << 4)] = least
    for k in range(state[_BUSY]):
        region = rounds.busy[k]
        state[_BUDGET] -= rounds.tally[region, 1]
        for turn in range(start[region], start[region] + rounds.tally[region, 0]):
            rounds.left[waiting], waiting = rounds.left[turn], waiting + 1
    for region in range(len(start)):
        start[region] = 0
    for turn in range(waiting):
        start[(rounds.near[rounds.left[turn]] >> regions.shift) + 2] += 1
    busy = 0
    for region in range(regions.number):
        rounds.busy[busy] = region
        busy += start[region + 2] > 0
        start[region + 2] += start[region + 1]
    for turn in range(waiting):
        bucket = (rounds.near[rounds.left[turn]] >> regions.shift) + 1
        rounds.queue[start[bucket]] = rounds.left[turn]
        start[bucket] += 1
    state[_BUSY], state[_WAITING] = busy, waiting
    return 0 if state[_BUDGET] <= 0 else busy if waiting > _FEW else min(busy, 1)
