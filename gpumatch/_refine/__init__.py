"""Shortens the pairs of a matching, and leaves none longer than a radius. It runs on the CPU."""

from .._core.backend import Backend
from .._core.layout import Array
from .._core.problem import Engine, Problem
from .graded import graded_start
from .local import refine_locally


def tidied(
    host: Backend, engine: Engine, norm: int, radius: float, sets: list[Array], pairs: list[Array]
) -> Array:
    """The new mates of the first set. The same points of the smaller set stay matched."""
    few = int(len(sets[1]) <= len(sets[0]))
    (a, rows_a), (b, rows_b) = host.build_trees([sets[1 - few], sets[few][pairs[few]]], norm)
    mate_b = host.invert(rows_a, len(rows_a))[pairs[1 - few][rows_b]]
    problem = Problem(host, norm, a, b)
    mate_b = refine_locally(problem, graded_start(problem, engine, mate_b, radius), radius)
    ends = [rows_a[mate_b], pairs[few][rows_b]]
    mates = host.unmatched(len(sets[0]))
    mates[ends[1 - few]] = ends[few]
    return mates
