"""Push-relabel with amounts, on any graph that a matching can have.

A point of A has several mates, and its label is one more than their least, or 0 while it has
a vacancy. A point of B sends its excess to its lowest neighbour, which gives back as much to mates
that are lower. Only the entries of the plan are stored, so memory is O(n + m).
"""

from typing import Any, NamedTuple

import numpy as np

from ..._core.layout import FAR, FREE, Array, Flow, Labels, Plan
from ..._core.threads.run import Run
from ..._jit import atomics
from ..._jit.compiler import inline, kernel
from ..edges.search import FREE_FOUND, STEP, TAIL, Search, follow_in
from .forest import forest
from .pushes import Regions, View, lowest_neighbour, set_label, whole_view
from .residual import CpuResidual

_MOST_ENTRIES = 4  # The plan's cycles are cancelled once it has this many entries for each point.
_TURN = 3  # A turn has this many times the budget of a matching's.
_RISE = 8  # A point gives way to the others once its label has risen by this much.
_LOOKS = 8  # So many of a point's entries are searched for one to add to.


class _Mates(NamedTuple):
    """A flow as a search sees it. A point is FREE if it has a vacancy or excess."""

    mate_a: Array
    mate_b: Array
    plan: Plan
    first: Array  # This is the first entry of each point of the second side.
    following: Array

    def flipped(self) -> "_Mates":
        return _mates(self.mate_b, self.mate_a, self.plan.flipped())


def _mates(mate_a: Array, mate_b: Array, plan: Plan) -> _Mates:
    return _Mates(mate_a, mate_b, plan, *_links(plan.b, len(mate_b), len(plan.b)))


def _links(owners: Array, points: int, entries: int) -> tuple[Array, Array]:
    first, following = np.full(points, FREE, np.int32), np.empty(entries, np.int32)
    _link(owners, first, following)
    return first, following


@kernel
def _link(owners: Array, first: Array, following: Array) -> None:
    for entry in range(len(owners)):
        following[entry], first[owners[entry]] = first[owners[entry]], entry


@follow_in.register(_Mates)
def _(mates: _Mates, search: Search, member: int, count: int) -> None:
    state, labels, step = search.state, search.labels, search.state[STEP]
    for k in range(count):
        point = search.found[member, k]
        labels.target[point], entry = step, mates.first[point]
        if mates.mate_b[point] == FREE:
            atomics.fetch_add(state, FREE_FOUND, 1)
        while entry != FREE:
            mate, entry = mates.plan.a[entry], mates.following[entry]
            if labels.source[mate] == FAR and atomics.replace(labels.source, mate, FAR, step + 1):
                search.queue[atomics.fetch_add(state, TAIL, 1)] = mate


class FlowResidual:
    def __init__(self, graph: CpuResidual) -> None:
        self._graph = graph

    def relabel(self, flow: Flow) -> int:
        return self._graph.relabel(self._seen(flow))

    def push(self, flow: Flow) -> None:
        self._graph.take_turn(_push, flow, self._graph.active, _TURN * self._graph.budget())

    def reachable(self, flow: Flow, side: str) -> Array:
        return self._graph.reachable(self._seen(flow), side)

    def _seen(self, flow: Flow) -> Any:
        vacancy, excess = (-(left > 0).astype(np.int32) for left in (flow.vacancy, flow.excess))
        return _mates(vacancy, excess, flow.plan)


class _Pool(NamedTuple):
    """The entries, in a list for each point of A."""

    plan: Plan
    first: Array
    following: Array
    cursor: Array  # No entry of a point before this one is from a mate with a lower label.
    unused: Array  # These are the head of the list of freed entries, and the first new entry.


def _push(
    edges: Any,
    regions: Regions,
    flow: Flow,
    labels: Labels,
    near: Array,
    active: Array,
    budget: int,
    run: Run,
) -> int:
    """Push the excess of the active points of B, on one thread, until the budget is spent."""
    size_a, size_b = len(flow.vacancy), len(flow.excess)
    if len(flow.plan.a) > _MOST_ENTRIES * (size_a + size_b):
        flow.plan = forest(flow.plan, size_a, size_b)
    used, more = len(flow.plan.a), size_a + size_b
    plan = Plan(*(np.concatenate((part, np.zeros(more, part.dtype))) for part in flow.plan))
    first, following = _links(flow.plan.a, size_a, used + more)
    pool = _Pool(plan, first, following, first.copy(), np.array([FREE, used]))
    queue = np.empty(size_b, np.int32)
    queue[: len(active)] = active
    given = whole_view(labels.source), labels.target, near, flow.vacancy, flow.excess
    waiting = _discharge(edges, pool, *given, queue, len(active), budget)
    kept = plan.amount > 0
    flow.plan = Plan(*(part[kept] for part in plan))
    return waiting


@kernel
def _discharge(
    edges: Any,
    pool: _Pool,
    view: View,
    label_b: Array,
    near: Array,
    vacancy: Array,
    excess: Array,
    queue: Array,
    waiting: int,
    budget: int,
) -> int:
    plan, head, began = pool.plan, 0, FAR
    while waiting and budget > 0 and pool.unused[1] < len(plan.a):
        b = int(queue[head])
        a, _, cost = lowest_neighbour(edges, view, b, near[b], label_b[b], FAR)
        budget, began = budget - cost, min(began, label_b[b])
        if a >= 0:
            label = view.labels[a]
            near[b], label_b[b], sent = a, label, min(vacancy[a], excess[b])
            vacancy[a] -= sent
            entry = pool.cursor[a] if label else FREE
            while entry != FREE:
                mate = plan.b[entry]
                if plan.amount[entry] and label_b[mate] < label:
                    back = min(plan.amount[entry], excess[b] - sent)
                    if back and not excess[mate]:
                        tail = head + waiting
                        queue[tail if tail < len(queue) else tail - len(queue)] = mate
                        waiting, near[mate] = waiting + 1, a
                    excess[mate], sent = excess[mate] + back, sent + back
                    plan.amount[entry] -= back
                    if plan.amount[entry]:
                        break
                entry = pool.following[entry]
            excess[b] -= sent
            if sent:
                _enter(pool, a, b, sent)
            if entry == FREE and not vacancy[a]:
                set_label(edges, view, a, min(_tidy(pool, a, label_b) + 1, FAR))
                entry = pool.first[a]
            pool.cursor[a] = entry
        else:
            label_b[b] = FAR
        if a < 0 or not excess[b] or label_b[b] - began >= _RISE:
            tail, began = head + waiting, FAR
            head = head + 1 if head + 1 < len(queue) else 0
            if a >= 0 and excess[b]:
                queue[tail if tail < len(queue) else tail - len(queue)] = b
            else:
                waiting -= 1
    return waiting


@inline
def _enter(pool: _Pool, a: int, b: int, amount: int) -> None:
    plan, first, following, _, unused = pool
    entry, looks = first[a], _LOOKS
    while entry != FREE and plan.b[entry] != b:
        entry, looks = following[entry] if looks else FREE, looks - 1
    if entry == FREE:
        if unused[0] == FREE:
            entry, unused[1] = unused[1], unused[1] + 1
        else:
            entry, unused[0] = unused[0], following[unused[0]]
        plan.a[entry], plan.b[entry], following[entry], first[a] = a, b, first[a], entry
    plan.amount[entry] += amount


@inline
def _tidy(pool: _Pool, a: int, label_b: Array) -> int:
    """Unlink a point's empty entries. Returns the least label of its mates."""
    plan, first, following, _, unused = pool
    least, entry, last = FAR, first[a], FREE
    while entry != FREE:
        after = following[entry]
        if plan.amount[entry]:
            least, last = min(least, label_b[plan.b[entry]]), entry
        else:
            following[entry], unused[0] = unused[0], entry
            if last == FREE:
                first[a] = after
            else:
                following[last] = after
        entry = after
    return least
