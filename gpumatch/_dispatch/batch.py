"""The Wasserstein distances of a batch of point sets, and the moves that their gradients need."""

from typing import Any

import numpy as np

from .._core.answer import Answer
from .._core.geometry.globe import GREAT_CIRCLE
from .._core.layout import Array
from .._core.packed import Packed, set_at
from .._core.statement import LEAST_SUM, Statement
from .._core.threads.run import NEVER_HALTED, Run
from .._cpu.backend import CpuBackend
from .._inputs.batches import Batch, as_doubles, on_host, packed_as_given, rows_of, total_rows
from .._inputs.options import Options
from .._inputs.statements import in_solver_unit, with_points
from .._problems.sums import small
from .._problems.wasserstein import distance_of, moves_of, root, simplest
from .execute import execute, warn_of_gap
from .items import Items, naming

_WEIGHT = 20  # This is the work for each point.


class BatchDistances(Items):
    def __init__(self, batch: Batch, bare: Statement, options: Options, keep: bool) -> None:
        """`bare` has the options that the items share. `keep` asks for their sets and moves."""
        super().__init__(len(batch.items), bare.eps)
        points, masses = (list(map(on_host, x)) for x in (batch.points, batch.masses))
        self._batch, self._bare = batch._replace(points=points, masses=masses), bare
        self._stated: dict[int, Statement] = {}  # These have been read, and wait to be solved.
        self.values, self.keep = np.empty(self.count), keep
        self.solved: dict[int, tuple[list[Array], Answer]] = {}
        if batch.size is not None:
            self.solve_all(options, _WEIGHT * self._points())
        elif self.in_one_call(range(1), NEVER_HALTED) and (gap := self.solve(0, options, None)):
            warn_of_gap("this sum", gap, bare.eps)

    def name(self, k: int) -> str:
        return f"item {k}"

    def in_one_call(self, share: range, halt: Array) -> list[int]:
        bare, left = self._bare, []
        if bare.objective != LEAST_SUM or bare.metric == GREAT_CIRCLE or bare.outliers:
            return list(share)
        if sides := packed_as_given(self._batch, share):
            return self._solve_packed(share, sides, halt)
        for k in share:
            with naming(None if self._batch.size is None else self.name(k)):
                statement = self._statement(k)
            if self._solve_packed(range(k, k + 1), small.packed_sides(statement), halt):
                self._stated[k] = statement
                left.append(k)
            else:
                self.values[k] = statement.reported(self.values[k])
        return left

    def solve(self, k: int, options: Options, halt: Array | None) -> float:
        statement = self._stated.pop(k, None) or self._statement(k)
        converted, summed = in_solver_unit(statement), statement.objective == LEAST_SUM
        total = summed and not self.keep and small.total_on_a_line(converted)
        answer = Answer(value=total) if total else execute(converted, options, None, halt)[0]
        self.values[k] = statement.reported(distance_of(converted, answer))
        if self.keep:
            self.solved[k] = statement.sets, moves_of(converted, answer, CpuBackend(Run()))
        return answer.eps

    def _points(self) -> int:
        total = 0
        for side in self._batch.points:
            if side.batched and len(getattr(side.value, "shape", ())) < 2:
                total += total_rows(side.value)
            elif self.count:
                total += self.count * rows_of(side.item(0))
        return total

    def _solve_packed(self, share: range, sides: list[Packed], halt: Array) -> list[int]:
        """Returns the items that are not solved."""
        if not (found := small.plans(self._bare, sides[0], sides[1], halt, self.keep)):
            return list(share)
        totals, plans = found
        self.values[share.start : share.stop] = root(self._bare, totals)
        for k, item in enumerate(share if self.keep else ()):
            sets = [set_at(side, k)[0] for side in sides]
            self.solved[item] = sets, small.plan_at(plans, k, *map(len, sets))
        return [share[k] for k in np.isnan(totals).nonzero()[0].tolist()]

    def _statement(self, k: int) -> Statement:
        bare, (a, b), (mass_a, mass_b) = self._bare, self._batch.points, self._batch.masses
        given: dict[str, Any] = {}
        if mass_a.value is not None or mass_b.value is not None:
            masses = mass_a.item(k), mass_b.item(k)
            given |= {"mass_a": masses[0], "mass_b": masses[1]}
            given |= {} if bare.objective == LEAST_SUM else {"shortfall": masses}
        sets = as_doubles("a", a.item(k)), as_doubles("b", b.item(k))
        return simplest(with_points(bare, *sets, given))
