"""One block of a distance matrix: the unit of work that is sent to an executor."""

import functools
import pickle
import threading
from typing import Any

import numpy as np

from .._core.arrays import to_host
from .._core.backend import Backend
from .._core.layout import Array
from .._core.threads.run import Run, new_halt
from .._cpu.backend import CpuBackend
from .._problems.task import DistanceTask, Task
from .execute import execute, takes_gpu


class Item:
    """One input of a matrix. It is sent as its array alone, and its trees are built on arrival."""

    def __init__(self, name: str, array: Array) -> None:
        self.name, self.array = name, array  # which is on the host, or on the GPU that is in use
        self._held: dict[str, tuple[Array, Any]] = {}  # by back end: the array there, and its trees
        self._preparing = threading.Lock()

    @functools.cached_property
    def on_host(self) -> Array:
        return to_host(self.array)

    def for_gpu(self) -> Array:
        return self._held["cupy"][0] if "cupy" in self._held else self.array

    def prepared(self, task: DistanceTask[Any], backend: Backend, array: Array) -> Any:
        """The item as the task prepares it, once for each back end. `array` is its array there."""
        with self._preparing:
            if backend.name not in self._held:
                builder = CpuBackend(Run()) if backend is backend.host else backend
                self._held[backend.name] = array, task.prepare(builder, array)
        return self._held[backend.name][1]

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
            on_gpu = takes_gpu(task.options, len(a.array) + len(b.array))
            arrays = [item.for_gpu() if on_gpu else item.on_host for item in (a, b)]
            matrix[i, j] = execute(_Pair(task, (a, b), switch), arrays).distance
        except Exception as error:
            raise renamed(error, f"{a.name} against {b.name}") from error
    return matrix


def renamed(error: Exception, where: str) -> Exception:
    if type(error).__module__ == "gpumatch" or type(error) in (ValueError, MemoryError):
        return type(error)(f"{where}: {error}")
    return RuntimeError(f"{where}: {type(error).__name__}: {error}")
