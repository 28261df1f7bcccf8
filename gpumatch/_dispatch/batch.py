"""Spreads the items of a batch over the cores, a few at a time, and keeps only what is asked."""

import contextlib
import threading
from typing import Any, NamedTuple, cast

import numpy as np

from .._core.geometry.globe import GREAT_CIRCLE
from .._core.layout import Array
from .._core.packed import Packed, set_at
from .._core.statement import LEAST_SUM, Statement
from .._core.threads.run import NEVER_HALTED, Run
from .._cpu.backend import CpuBackend
from .._inputs.batches import (
    Batch,
    as_doubles,
    naming_item,
    on_host,
    packed_as_given,
    rows_of,
    total_rows,
)
from .._inputs.options import Options
from .._inputs.statements import in_solver_unit, with_points
from .._problems import solvers
from .._problems.mass_sum import packed_sides, small_plans
from .._problems.wasserstein import Measured, Moves, distance_of, kept_moves, moves_of, simplest
from .execute import execute, warn_of_gap
from .progress import Bar

_SHARE_POINTS = 4096  # of the items that a thread converts and solves at a time
_WEIGHT = 20  # the work of a point


class SolvedItem(NamedTuple):
    """What a gradient needs of one item."""

    sets: list[Array]
    moves: Moves


class BatchDistances:
    """The distances of a batch, and if they are kept, the moves of each item."""

    def __init__(self, batch: Batch, bare: Statement, options: Options, keep: bool) -> None:
        """`bare` has the options that the items share."""
        self._batch = batch._replace(
            points=list(map(on_host, batch.points)), masses=list(map(on_host, batch.masses))
        )
        self._bare, self._options = bare, options
        self.values = np.empty(len(batch.items))
        self.solved: list[Any] = [None] * (len(batch.items) * keep)
        self._gaps: dict[int, float] = {}  # of the items whose sums are not proved to eps
        if batch.size is not None:
            self._solve_all()
        elif statement := self._left_by_shortcut(range(1), NEVER_HALTED).get(0):
            converted = in_solver_unit(statement)
            self._record(
                0, statement, cast(Measured, execute(converted, options)), CpuBackend(Run())
            )
        if self._gaps:
            worst, count = max(sorted(self._gaps), key=self._gaps.__getitem__), len(self._gaps)
            others = f", the worst of {count:,} such items," if count > 1 else ""
            warn_of_gap(f"the sum of item {worst}{others}", self._gaps[worst], bare.eps)

    def _solve_all(self) -> None:
        shares, work = self._shares()
        done, counting = 0, threading.Lock()

        def solve(share: range) -> None:
            nonlocal done
            self._solve_share(share, max(1, run.workers // len(shares)), run.halt)
            with counting:
                done += len(share)
                if bar:
                    bar.show(done / len(self.values), f"{done:,} of {len(self.values):,} items")

        with contextlib.ExitStack() as cleanup:
            run = cleanup.enter_context(contextlib.closing(Run(self._options.workers)))
            bar = self._options.progress and cleanup.enter_context(contextlib.closing(Bar()))
            run.interruptibly(lambda: run.map(solve, shares, work), work)

    def _shares(self) -> tuple[list[range], int]:
        """Runs of items of about equal size, and the work of them all."""
        count, total = len(self.values), 0
        for side in self._batch.points:
            if side.batched and len(getattr(side.value, "shape", ())) < 2:
                total += total_rows(side.value)
            elif count:
                total += count * rows_of(side.item(0))
        step = max(1, min(count * _SHARE_POINTS // max(total, 1), count // self._options.workers))
        return [range(k, min(k + step, count)) for k in range(0, count, step)], _WEIGHT * total

    def _solve_share(self, share: range, workers: int, halt: Array) -> None:
        statements = self._left_by_shortcut(share, halt)
        if not statements:
            return
        with contextlib.closing(Run(workers)) as run:
            run.halt, backend = halt, CpuBackend(run)
            for k, statement in statements.items():
                with naming_item(k, self._batch):
                    result = cast(
                        Measured, solvers.solve(backend, in_solver_unit(statement), self._options)
                    )
                self._record(k, statement, result, backend)
                if statement.objective == LEAST_SUM and result.eps > statement.eps:
                    self._gaps[k] = result.eps
                run.check()

    def _left_by_shortcut(self, share: range, halt: Array) -> dict[int, Statement]:
        """Solve the items that compiled calls can, and return the statements of the others."""
        bare = self._bare
        tried = bare.objective == LEAST_SUM and bare.metric != GREAT_CIRCLE and not bare.outliers
        if tried and (sides := packed_as_given(self._batch, share)):
            return {k: self._statement(k) for k in self._solve_packed(share, sides, halt)}
        left = {}
        for k in share:
            statement = self._statement(k)
            if not tried or self._solve_packed(range(k, k + 1), packed_sides(statement), halt):
                left[k] = statement
            else:
                self.values[k] = statement.reported(self.values[k])
        return left

    def _solve_packed(self, share: range, sides: list[Packed], halt: Array) -> list[int]:
        """Returns the items that are not solved."""
        bare, keep = self._bare, bool(self.solved)
        if not (found := small_plans(bare, sides[0], sides[1], halt, keep)):
            return list(share)
        totals, plans = found
        self.values[share.start : share.stop] = np.sqrt(totals) if bare.power == 2 else totals
        for k, item in enumerate(share if keep else ()):
            sets = [set_at(side, k)[0] for side in sides]
            self.solved[item] = SolvedItem(sets, kept_moves(plans, k, *map(len, sets)))
        return [share[k] for k in np.isnan(totals).nonzero()[0].tolist()]

    def _statement(self, k: int) -> Statement:
        bare, (a, b), (mass_a, mass_b) = self._bare, self._batch.points, self._batch.masses
        given: dict[str, Any] = {}
        if mass_a.value is not None or mass_b.value is not None:
            masses = mass_a.item(k), mass_b.item(k)
            given |= {"mass_a": masses[0], "mass_b": masses[1]}
            given |= {} if bare.objective == LEAST_SUM else {"shortfall": masses}
        with naming_item(k, self._batch):
            sets = as_doubles("a", a.item(k)), as_doubles("b", b.item(k))
            return simplest(with_points(bare, *sets, given).without("amount_columns"))

    def _record(self, k: int, statement: Statement, result: Measured, backend: CpuBackend) -> None:
        converted = in_solver_unit(statement)
        self.values[k] = statement.reported(distance_of(converted, result))
        if self.solved:
            self.solved[k] = SolvedItem(statement.sets, moves_of(converted, result, backend))
