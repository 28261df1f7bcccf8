"""One block of a distance matrix: the unit of work that is sent to an executor."""

import functools
import pickle
import threading
import weakref
from typing import Any

import numpy as np

from .._core.arrays import to_host
from .._core.backend import Backend
from .._core.layout import Array
from .._core.threads.run import Run, new_halt
from .._cpu.backend import CpuBackend
from .._gpu import runtime
from .._problems.task import DistanceTask, Task
from . import held
from .execute import execute, takes_gpu


class Item:
    """One input of a matrix. It is sent as its array alone, and its trees are built on arrival."""

    def __init__(self, name: str, array: Array) -> None:
        self.name, self.array = name, array  # which is on the host, or on the GPU that is in use
        self._on_cpu: list[Any] = []  # once it is prepared there
        self._preparing, self._owner = threading.Lock(), object()

    @functools.cached_property
    def on_host(self) -> Array:
        return to_host(self.array)

    def on_gpu(self) -> Array:
        kept = held.find(self._owner)
        return kept[0] if kept else runtime.adopt(self.array)

    def prepared(self, task: DistanceTask[Any], backend: Backend, array: Array) -> Any:
        """The item as the task prepares it, made once if it can be kept. `array` is its array."""
        with self._preparing:
            if backend is backend.host:
                self._on_cpu = self._on_cpu or [task.prepare(CpuBackend(Run()), array)]
                return self._on_cpu[0]
            if not (kept := held.find(self._owner)):
                held.keep(self._owner, kept := (array, task.prepare(backend, array)))
                weakref.finalize(self, held.forget, self._owner)
            return kept[1]

    def __reduce__(self) -> tuple[Any, ...]:
        # Dask would hand back a read-only view, for which Numba would compile everything again.
        return _received, (self.name, pickle.dumps(self.array, protocol=4))

    def __sizeof__(self) -> int:
        return int(self.array.nbytes)


def _received(name: str, array: bytes) -> Item:
    return Item(name, pickle.loads(array))


class Switch:
    """Stops the work that is going on in this process. A copy in another does nothing."""

    def __init__(self) -> None:
        self.halt = new_halt()

    def __reduce__(self) -> tuple[Any, ...]:
        return Switch, ()


class _Pair(Task[Any]):
    def __init__(self, task: DistanceTask[Any], items: tuple[Item, Item], switch: Switch) -> None:
        super().__init__(task.options)
        self._task, self._items, self._switch = task, items, switch

    def solve(self, backend: Backend, arrays: list[Array]) -> Any:
        backend.run.halt = self._switch.halt
        sides = zip(self._items, arrays, strict=True)
        prepared = [item.prepared(self._task, backend, array) for item, array in sides]
        return self._task.solve(backend, arrays, prepared)

    def check(self, result: Any, arrays: list[Array]) -> None:
        self._task.check(result, arrays)


def block_distances(
    task: DistanceTask[Any], rows: list[Item], columns: list[Item] | None, switch: Switch
) -> Array:
    """The distances from each row to each column.

    With no columns they are among the rows, above the diagonal, and the other entries are 0.
    """
    upper, columns = columns is None, columns or rows
    sizes = [min(len(item.array) for item in side) for side in (rows, columns)]
    if task.options.dense and not takes_gpu(task.options, sum(sizes)):
        matrix = task.small_distances(
            [a.on_host for a in rows], [b.on_host for b in columns], upper, switch.halt
        )
    else:
        matrix = np.full((len(rows), len(columns)), np.nan)
    matrix = np.triu(matrix, 1) if upper else matrix
    for i, j in np.argwhere(np.isnan(matrix)).tolist():
        a, b = rows[i], columns[j]
        try:
            matrix[i, j] = _distance(task, a, b, switch)
        except Exception as error:
            raise renamed(error, f"{a.name} against {b.name}") from error
    return matrix


def _distance(task: DistanceTask[Any], a: Item, b: Item, switch: Switch) -> float:
    on_gpu = takes_gpu(task.options, len(a.array) + len(b.array))
    # These are the caller's own arrays, which the CPU can still read after a lasting CUDA error.
    arrays = [item.array if on_gpu else item.on_host for item in (a, b)]
    pair = _Pair(task, (a, b), switch)
    return execute(pair, arrays, copies=lambda: [a.on_gpu(), b.on_gpu()]).distance


def renamed(error: Exception, where: str) -> Exception:
    if type(error).__module__ == "gpumatch" or type(error) in (ValueError, MemoryError):
        return type(error)(f"{where}: {error}")
    return RuntimeError(f"{where}: {type(error).__name__}: {error}")
