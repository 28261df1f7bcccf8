"""One block of a distance matrix: the unit of work that is sent to an executor."""

import itertools
import pickle
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import moved
from .._core.backend import Backend
from .._core.layout import Array
from .._core.run import Run
from .._cpu.backend import CpuBackend
from .._problems.task import DistanceTask, Task
from .execute import execute


class Item(NamedTuple):
    name: str
    array: Array
    prepared: Any  # its trees, which every pair that it is in reuses


def prepare_item(task: DistanceTask[Any], name: str, array: Array) -> Item:
    return Item(name, array, task.prepare(CpuBackend(Run()), array))


class _Pair(Task[Any]):
    """A task on two items that are already prepared."""

    def __init__(
        self, task: DistanceTask[Any], items: list[Item], watch: Callable[[Run], None]
    ) -> None:
        super().__init__(task.options)
        self._task, self._items, self._watch = task, items, watch

    def solve(self, backend: Backend, arrays: list[Array]) -> Any:
        self._watch(backend.run)
        prepared = [moved(item.prepared, backend.xp.asarray) for item in self._items]
        return self._task.solve(backend, arrays, prepared)

    def check(self, result: Any, arrays: list[Array]) -> None:
        self._task.check(result, arrays)


class Block:
    def __init__(
        self, task: DistanceTask[Any], rows: list[Item], columns: list[Item], on_diagonal: bool
    ) -> None:
        self._task, self._rows, self._columns = task, rows, columns
        self._on_diagonal = on_diagonal
        self._run: Run | None = None
        self._abandoned = False

    # Dask would hand back read-only views, for which Numba would compile everything again.
    def __getstate__(self) -> bytes:
        return pickle.dumps(vars(self) | {"_run": None}, protocol=4)

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(pickle.loads(state))

    def pairs(self) -> list[tuple[int, int]]:
        if self._on_diagonal:
            return list(itertools.combinations(range(len(self._rows)), 2))
        return list(itertools.product(range(len(self._rows)), range(len(self._columns))))

    def distances(self) -> Array:
        matrix = np.zeros((len(self._rows), len(self._columns)))
        for i, j in self.pairs():
            a, b = self._rows[i], self._columns[j]
            try:
                matrix[i, j] = execute(
                    _Pair(self._task, [a, b], self._watch), [a.array, b.array]
                ).distance
            except Exception as error:
                raise _renamed(error, f"{a.name} against {b.name}") from error
        return matrix

    def outcome(self, future: Future[Array]) -> Array:
        """The distances. If the executor failed, and not a pair, the error names the block."""
        try:
            return future.result()
        except Exception as error:
            if str(error).startswith("items["):
                raise
            spans = (f"{side[0].name} to {side[-1].name}" for side in (self._rows, self._columns))
            raise _renamed(error, " against ".join(spans)) from error

    def abandon(self) -> None:
        """Stop the work, if it is going on in this process."""
        self._abandoned = True
        if self._run:
            self._run.abandon()

    def _watch(self, run: Run) -> None:
        self._run = run
        if self._abandoned:
            run.abandon()


def _renamed(error: Exception, where: str) -> Exception:
    if type(error).__module__ == "gpumatch" or type(error) in (ValueError, MemoryError):
        return type(error)(f"{where}: {error}")
    return RuntimeError(f"{where}: {type(error).__name__}: {error}")
