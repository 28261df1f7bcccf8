"""One block of a distance matrix: the unit of work that is sent to an executor."""

import itertools
import pickle
from concurrent.futures import Future
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import moved
from .._core.backend import Backend
from .._core.layout import Array
from .._core.run import Run
from .._cpu.backend import CpuBackend
from .._search.diagrams import split
from .diagrams import match_split
from .execute import execute
from .options import Options
from .pairs import prepare
from .points import match_prepared


class Item(NamedTuple):
    name: str
    array: Array
    prepared: Any  # its trees, which every pair that it is in reuses


def prepare_item(kind: str, name: str, array: Array) -> Item:
    backend = CpuBackend(Run())
    if kind == "diagrams":
        return Item(name, array, split(backend, array))
    return Item(name, array, prepare(backend, [array])[0] if len(array) else None)


class Block:
    def __init__(
        self, kind: str, rows: list[Item], columns: list[Item], on_diagonal: bool, options: Options
    ) -> None:
        self._kind, self._rows, self._columns = kind, rows, columns
        self._on_diagonal, self._options = on_diagonal, options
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
                matrix[i, j] = self._distance(a, b)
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

    def _distance(self, a: Item, b: Item) -> float:
        def work(backend: Backend, arrays: list[Array]) -> float:
            self._run = backend.run
            if self._abandoned:
                backend.run.abandon()
            prepared = [a.prepared, b.prepared]
            if backend.name != "numpy":
                prepared = [moved(part, backend.xp.asarray) for part in prepared]
            match = match_split if self._kind == "diagrams" else match_prepared
            return match(backend, self._options, arrays, prepared).distance

        return execute(self._options, [a.array, b.array], len(a.array) + len(b.array), work)


def _renamed(error: Exception, where: str) -> Exception:
    if type(error).__module__ == "gpumatch" or type(error) in (ValueError, MemoryError):
        return type(error)(f"{where}: {error}")
    return RuntimeError(f"{where}: {type(error).__name__}: {error}")
