"""Solves a batch of stacks, and gives back tensors whose shapes follow from those of the input.

A pair of sets of n and m points gets n + m *slots*. Each slot holds one move of the plan, which may
have no mass, and one of the points.
"""

from typing import Any, NamedTuple

import numpy as np
import torch

from ..._core.answer import Answer
from ..._core.statement import LEAST_SUM, Statement
from ..._inputs.batches import Argument, Batch
from ..._inputs.objects import as_array
from ..._inputs.statements import of_order
from ..._problems.derivatives import plan_ranges, with_empty_points
from ..._problems.solvers import options_for
from ..batch import BatchDistances
from .stacks import Stacks, is_equal_masses

VALUES, PLANS, DUALS = range(3)  # how much is wanted; each includes those before it


class Settings(NamedTuple):
    """The keywords of `wasserstein_distance`, in the types that an operator of PyTorch takes."""

    order: float
    eps: float
    metric: str
    outliers: float
    workers: int | None
    progress: bool
    memory_limit: float | None


class Slots(NamedTuple):
    """Each field has an entry for each slot. All but the first count within their own item."""

    item: Any
    a_index: Any  # of the move
    b_index: Any
    first: Any  # The move's mass changes with the sum over the slots from `first` up to `stop`.
    stop: Any
    side: Any  # of the point: 0 for a, and 1 for b
    point: Any
    mass: Any  # of the move
    dual: Any  # of the point


WHOLE_FIELDS = 7  # The fields of `Slots` up to this one are integers.


def solve(stacks: Stacks, settings: Settings, single: bool, wanted: int) -> tuple[Any, Any, Any]:
    """The distances; then the integer and the real fields of the slots, as columns."""
    bare = of_order(
        settings.order, eps=settings.eps, metric=settings.metric, outliers=settings.outliers
    )
    how = settings.workers, settings.progress, settings.memory_limit
    count = sum(map(len, stacks.a))
    a, b, mass_a, mass_b = (_argument(side, single, k > 1) for k, side in enumerate(stacks))
    batch = Batch([a, b], [mass_a, mass_b], None if single else count)
    found = BatchDistances(batch, bare, options_for(bare, "auto", "numpy", *how), wanted > VALUES)
    kept = [found.solved[k] for k in range(len(found.solved))]
    sizes = [len(sets[0]) + len(sets[1]) for sets, _ in kept]
    whole, real = np.zeros((WHOLE_FIELDS, sum(sizes)), np.int64), np.zeros((2, sum(sizes)))
    whole[0], first = np.repeat(np.arange(len(sizes)), sizes), 0
    for k, (solved, size) in enumerate(zip(kept, sizes, strict=True)):
        part, first = slice(first, first + size), first + size
        masses = [mass_a.item(k), mass_b.item(k)] if wanted == DUALS else None
        _fill(Slots(*whole[:, part], *real[:, part]), bare, *solved, masses)
    columns = (torch.from_numpy(np.ascontiguousarray(x.T)) for x in (whole, real))
    return torch.from_numpy(found.values), next(columns), next(columns)


def _argument(stacks: list[Any], single: bool, of_masses: bool) -> Argument:
    if of_masses and all(map(is_equal_masses, stacks)):
        return Argument(None, False)
    items: Any = [stack.detach().cpu() for stack in stacks]
    if len(items) > 1:
        items = [None if of_masses and is_equal_masses(x) else item for x in items for item in x]
        return Argument(items, True)
    return Argument(items[0][0] if single else items[0], not single)


def _fill(
    slots: Slots, bare: Statement, sets: list[Any], moves: Answer, given: list[Any] | None
) -> None:
    """Write one item's slots. Its masses are given only if they need a derivative."""
    n, m = map(len, sets)
    order = np.arange(n + m)
    if given and bare.objective == LEAST_SUM:
        masses = [
            np.ones(size) if x is None else as_array("mass", x).reshape(size).astype(float)
            for x, size in zip(given, (n, m), strict=True)
        ]
        moves, staying = with_empty_points(bare, sets, masses, moves)
        order, first, stop = plan_ranges(moves, staying, n, m)
        slots.first[: len(first)], slots.stop[: len(stop)] = first, stop
        slots.dual[:] = np.concatenate((moves.dual_a, moves.dual_b))[order]
    count = len(moves.amount)
    for field, values in ((slots.a_index, moves.i), (slots.b_index, moves.j)):
        # A spare slot repeats a real move, whose cost is known to be finite.
        field[:count], field[count:] = values, values[0] if count else 0
    slots.mass[:count], slots.side[:] = moves.amount, order >= n
    slots.point[:] = order - n * slots.side
