"""Shortens the other pairs of a bottleneck matching, and never lengthens the longest."""

from .._core.arrays import moved, to_host
from .._core.layout import Array
from .._core.problem import Problem
from .local import refine_locally
from .optimal import MOST_PAIRS, refine_optimally

REFINEMENTS = (None, "local", "optimal")


def check_size(refine: str | None, size_a: int, size_b: int) -> None:
    if refine == "optimal" and size_a * size_b > MOST_PAIRS:
        raise ValueError(
            f'refine="optimal" takes at most {MOST_PAIRS:,} candidate pairs, and {size_a:,} by '
            f'{size_b:,} points make more; use refine="local"'
        )


def refined(problem: Problem, mate_b: Array, radius: float, refine: str) -> Array:
    """Both forms run on the CPU."""
    if not radius:
        return mate_b
    a, b = (moved(tree, to_host) for tree in (problem.a, problem.b))
    if refine == "optimal":
        mates = refine_optimally(problem.norm, a.points, b.points, radius)
    else:
        mates = refine_locally(problem.norm, a, b, to_host(mate_b), radius, problem.backend.run)
    return problem.backend.xp.asarray(mates)
