"""The loops of a sweep, other than its exchanges."""

from .._core.geometry.metric import Ball, pair_length
from .._core.layout import FREE, Array, Tree
from .._core.threads.run import halted
from .._cpu.trees.distances import nearest_member
from .._cpu.trees.subsets import insert, remove
from .._jit.compiler import kernel


@kernel
def position_pairs(
    a: Array, b: Array, mate_a: Array, share: float, turn: Array, positions: Array
) -> None:
    """Put each pair at a point part of the way along it."""
    for i in range(len(a)):
        for axis in range(turn.shape[1]):
            total = 0.0
            for k in range(a.shape[1]):
                other = b[mate_a[i], k] if mate_a[i] != FREE else a[i, k]
                total += turn[k, axis] * ((1 - share) * a[i, k] + share * other)
            positions[i, axis] = total


@kernel
def move_to_free_points(
    ball: Ball, a: Tree, b: Tree, mate_a: Array, free: Array, stack: Array, halt: Array
) -> None:
    for old in range(len(mate_a)):
        point = int(mate_a[old])
        if point == FREE or halted(halt):
            continue
        _, new = nearest_member(ball, a, free, b, point, stack)
        if new >= 0 and pair_length(ball.norm, a.points, new, b.points, point) < pair_length(
            ball.norm, a.points, old, b.points, point
        ):
            mate_a[old], mate_a[new] = FREE, point
            remove(a, free, new >> 4, 1 << (new & 15), a.root)
            insert(a, free, old, a.root)
