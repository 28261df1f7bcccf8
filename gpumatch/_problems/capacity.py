"""Bottleneck matching in which a point of b takes several points of a."""

import functools
from dataclasses import replace

import numpy as np

from .._core.arrays import moved, to_host
from .._core.backend import Backend
from .._core.layout import Array
from .._core.problem import Engine
from .._engines.copies import Copies
from .._engines.push_relabel import PushRelabelFlow
from .._inputs.options import Options
from .._proof.amounts import with_capacity
from .._results.classes import BottleneckMatching, Witness, stats_of
from .bottleneck import Bottleneck, engine_of, solution
from .sides import Sides
from .task import Task


class WithCapacity(Task[BottleneckMatching]):
    """A bottleneck with capacities. The flow is kept on the host; only the engine uses a GPU."""

    def __init__(self, options: Options, outliers: int, capacity: int | Array) -> None:
        super().__init__(options)
        self._outliers, self._capacity = outliers, capacity

    def solve(self, backend: Backend, arrays: list[Array]) -> BottleneckMatching:
        (a, b), options, host = map(to_host, arrays), self.options, backend.host
        capacity = np.minimum(np.broadcast_to(self._capacity, len(b)), len(a))
        given, usable = (self._outliers, self._capacity), np.flatnonzero(capacity)
        if not len(usable):
            none = Bottleneck(options).solve(backend, [arrays[0][:0], arrays[1]])
            return replace(none, outliers=given[0], capacity=given[1])
        sides = Sides(host, options.norm, [a, b[usable]], a_pushes=True, alike=True)
        problem = sides.with_amounts([np.ones(len(a), np.int64), capacity[usable]], given[0], False)
        engine: Engine = PushRelabelFlow
        if backend is not host or options.method != "push-relabel":
            engine = functools.partial(Copies, backend=backend, engine=engine_of(options))
        plan, distance, bound = solution(problem, PushRelabelFlow, engine, options.eps)
        (rows, columns), mates = sides.ends(plan), host.unmatched(len(a))
        mates[rows] = usable[columns]
        a_index, b_index, members = moved(
            (*host.sorted_pairs(mates), sides.rows("b", bound.members)), backend.xp.asarray
        )
        about = stats_of(backend, options.method), options.eps, options.metric
        witness = Witness("a", members)
        return BottleneckMatching(a_index, b_index, distance, bound.value, witness, *about, *given)

    def check(self, result: BottleneckMatching, arrays: list[Array]) -> None:
        with_capacity(result, *arrays)
