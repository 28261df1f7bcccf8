"""Cancels the cycles of a plan, which leaves fewer entries than there are points."""

import numpy as np

from ..._core.layout import FREE, Array, Plan
from ..._jit.compiler import inline, kernel


def forest(plan: Plan, size_a: int, size_b: int) -> Plan:
    order = np.argsort(plan.a, kind="stable")  # In the order of a tree, most cycles are short.
    plan = Plan(*(part[order] for part in plan))
    up, parts, marks = np.full((3, size_a + size_b), FREE, np.int32)
    _cancel(plan.a, plan.b + np.int32(size_a), plan.amount, up, parts, marks)
    kept = plan.amount > 0
    return Plan(*(part[kept] for part in plan))


@inline
def _part(parts: Array, node: int) -> int:
    """The leader of a node's part, by union-find. A leader holds its part's size, negated."""
    while parts[node] >= 0:
        node = parts[node]
    return node


@kernel
def _cancel(a: Array, b: Array, amount: Array, up: Array, parts: Array, marks: Array) -> None:
    """Add the entries to a forest in turn. `up` has the entry to each node's parent."""
    for entry in range(len(amount)):
        x, y = int(a[entry]), int(b[entry])
        own, other = _part(parts, x), _part(parts, y)
        if own != other:  # The smaller tree is hung from the larger.
            if parts[own] < parts[other]:
                own, other, x = other, own, y
            parts[other], parts[own] = parts[other] + parts[own], other
            _hang(a, b, up, x, entry, FREE)
            continue
        # The two ends climb in turns, until one comes to where the other has been.
        top, across = x, y
        while marks[top] != entry:
            marks[top] = entry
            if up[top] != FREE:
                top = a[up[top]] + b[up[top]] - top
                top, across = (across, top) if across != FREE else (top, across)
            else:
                top, across = across, FREE
        least, leaving, below = amount[entry], entry, x
        for start in (x, y):
            node, falls = start, False
            while node != top:
                if falls and amount[up[node]] < least:
                    least, leaving, below = amount[up[node]], up[node], start
                node, falls = a[up[node]] + b[up[node]] - node, not falls
        amount[entry] -= least
        for start in (x, y):
            node, change = start, least
            while node != top:
                amount[up[node]] += change
                node, change = a[up[node]] + b[up[node]] - node, -change
        if leaving != entry:
            _hang(a, b, up, below, entry, leaving)


@inline
def _hang(a: Array, b: Array, up: Array, node: int, entry: int, last: int) -> None:
    """Hang a node from an entry, and turn its path round as far as the last, which is cut."""
    while True:
        entry, up[node] = up[node], entry
        if entry == last:
            return
        node = a[entry] + b[entry] - node
